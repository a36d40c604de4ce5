import { InputError } from '../../errors.js';
import type { FamilySpec } from '../../model/fitted.js';
import { suggestNearest } from '../../system/suggest.js';
import { type BinomialLinkName, binomialFormula } from './binomial.js';
import { leastSquares, logistic, logLinear } from './canonical.js';
import { customGlm } from './custom.js';
import type { Glm, GlmLoss, Likelihood } from './glm.js';
import {
  binomialLikelihood,
  gammaLikelihood,
  gaussianLikelihood,
  inverseGaussianLikelihood,
  negativeBinomialLikelihood,
  noLikelihood,
  poissonLikelihood,
} from './likelihoods.js';
import { LINK_EXPONENTS, LINKS, type LinkName, type PowerLinkName } from './links.js';
import { gaussianFormula, negativeBinomialInLogMean, tweedieInLogMean, underPowerLink } from './power-links.js';
import { lossByRow, type RowFormula } from './row-loss.js';

interface Range {
  words: string;
  holds(y: number): boolean;
}

const REAL: Range = { words: 'finite', holds: Number.isFinite };
const PROPORTION: Range = { words: 'from 0 to 1', holds: (y: number): boolean => y >= 0 && y <= 1 };
const NON_NEGATIVE: Range = { words: '0 or more', holds: (y: number): boolean => y >= 0 && y < Infinity };
const POSITIVE: Range = { words: 'above 0', holds: (y: number): boolean => y > 0 && y < Infinity };

interface Distribution {
  /** The default comes first. */
  links: LinkName[];
  range: Range;
  likelihood: Likelihood;
  estimatesDispersion: boolean;
  loss(link: LinkName): GlmLoss;
}

const gaussian: Distribution = {
  links: ['identity', 'log', 'inverse', 'sqrt'],
  range: REAL,
  likelihood: gaussianLikelihood,
  estimatesDispersion: true,
  loss: (link: LinkName): GlmLoss =>
    link === 'identity' ? leastSquares : lossByRow(gaussianFormula(LINK_EXPONENTS[link as PowerLinkName])),
};

const binomial: Distribution = {
  links: ['logit', 'probit', 'cloglog', 'cauchit', 'log', 'identity'],
  range: PROPORTION,
  likelihood: binomialLikelihood,
  estimatesDispersion: false,
  loss: (link: LinkName): GlmLoss =>
    link === 'logit' ? logistic : lossByRow(binomialFormula(link as BinomialLinkName)),
};

function positiveMeanLoss(inLogMean: RowFormula, link: LinkName): GlmLoss {
  return lossByRow(underPowerLink(inLogMean, LINK_EXPONENTS[link as PowerLinkName]));
}

function tweedie(power: number, defaultLink: PowerLinkName, likelihood: Likelihood): Distribution {
  return {
    links: [...new Set([defaultLink, ...(Object.keys(LINK_EXPONENTS) as PowerLinkName[])])],
    range: power < 2 ? NON_NEGATIVE : POSITIVE,
    likelihood,
    estimatesDispersion: true,
    loss: (link: LinkName): GlmLoss =>
      power === 1 && link === 'log' ? logLinear : positiveMeanLoss(tweedieInLogMean(power), link),
  };
}

function negativeBinomial({ theta }: FamilySpec): Distribution {
  if (theta === undefined || !POSITIVE.holds(theta)) {
    throw new InputError('The negbin family needs --theta, a number above 0: the variance is mu + mu^2/theta.');
  }
  return {
    links: ['log', 'identity', 'sqrt'],
    range: NON_NEGATIVE,
    likelihood: negativeBinomialLikelihood(theta),
    estimatesDispersion: false,
    loss: (link: LinkName): GlmLoss => positiveMeanLoss(negativeBinomialInLogMean(theta), link),
  };
}

function tweedieOfSpec({ power }: FamilySpec): Distribution {
  if (power === undefined || !(power >= 1 && power < Infinity)) {
    throw new InputError('The tweedie family needs --power, a number of 1 or more: the variance is mu^power.');
  }
  return tweedie(power, 'log', noLikelihood);
}

const DISTRIBUTIONS = new Map<string, (spec: FamilySpec) => Distribution>([
  ['gaussian', (): Distribution => gaussian],
  ['binomial', (): Distribution => binomial],
  ['probit', (): Distribution => ({ ...binomial, links: ['probit'] })],
  ['quasibinomial', (): Distribution => ({ ...binomial, likelihood: noLikelihood, estimatesDispersion: true })],
  ['poisson', (): Distribution => ({ ...tweedie(1, 'log', poissonLikelihood), estimatesDispersion: false })],
  ['quasipoisson', (): Distribution => tweedie(1, 'log', noLikelihood)],
  ['negbin', negativeBinomial],
  ['gamma', (): Distribution => tweedie(2, 'inverse', gammaLikelihood)],
  ['inverse-gaussian', (): Distribution => tweedie(3, '1/mu^2', inverseGaussianLikelihood)],
  ['tweedie', tweedieOfSpec],
]);

export const GLM_NAMES: readonly string[] = [...DISTRIBUTIONS.keys()];

function refuseStrayOptions(spec: FamilySpec): void {
  const name = spec.module === undefined ? spec.name : undefined;
  if (spec.theta !== undefined && name !== 'negbin') throw new InputError('--theta applies only to --family negbin.');
  if (spec.power !== undefined && name !== 'tweedie') throw new InputError('--power applies only to --family tweedie.');
  if (spec.link !== undefined && name === undefined) {
    throw new InputError(`The family in ${spec.module} has its own link. Leave out --link.`);
  }
}

/** With `spec.module`, the name is only a label. */
export async function resolveGlm(spec: FamilySpec): Promise<Glm> {
  refuseStrayOptions(spec);
  if (spec.module !== undefined) return customGlm(spec, spec.module);
  const distribution = DISTRIBUTIONS.get(spec.name)?.(spec);
  if (distribution === undefined) {
    throw new InputError(`There is no family "${spec.name}".${suggestNearest(spec.name, GLM_NAMES)}`);
  }
  const { links, range } = distribution;
  const link = links.find((name: LinkName) => name === (spec.link ?? links[0]));
  if (link === undefined) {
    throw new InputError(
      `--link "${spec.link}" does not suit the ${spec.name} family. Use one of: ${links.join(', ')}.`,
    );
  }
  const loss = distribution.loss(link);
  const fault = `an outcome of the ${spec.name} family must be ${range.words}`;
  return {
    ...loss,
    ...LINKS[link],
    ...distribution.likelihood,
    spec: { ...spec, link },
    binary: range === PROPORTION,
    quadratic: loss === leastSquares,
    estimatesDispersion: distribution.estimatesDispersion,
    outcomeFault: (y: number): string | undefined => (range.holds(y) ? undefined : fault),
  };
}
