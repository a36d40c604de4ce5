import type { Coroutine } from '../solver/coroutines.js';
import { addScaled, dot } from '../solver/vectors.js';
import { descend, type InverseInformation } from './descend.js';
import { Factor } from './factor.js';
import type { Iterate, Likelihood, Term } from './likelihood.js';
import { measureHiddenCurvature } from './measured-curvature.js';

// Under separation the information vanishes in some directions. A ridge just above rounding keeps it invertible, and
// the fit goes on until only the ridge holds it back. A term is then unbounded if the ridge is what sets its variance.

const RIDGE = 1e-13;
const PIVOT_FLOOR = 1e-15;
const MAX_ROUNDS = 100;
const MAX_STALLED = 3;
/** Goals for score·step, in mean losses of a row: the aim, and what will do where rounding allows no better. */
const GOAL = 1e-13;
const ENOUGH = 1e-7;

export interface Curvature {
  factor: Factor;
  /** What was added to the information's diagonal. */
  ridge: Float64Array;
}

export interface Maximum extends Curvature {
  iterate: Iterate;
  /** score·step for one more Newton step: twice what is left to gain. */
  decrement: number;
  converged: boolean;
  /** Each coefficient's information at the null model, or more where its rounding is greater. */
  scales: Float64Array;
  /** Where other peaks were looked for: those that are high enough to lie within the intervals. */
  rivals?: Iterate[];
}

/** The null model's mean loss for a row: the unit of every tolerance here. */
export const lossOfRow = ({ nullModel, objective }: Likelihood): number => nullModel.loss / objective.study.rows;

function* factorWithRidge(
  likelihood: Likelihood,
  iterate: Iterate,
  scales: Float64Array,
  matrix: Float64Array,
): Coroutine<Curvature> {
  const { size, objective } = likelihood;
  const unit = lossOfRow(likelihood);
  const diagonal = scales.map((_, k) => Math.abs(matrix[k * (size + 1)]));
  const ridge = scales.map((scale, k) => {
    const own = diagonal[k];
    // One extreme value can make up nearly all of the null information, and then be fitted while other rows still give some.
    const othersInform = own * iterate.beta[k] ** 2 > 1e-6 * unit && Math.abs(iterate.loss) > 1e-9 * unit;
    const added = RIDGE * Math.max(own, othersInform ? Math.min(scale, 1e3 * own) : scale);
    matrix[k * (size + 1)] = own + added;
    return added;
  });
  const factor = new Factor(objective.study.heap, size, matrix, PIVOT_FLOOR);
  yield* measureHiddenCurvature(likelihood, iterate.beta, { factor, ridge, diagonal });
  return { factor, ridge };
}

/** The caller releases the factor. */
export function* curvatureAt(likelihood: Likelihood, iterate: Iterate, scales: Float64Array): Coroutine<Curvature> {
  return yield* factorWithRidge(likelihood, iterate, scales, yield* likelihood.information(iterate.beta));
}

/** How the best coefficients move as contrast·β grows by 1, were the information the same everywhere. */
export function trendOf(factor: Factor, contrast: Float64Array): Float64Array {
  const direction = factor.solve(contrast);
  const variance = dot(direction, contrast);
  return direction.map((value) => value / variance);
}

/** Newton's steps under this information. With `held`, they leave held·β as it is. */
export function inverseOf(factor: Factor, held?: Float64Array): InverseInformation {
  if (!held) return (score) => factor.solve(score);
  const trend = trendOf(factor, held);
  // The second projection removes what rounding leaves of the first, which a flat direction magnifies.
  return (score) => {
    const step = factor.solve(addScaled(score, -dot(score, trend), held));
    return addScaled(step, -dot(step, held), trend);
  };
}

export interface Climb {
  scales: Float64Array;
  /** A contrast whose value stays as it is at the start. */
  held?: Float64Array;
  /** The curvature at the start, where it is known. It is taken over. */
  curvature?: Curvature;
}

