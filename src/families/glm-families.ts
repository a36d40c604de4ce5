// The generalised linear models. Each built-in one is a row of GLM_FAMILIES; glm/ has their formulas.

import type { FamilySpec } from '../model/fitted.js';
import { meanOf } from '../system/arrays.js';
import {
  type FamilyDescriptor,
  type FamilyOption,
  type FamilyTraits,
  type OutcomeLaw,
  USUAL_TRAITS,
} from './family.js';
import { type LinkRange, withBarrier } from './glm/barrier.js';
import { type BinomialLinkName, binomialFormula } from './glm/binomial.js';
import { leastSquares, logistic, logLinear } from './glm/canonical.js';
import type { Glm, GlmLoss, Likelihood } from './glm/glm.js';
import {
  binomialLikelihood,
  gammaLikelihood,
  gaussianLikelihood,
  inverseGaussianLikelihood,
  negativeBinomialLikelihood,
  noLikelihood,
  poissonLikelihood,
} from './glm/likelihoods.js';
import { LINK_EXPONENTS, LINKS, type LinkName, type PowerLinkName } from './glm/links.js';
import { gaussianFormula, negativeBinomialInLogMean, tweedieInLogMean, underPowerLink } from './glm/power-links.js';
import { lossByRow, type RowFormula } from './glm/row-loss.js';
import { glmLoss } from './glm-loss.js';
import { NON_NEGATIVE, type OutcomeRange, POSITIVE, PROPORTION, REAL, rangeFault } from './outcome-ranges.js';

/** A GLM's descriptor also shows its formulas. */
export interface GlmDescriptor extends FamilyDescriptor {
  glm: Glm;
}

/** A GLM before its link is chosen. */
interface Distribution extends Pick<FamilyDescriptor, 'title' | 'dispersion' | 'specFault'> {
  /** The default comes first. */
  links: LinkName[];
  /** The option that gives its variance function. */
  parameter?: FamilyOption;
  /** What it is under its default link, where it has no unknown but its mean, or an exact test. */
  law?: OutcomeLaw;
  range: OutcomeRange;
  likelihood: Likelihood;
  loss(link: LinkName): GlmLoss;
}

const RATIO_NAMES: Partial<Record<LinkName, string>> = { logit: 'odds ratio', log: 'ratio of means' };

/** Under these links η has the outcome's units, or a power of them, and every mean needs a finite η. */
const LINKS_WITH_UNITS: readonly LinkName[] = ['identity', 'sqrt', 'inverse', '1/mu^2'];

function fromFormulas(traits: FamilyTraits, glm: Glm, binary: boolean): Omit<GlmDescriptor, 'dispersion'> {
  return {
    ...traits,
    outcome: binary ? 'proportion' : 'number',
    perfectFitSeparates: binary && traits.canSeparate,
    measures: binary ? ['deviance', 'mse', 'mae', 'class', 'auc'] : ['deviance', 'mse', 'mae'],
    response: glm.inverseLink,
    glm,
    loss: () => glmLoss(glm, traits.spec),
  };
}

function withLink(spec: FamilySpec, distribution: Distribution): GlmDescriptor {
  const { name, theta, power } = spec;
  const { title, links, parameter, range, dispersion } = distribution;
  const chosen = links.find((link) => link === (spec.link ?? links[0]));
  const link = chosen ?? links[0];
  const linkFault = `--link "${spec.link}" does not suit the ${name} family. Use one of: ${links.join(', ')}.`;
  const isLogistic = link === 'logit' && dispersion === 'fixed';
  const traits: FamilyTraits = {
    ...USUAL_TRAITS,
    spec: { name, link, ...(theta !== undefined && { theta }), ...(power !== undefined && { power }) },
    title: isLogistic ? 'Logistic regression' : title,
    ratioName: RATIO_NAMES[link],
    options: parameter ? ['link', parameter] : ['link'],
    firth: isLogistic,
    doubleSelection: isLogistic || (distribution === gaussian && link === 'identity'),
    outcomeLaw: link === links[0] ? distribution.law : undefined,
    canSeparate: !LINKS_WITH_UNITS.includes(link),
  };
  const glm = { ...distribution.loss(link), ...LINKS[link], ...distribution.likelihood };
  return {
    ...fromFormulas(traits, glm, range === PROPORTION),
    specFault: distribution.specFault ?? (chosen ? undefined : linkFault),
    outcomeFault: rangeFault(name, range),
    dispersion,
  };
}

const gaussian: Distribution = {
  title: 'Gaussian regression',
  links: ['identity', 'log', 'inverse', 'sqrt'],
  law: 'normal',
  range: REAL,
  likelihood: gaussianLikelihood,
  dispersion: 'estimated',
  loss: (link) =>
    link === 'identity' ? leastSquares : lossByRow(gaussianFormula(LINK_EXPONENTS[link as PowerLinkName])),
};

