import { InputError } from '../errors.js';
import { criticalValue, twoSidedP } from '../inference/distributions.js';
import { LikelihoodProfile } from '../inference/likelihood-profile.js';
import { findMaximum, varianceOf } from '../inference/maximum.js';
import {
  blankEstimate,
  type ProfileJob,
  riseAtLimit,
  searchesFor,
  type TermEstimate,
} from '../inference/term-estimates.js';
import type { Coroutine } from '../solver/coroutines.js';
import { AdjustedLikelihood, type AdjustedModel } from './adjusted-likelihood.js';
import { type Design, dispersionAt } from './design.js';

/** Up to this standard error of η over the exposure's range, Wald's interval is as good as the profile's. */
const WALD_ERROR = 0.15;
/** Where the confounders' prior accounts for more of the variance than this, the data alone would give no estimate. */
const MOST_FROM_PRIOR = 0.25;
/** A loss below this share of the null model's is rounding. */
const EXACT_FIT = 1e-16;

/** Maximises an adjusted model's likelihood, and gives its target an interval and a test. */
export function* estimateTarget(design: Design, model: AdjustedModel): Coroutine<TermEstimate> {
  const { nullModel, level } = design;
  const { objective } = nullModel;
  const { heap, family } = objective.study;
  const likelihood = new AdjustedLikelihood(nullModel, model);
  const place = model.variables.indexOf(model.target);
  const term = likelihood.terms[place];
  const firstInformation = yield* likelihood.information(likelihood.origin);
  const maximum = yield* findMaximum(likelihood, firstInformation);
  const { variance, separated } = varianceOf(likelihood, maximum, firstInformation, term);
  heap.release(firstInformation);
  try {
    const finding = blankEstimate(model.target, 0, 'not-converged');
    if (!maximum.converged) return finding;
    const { beta, loss } = maximum.iterate;
    const fromPrior = maximum.factor
      .solve(term.contrast())
      .reduce((sum, value, k) => sum + model.ridges[k] * value ** 2, 0);
    if (!separated && !(fromPrior <= MOST_FROM_PRIOR * variance))
      return { ...finding, se: Infinity, lower: -Infinity, upper: Infinity, status: 'collinear' };

    const pearson = design.estimatesDispersion
      ? yield* dispersionAt(objective, likelihood.positionOf(beta), beta.length)
      : undefined;
    if (pearson && (pearson.df <= 0 || loss <= EXACT_FIT * nullModel.loss))
      throw new InputError(
        'The model fits every row exactly, so nothing is left to estimate the dispersion from. Check that no feature is the outcome.',
      );
    const dispersion = pearson?.dispersion ?? 1;
    const se = separated ? Infinity : Math.sqrt(variance * dispersion);
    if (separated) Object.assign(finding, { se, status: 'separated' });
    else {
      const [coefficient, reach] = [beta[place], criticalValue(level, pearson?.df) * se];
      const [lower, upper, p] = [coefficient - reach, coefficient + reach, twoSidedP(coefficient / se, pearson?.df)];
      Object.assign(finding, { coefficient, se, lower, upper, p, interval: 'wald', status: 'ok' });
    }
    if (!family.canSeparate || se * term.span <= WALD_ERROR) return finding;

    finding.interval = 'profile';
    const job: ProfileJob = {
      finding,
      open: () => new LikelihoodProfile(likelihood, maximum, term.contrast(), riseAtLimit(level, dispersion)),
      scale: separated ? term.span : se,
      testsZero: true,
    };
    for (const search of searchesFor(job, { level, dispersion })) {
      const profile = job.open();
      yield* search(profile);
      profile.release();
    }
    return finding;
  } finally {
    maximum.factor.release();
  }
}