/** Newton's method, to the nearest maximum. The caller releases the factor. */
export function* climb(likelihood: Likelihood, start: Iterate, { scales, held, ...known }: Climb): Coroutine<Maximum> {
  const { canSeparate } = likelihood.objective.study.family;
  const unit = lossOfRow(likelihood);
  let iterate = start;
  let curvature = known.curvature ?? (yield* curvatureAt(likelihood, iterate, scales));
  for (let round = 0, stalled = 0, least = Infinity; ; round++) {
    const inverse = inverseOf(curvature.factor, held);
    const step = inverse(iterate.score);
    const decrement = dot(step, iterate.score);
    // Until the ridge holds it back, a step under separation moves some η by 1 or more.
    const isShort = !canSeparate || likelihood.etaChange(step) < 0.5;
    stalled = decrement < 0.7 * least || decrement > ENOUGH * unit ? 0 : stalled + 1;
    least = decrement > ENOUGH * unit ? Infinity : Math.min(least, decrement);
    const done = (decrement <= GOAL * unit && isShort) || stalled >= MAX_STALLED || round === MAX_ROUNDS;
    const next = done ? iterate : yield* descend(likelihood, iterate, inverse, 1e-4 * GOAL * unit);
    if (next === iterate) return { ...curvature, iterate, scales, decrement, converged: decrement <= ENOUGH * unit };
    iterate = next;
    curvature.factor.release();
    curvature = yield* curvatureAt(likelihood, iterate, scales);
  }
}

/** Climbs from the null model, whose information is given. The caller releases the factor. */
export function* findMaximum(likelihood: Likelihood, nullInformation: Float64Array): Coroutine<Maximum> {
  const { terms, size, nullModel, objective } = likelihood;
  const { family, heap } = objective.study;
  // Centring within sets cancels digits, so rounding goes with a column's whole variance.
  const rounding = family.shiftInvariant ? 0.1 * nullModel.unitCurvature : 0;
  const scales = Float64Array.from(terms, ({ variable }, k) =>
    Math.max(nullInformation[k * (size + 1)], rounding * objective.summary.deviations[variable] ** 2),
  );
  const start = yield* likelihood.evaluate(likelihood.origin);
  const copy = heap.zeros(nullInformation.length);
  copy.set(nullInformation);
  return yield* climb(likelihood, start, {
    scales,
    curvature: yield* factorWithRidge(likelihood, start, scales, copy),
  });
}

export interface TermVariance {
  /** Without the dispersion. NaN where it is lost in rounding. */
  variance: number;
  separated: boolean;
}

/** The share of a variance that the ridge may account for. */
const RIDGE_SHARE = 0.01;
/** Separation leaves less than this share of the null model's information. Near-collinear columns never had more. */
const SEPARATED_SHARE = 1 / 30;

/** Where the fit is all but perfect, η that is this uncertain is unbounded, though rounding hides the last of the loss's decrease. */
const PERFECT_FIT = 1e-3;
const UNBOUNDED_VARIANCE = 1e6;

/** A term's variance at the maximum, or that it has none since the data are separated. */
export function varianceOf(
  likelihood: Likelihood,
  maximum: Maximum,
  nullInformation: Float64Array,
  term: Term,
): TermVariance {
  const { size, objective } = likelihood;
  const { factor, ridge, iterate } = maximum;
  const { canSeparate } = objective.study.family;
  const unit = lossOfRow(likelihood);
  const contrast = term.contrast();
  const direction = factor.solve(contrast);
  const variance = dot(contrast, direction);
  if (
    canSeparate &&
    Math.abs(iterate.loss) < PERFECT_FIT * unit &&
    variance * term.span ** 2 * unit > UNBOUNDED_VARIANCE
  )
    return { variance: Number.NaN, separated: true };
  // To first order, this is what the ridge took from the variance.
  const taken = direction.reduce((sum, value, k) => sum + ridge[k] * value * value, 0);
  if (taken <= RIDGE_SHARE * variance) return { variance: variance + taken, separated: false };
  const atNull = direction.reduce(
    (sum, value, k) => sum + value * dot(direction, nullInformation.subarray(k * size, (k + 1) * size)),
    0,
  );
  return { variance: Number.NaN, separated: variance < SEPARATED_SHARE * atNull };
}