const RISK_RANGES: Partial<Record<LinkName, LinkRange>> = {
  log: { lower: -Infinity, upper: 0, scale: () => 1 },
  identity: { lower: 0, upper: 1, scale: meanOf },
};

function binomialLoss(link: LinkName): GlmLoss {
  if (link === 'logit') return logistic;
  const [loss, range] = [lossByRow(binomialFormula(link as BinomialLinkName)), RISK_RANGES[link]];
  return range ? withBarrier(loss, range) : loss;
}

const binomial: Distribution = {
  title: 'Binomial regression',
  links: ['logit', 'probit', 'cloglog', 'cauchit', 'log', 'identity'],
  range: PROPORTION,
  likelihood: binomialLikelihood,
  dispersion: 'fixed',
  loss: binomialLoss,
};

/** Under the identity and the square root, η = 0 is a mean of 0, which fits an outcome of 0. */
function positiveMeanLoss(inLogMean: RowFormula, link: LinkName, allowsZero: boolean): GlmLoss {
  const exponent = LINK_EXPONENTS[link as PowerLinkName];
  const loss = lossByRow(underPowerLink(inLogMean, exponent));
  const scale = (y: Float64Array): number => LINKS[link].link(meanOf(y));
  return allowsZero && exponent > 0 ? withBarrier(loss, { lower: 0, upper: Infinity, scale }) : loss;
}

/** The variance is μ to this power. */
function powerVariance(title: string, power: number, usualLink: PowerLinkName, likelihood: Likelihood): Distribution {
  return {
    title,
    links: [...new Set([usualLink, ...(Object.keys(LINK_EXPONENTS) as PowerLinkName[])])],
    range: power < 2 ? NON_NEGATIVE : POSITIVE,
    likelihood,
    dispersion: 'estimated',
    loss: (link) =>
      power === 1 && link === 'log' ? logLinear : positiveMeanLoss(tweedieInLogMean(power), link, power < 2),
  };
}

const negativeBinomial = ({ theta = Number.NaN }: FamilySpec): Distribution => ({
  title: 'Negative binomial regression',
  links: ['log', 'identity', 'sqrt'],
  parameter: 'theta',
  specFault: POSITIVE.holds(theta)
    ? undefined
    : 'The negbin family needs --theta, a number above 0: the variance is mu + mu^2/theta.',
  range: NON_NEGATIVE,
  likelihood: negativeBinomialLikelihood(theta),
  dispersion: 'fixed',
  loss: (link) => positiveMeanLoss(negativeBinomialInLogMean(theta), link, true),
});

const tweedie = ({ power = Number.NaN }: FamilySpec): Distribution => ({
  ...powerVariance('Tweedie regression', power, 'log', noLikelihood),
  parameter: 'power',
  specFault:
    power >= 1 && power < Infinity
      ? undefined
      : 'The tweedie family needs --power, a number of 1 or more: the variance is mu^power.',
});

export const GLM_FAMILIES: Record<string, (spec: FamilySpec) => GlmDescriptor> = {
  gaussian: (spec) => withLink(spec, gaussian),
  binomial: (spec) => withLink(spec, { ...binomial, law: 'binary' }),
  probit: (spec) => withLink(spec, { ...binomial, title: 'Probit regression', links: ['probit'] }),
  quasibinomial: (spec) =>
    withLink(spec, {
      ...binomial,
      title: 'Quasi-binomial regression',
      likelihood: noLikelihood,
      dispersion: 'estimated',
    }),
  poisson: (spec) =>
    withLink(spec, {
      ...powerVariance('Poisson regression', 1, 'log', poissonLikelihood),
      dispersion: 'optional',
      law: 'counts',
    }),
  quasipoisson: (spec) => withLink(spec, powerVariance('Quasi-Poisson regression', 1, 'log', noLikelihood)),
  negbin: (spec) => withLink(spec, negativeBinomial(spec)),
  gamma: (spec) => withLink(spec, powerVariance('Gamma regression', 2, 'inverse', gammaLikelihood)),
  'inverse-gaussian': (spec) =>
    withLink(spec, powerVariance('Inverse Gaussian regression', 3, '1/mu^2', inverseGaussianLikelihood)),
  tweedie: (spec) => withLink(spec, tweedie(spec)),
};

export const customTraits = ({ name, module }: FamilySpec): FamilyTraits => ({
  ...USUAL_TRAITS,
  spec: { name, module },
  title: 'Generalised linear model',
});

/** The family that the module of `spec` defines. */
export async function customFamily(spec: FamilySpec): Promise<GlmDescriptor> {
  const { loadCustomGlm } = await import('./glm/custom.js');
  const { glm, binary, unitDispersion, outcomeFault } = await loadCustomGlm(spec.module as string);
  const dispersion = unitDispersion ? 'fixed' : 'estimated';
  return { ...fromFormulas(customTraits(spec), glm, binary), outcomeFault, dispersion };
}
