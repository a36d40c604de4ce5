import { pathToFileURL } from 'node:url';
import { InputError } from '../../errors.js';
import type { Glm } from './glm.js';
import { noLikelihood } from './likelihoods.js';
import { lossByRow, type RowFormula, type RowTerms } from './row-loss.js';

/** The default export of a module that defines a family. Each thread loads the module for itself. */
export interface CustomFamily {
  /** η from μ. */
  link(mu: number): number;
  /** μ from η; NaN where η is not allowed. */
  inverseLink(eta: number): number;
  /** dμ/dη. */
  inverseLinkDerivative(eta: number): number;
  /** V(μ). A mean is allowed only where this is positive. */
  variance(mu: number): number;
  /** One row's deviance at weight 1: 0 at μ = y, with the derivative −2(y − μ)/V(μ) in μ; NaN where y is not allowed. */
  deviance(y: number, mu: number): number;
  /** The outcome is 0/1 or a proportion, so that classes and ROC curves have a meaning. Default: false. */
  binary?: boolean;
  /** Fixes the dispersion at 1 for standard errors. Default: false, which estimates it. */
  unitDispersion?: boolean;
}

const FUNCTIONS = ['link', 'inverseLink', 'inverseLinkDerivative', 'variance', 'deviance'] as const;
const FLAGS = ['binary', 'unitDispersion'] as const;
const TRIAL_MEANS = [0.37, 0.11, 0.62, 0.83, 1.7, 4.3, 21, 130, 1700, -0.45, -3.1];
const STEP = 1e-5;

function derivative(f: (x: number) => number, x: number): number {
  const step = STEP * Math.max(Math.abs(x), 1e-12);
  return (f(x + step) - f(x - step)) / (2 * step);
}

/** The trial means that the family allows. A probability link, for one, allows only those below 1. */
function allowedMeans(family: CustomFamily): number[] {
  return TRIAL_MEANS.filter((mu: number) => Number.isFinite(family.link(mu)) && family.variance(mu) > 0).filter(
    (mu: number) => mu > 0 || (Number.isFinite(family.deviance(-mu, mu)) && family.inverseLink(family.link(mu)) < 0),
  );
}

/** The first way in which the parts contradict each other. A wrong part would give a wrong fit and no other sign. */
function disagreement(family: CustomFamily, means: number[]): string | undefined {
  const differs = (a: number, b: number): boolean => !(Math.abs(a - b) <= 1e-5 * Math.abs(b));
  if (means.length < 2) return `link and variance must allow at least two of the means ${TRIAL_MEANS.join(', ')}`;
  for (const [index, mu] of means.entries()) {
    const eta = family.link(mu);
    if (differs(family.inverseLink(eta), mu)) return `inverseLink(link(${mu})) is ${family.inverseLink(eta)}`;
    const slope = 1 / derivative((m: number) => family.link(m), mu);
    if (differs(family.inverseLinkDerivative(eta), slope)) {
      return `inverseLinkDerivative(${eta}) is ${family.inverseLinkDerivative(eta)}, but the link implies ${slope}`;
    }
    if (!(Math.abs(family.deviance(mu, mu)) <= 1e-9 * (1 + (mu * mu) / family.variance(mu)))) {
      return `deviance(${mu}, ${mu}) is ${family.deviance(mu, mu)}, not 0`;
    }
    const y = means[index === 0 ? 1 : 0];
    const found = derivative((m: number) => family.deviance(y, m), mu);
    const wanted = (-2 * (y - mu)) / family.variance(mu);
    if (!(Math.abs(found - wanted) <= 1e-5 * Math.abs(wanted) + 1e-9 * Math.abs(family.deviance(y, mu) / mu))) {
      return `the slope of deviance(${y}, mu) at mu = ${mu} is ${found}, but -2(y - mu)/variance(mu) is ${wanted}`;
    }
  }
  return undefined;
}

function customFormula(family: CustomFamily): RowFormula {
  /** The residual is (y − μ) times this. */
  const gain = (eta: number): number => family.inverseLinkDerivative(eta) / family.variance(family.inverseLink(eta));
  return (y: number, eta: number, terms: RowTerms): void => {
    const mu = family.inverseLink(eta);
    const variance = family.variance(mu);
    const slope = family.inverseLinkDerivative(eta);
    terms.loss = variance > 0 ? family.deviance(y, mu) / 2 : Infinity;
    terms.residual = ((y - mu) * slope) / variance;
    terms.expected = (slope * slope) / variance;
    // A central difference, over a step that moves μ by a small share of itself.
    const step = STEP * Math.min(Math.abs(mu / slope) || 1, Math.max(Math.abs(eta), 1));
    terms.observed = terms.expected - ((y - mu) * (gain(eta + step) - gain(eta - step))) / (2 * step);
  };
}

async function importFamily(path: string): Promise<CustomFamily> {
  const loaded: { default?: Partial<CustomFamily> } = await import(pathToFileURL(path).href);
  const family = loaded.default ?? (loaded as Partial<CustomFamily>);
  const missing = FUNCTIONS.filter((name: keyof CustomFamily) => typeof family[name] !== 'function');
  if (missing.length > 0) throw new Error(`its default export needs the functions ${missing.join(', ')}`);
  for (const flag of FLAGS) {
    if (typeof (family[flag] ?? false) !== 'boolean') throw new Error(`${flag} must be true or false`);
  }
  const fault = disagreement(family as CustomFamily, allowedMeans(family as CustomFamily));
  if (fault !== undefined) throw new Error(fault);
  return family as CustomFamily;
}

export interface CustomGlm extends Required<Pick<CustomFamily, (typeof FLAGS)[number]>> {
  glm: Glm;
  /** Why `y` is no outcome of this family, as a clause. */
  outcomeFault(y: number): string | undefined;
}

/** Runs a user's module, and checks its functions against each other. */
export async function loadCustomGlm(module: string): Promise<CustomGlm> {
  const family = await importFamily(module).catch((cause: unknown): never => {
    const reason = (cause instanceof Error ? cause.message : String(cause))
      .split('\n')[0]
      .replace(/ imported from .*/, '');
    throw new InputError(`The family in ${module} cannot be used: ${reason}.`, { cause });
  });
  const [mean] = allowedMeans(family);
  const { binary = false, unitDispersion = false } = family;
  return {
    glm: {
      ...lossByRow(customFormula(family)),
      ...noLikelihood,
      link: (mu: number): number => family.link(mu),
      inverseLink: (eta: number): number => family.inverseLink(eta),
    },
    binary,
    unitDispersion,
    outcomeFault(y: number): string | undefined {
      if (binary && !(y >= 0 && y <= 1)) return `an outcome of the family in ${module} must be from 0 to 1`;
      return Number.isFinite(family.deviance(y, mean))
        ? undefined
        : `the family in ${module} gives it no finite deviance`;
    },
  };
}
