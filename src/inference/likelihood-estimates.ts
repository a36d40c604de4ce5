import { InputError } from '../errors.js';
import type { Inference } from '../model/inference.js';
import { runCoroutine } from '../solver/coroutines.js';
import { dot } from '../solver/vectors.js';
import { plural } from '../system/plural.js';
import { isOnBoundary } from './boundary.js';
import { blankUnestimated, modelCovariance } from './covariance.js';
import { criticalValue, twoSidedP } from './distributions.js';
import { FirthLikelihood } from './firth.js';
import { highestPeak } from './firth-peaks.js';
import { FirthProfile } from './firth-profile.js';
import type { Likelihood } from './likelihood.js';
import { LikelihoodProfile } from './likelihood-profile.js';
import { findMaximum, type Maximum, type TermVariance, varianceOf } from './maximum.js';
import { type Clustering, robustCovariance } from './sandwich.js';
import { addProfiles, blankEstimate, type ProfileJob, riseAtLimit, type TermEstimate } from './term-estimates.js';
import { type Hypothesis, testTerms } from './term-tests.js';

export interface EstimateOptions {
  level: number;
  isProfiled(variable: number): boolean;
  estimatesDispersion: boolean;
  clustering?: Clustering;
  hypotheses: readonly Hypothesis[];
  /** The hypotheses get likelihood-ratio tests whatever those cost. */
  mustRefit?: boolean;
  /** The variables that were left out as combinations of the others. */
  collinear: readonly number[];
  onProgress?: (done: number, total: number) => void;
}

export interface Estimates extends Pick<Inference, 'converged' | 'dispersion' | 'residualDf' | 'clusters' | 'tests'> {
  findings: TermEstimate[];
  /** Of the findings, by row. */
  covariance?: Float64Array;
  /** Half the deviance. */
  loss: number;
  /** The best fit is at the edge of the means that the link allows. */
  onBoundary?: boolean;
  /** Firth's likelihood has another peak that is high enough to lie within the intervals. */
  hasRivalPeak?: boolean;
}

/** The most square matrices that are in the heap at once, with a single profile. */
const MATRICES = 8;
const MAX_CONCURRENT_FITS = 48;
/** A variance below this share of what it should be is rounding: it would give an interval of no width. */
const NO_WIDTH = 1e-14;

/** The most coefficients whose information fits in a heap of this size. */
export const mostCoefficients = (heapBytes: number): number => Math.floor(Math.sqrt(heapBytes / (8 * MATRICES)));

async function fitLikelihood(
  likelihood: Likelihood,
  level: number,
): Promise<{ maximum: Maximum; variances: TermVariance[] }> {
  const { study } = likelihood.objective;
  const nullInformation = await runCoroutine(study, likelihood.information(likelihood.origin));
  let maximum = await runCoroutine(study, findMaximum(likelihood, nullInformation));
  if (likelihood instanceof FirthLikelihood)
    maximum = await runCoroutine(study, highestPeak(likelihood, maximum, riseAtLimit(level, 1)));
  const variances = likelihood.terms.map((term) => varianceOf(likelihood, maximum, nullInformation, term));
  study.heap.release(nullInformation);
  return { maximum, variances };
}

/** Each variable's variance at the maximum of a likelihood with one predictor. Empty if that was not found. */
export async function variancesByVariable(likelihood: Likelihood): Promise<Map<number, TermVariance>> {
  const { maximum, variances } = await fitLikelihood(likelihood, 0);
  maximum.factor.release();
  return new Map(maximum.converged ? likelihood.terms.map(({ variable }, k) => [variable, variances[k]]) : []);
}

async function findDispersion(
  likelihood: Likelihood,
  { iterate }: Maximum,
): Promise<{ dispersion: number; residualDf: number }> {
  const { study } = likelihood.objective;
  const [chiSquare, rows, sets] = await study.executor.run('pearson', {
    model: likelihood.modelOf(iterate.beta),
  });
  study.passes.working++;
  // Conditioning on a set's total takes one degree of freedom.
  const residualDf = rows - sets - likelihood.size;
  if (residualDf <= 0 || iterate.loss <= NO_WIDTH ** 2 * 1e4 * likelihood.nullModel.loss) {
    throw new InputError(
      `The model fits all ${plural(rows, 'row')} exactly, so nothing is left to estimate the dispersion from. Check that no feature is the outcome, or use fewer.`,
    );
  }
  return { dispersion: chiSquare / residualDf, residualDf };
}

function concurrentFitsOf({ objective: { study, predictors }, variables }: Likelihood): number {
  const size = variables.length * predictors;
  // A profile may come to need a matrix of its own, and keeps some tens of vectors.
  const room = Math.floor(study.heap.size / (8 * size * (size + 64) + 1)) - MATRICES + 1;
  return Math.max(1, Math.min(MAX_CONCURRENT_FITS, room));
}

/** Maximises a likelihood, and gives each term its standard error, interval and test. */
export async function estimateTerms(likelihood: Likelihood, options: EstimateOptions): Promise<Estimates> {
  const { level, clustering } = options;
  const { objective, terms } = likelihood;
  const { family } = objective.study;
  const { maximum, variances } = await fitLikelihood(likelihood, level);
  const { iterate } = maximum;
  const onBoundary = await runCoroutine(objective.study, isOnBoundary(likelihood, iterate));
  const converged = maximum.converged && !onBoundary;
  const pearson = options.estimatesDispersion && !onBoundary ? await findDispersion(likelihood, maximum) : undefined;
  const dispersion = pearson?.dispersion ?? 1;
  const robust = clustering && converged && (await robustCovariance(likelihood, maximum, clustering));
  const df = robust ? undefined : pearson?.residualDf;
  const critical = criticalValue(level, df);

  const covariance = robust ? robust.covariance : modelCovariance(likelihood, maximum, dispersion);

  const jobs: ProfileJob[] = [];
  const findings = terms.map(({ variable, predictor, span, contrast }, k) => {
    const { variance, separated } = variances[k];
    const isIntercept = variable < objective.study.variables.firstFeature;
    const finding = blankEstimate(variable, predictor, onBoundary ? 'boundary' : 'not-converged');
    const open = (): LikelihoodProfile =>
      new (likelihood instanceof FirthLikelihood ? FirthProfile : LikelihoodProfile)(
        likelihood,
        maximum,
        contrast(),
        riseAtLimit(level, dispersion),
      );
    if (converged && separated) {
      // An intercept of 0 may be outside the link's range.
      const from = isIntercept && (family.bounded || !family.canSeparate) ? dot(contrast(), likelihood.origin) : 0;
      jobs.push({ finding, open, scale: span, testsZero: true, from });
      return Object.assign(finding, { se: Infinity, status: 'separated' });
    }
    // Where the search stopped says nothing: the estimate may well be infinite.
    if (!maximum.converged || Number.isNaN(variance) || (onBoundary && !family.bounded)) return finding;
    const coefficient = dot(contrast(), iterate.beta);
    finding.coefficient = coefficient;
    if (onBoundary) return finding;
    finding.status = 'ok';
    const diagonal = covariance[k * (terms.length + 1)];
    if (robust && diagonal <= NO_WIDTH * variance * dispersion) return finding;
    const se = Math.sqrt(robust ? diagonal : variance * dispersion);
    if (options.isProfiled(variable)) jobs.push({ finding, open, scale: se, testsZero: !isIntercept });
    const [lower, upper] = [coefficient - critical * se, coefficient + critical * se];
    const p = twoSidedP((coefficient + (isIntercept ? objective.outcomeCentre : 0)) / se, df);
    return Object.assign(finding, { se, lower, upper, p, interval: 'wald' });
  });
  await addProfiles(objective.study, jobs, { ...options, dispersion, concurrentFits: concurrentFitsOf(likelihood) });
  blankUnestimated(
    covariance,
    findings.map(({ se }) => se),
  );
  const fit = { likelihood, maximum, findings, collinear: options.collinear, dispersion, residualDf: df };
  const tests = converged
    ? await testTerms({ ...fit, covariance, isRobust: Boolean(robust) }, options.hypotheses, options.mustRefit)
    : [];
  maximum.factor.release();
  if (objective.outcomeCentre !== 0)
    for (const end of ['coefficient', 'lower', 'upper'] as const) findings[0][end] += objective.outcomeCentre;
  if (robust) {
    // The likelihood knows nothing of clusters, so all it can tell of a separated term is the sign.
    const unbounded = { lower: -Infinity, upper: Infinity, p: Number.NaN, pLikelihood: Number.NaN, interval: 'wald' };
    for (const { finding } of jobs) Object.assign(finding, unbounded);
  }
  const { loss } = await runCoroutine(objective.study, objective.evaluate(likelihood.positionOf(iterate.beta)));
  return {
    findings,
    covariance,
    tests,
    loss,
    converged,
    onBoundary,
    hasRivalPeak: Boolean(maximum.rivals?.length),
    ...pearson,
    clusters: robust ? robust.clusters : undefined,
  };
}
