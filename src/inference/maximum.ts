import type { Plan } from '../solver/plans.js';
import { dot } from '../solver/point-solver.js';
import { descend, type Metric, plus } from './descend.js';
import { Factor } from './factor.js';
import type { Spot, Surface, Term } from './surface.js';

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
  spot: Spot;
  /** score·step for one more Newton step: twice what is left to gain. */
  decrement: number;
  converged: boolean;
  /** Each coefficient's information at the null model, or more where its rounding is greater. */
  scales: Float64Array;
  /** Where other peaks were looked for: those that are high enough to lie within the intervals. */
  rivals?: Spot[];
}

export const lossOfRow = ({ nullModel, objective }: Surface): number => nullModel.loss / objective.study.rows;

function factorWithRidge(surface: Surface, spot: Spot, scales: Float64Array, matrix: Float64Array): Curvature {
  const { size, objective } = surface;
  const unit = lossOfRow(surface);
  const ridge = scales.map((scale, k) => {
    const own = Math.abs(matrix[k * (size + 1)]);
    // One wild value can make up nearly all of the null information, and then be fitted while other rows still speak.
    const speaks = own * spot.beta[k] ** 2 > 1e-6 * unit && Math.abs(spot.loss) > 1e-9 * unit;
    const added = RIDGE * Math.max(own, speaks ? Math.min(scale, 1e9 * own) : scale);
    matrix[k * (size + 1)] = own + added;
    return added;
  });
  return { factor: new Factor(objective.study.heap, size, matrix, PIVOT_FLOOR), ridge };
}

/** The caller releases the factor. */
export function* curvatureAt(surface: Surface, spot: Spot, scales: Float64Array): Plan<Curvature> {
  return factorWithRidge(surface, spot, scales, yield* surface.information(spot.beta));
}

/** How the best coefficients move as contrast·β grows by 1, were the information the same everywhere. */
export function trendOf(factor: Factor, contrast: Float64Array): Float64Array {
  const direction = factor.solve(contrast);
  const variance = dot(direction, contrast);
  return direction.map((value) => value / variance);
}

/** Newton's steps under this information. With `held`, they leave held·β as it is. */
export function metricOf(factor: Factor, held?: Float64Array): Metric {
  if (!held) return (score) => factor.solve(score);
  const trend = trendOf(factor, held);
  // The second projection removes what rounding leaves of the first, which a flat direction magnifies.
  return (score) => {
    const step = factor.solve(plus(score, -dot(score, trend), held));
    return plus(step, -dot(step, held), trend);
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
export function* climb(surface: Surface, start: Spot, { scales, held, ...known }: Climb): Plan<Maximum> {
  const { canSeparate } = surface.objective.study.family;
  const unit = lossOfRow(surface);
  let spot = start;
  let curvature = known.curvature ?? (yield* curvatureAt(surface, spot, scales));
  for (let round = 0, stalled = 0, least = Infinity; ; round++) {
    const metric = metricOf(curvature.factor, held);
    const step = metric(spot.score);
    const decrement = dot(step, spot.score);
    // Until the ridge holds it back, a step under separation moves some η by 1 or more.
    const isShort = !canSeparate || surface.etaChange(step) < 0.5;
    stalled = decrement < 0.7 * least || decrement > ENOUGH * unit ? 0 : stalled + 1;
    least = decrement > ENOUGH * unit ? Infinity : Math.min(least, decrement);
    const done = (decrement <= GOAL * unit && isShort) || stalled >= MAX_STALLED || round === MAX_ROUNDS;
    const next = done ? spot : yield* descend(surface, spot, metric, 1e-4 * GOAL * unit);
    if (next === spot) return { ...curvature, spot, scales, decrement, converged: decrement <= ENOUGH * unit };
    spot = next;
    curvature.factor.release();
    curvature = yield* curvatureAt(surface, spot, scales);
  }
}

/** Climbs from the null model, whose information is given. The caller releases the factor. */
export function* findMaximum(surface: Surface, nullInformation: Float64Array): Plan<Maximum> {
  const { terms, size, nullModel, objective } = surface;
  const { family, heap } = objective.study;
  // Centring within sets cancels digits, so rounding goes with a column's whole variance.
  const rounding = family.shiftInvariant ? 0.1 * nullModel.unitCurvature : 0;
  const scales = Float64Array.from(terms, ({ variable }, k) =>
    Math.max(nullInformation[k * (size + 1)], rounding * objective.summary.deviations[variable] ** 2),
  );
  const start = yield* surface.evaluate(surface.origin);
  const copy = heap.zeros(nullInformation.length);
  copy.set(nullInformation);
  return yield* climb(surface, start, { scales, curvature: factorWithRidge(surface, start, scales, copy) });
}

export interface Spread {
  /** Without the dispersion. NaN where it is lost in rounding. */
  variance: number;
  separated: boolean;
}

/** The share of a variance that the ridge may account for. */
const RIDGE_SHARE = 0.01;
/** Separation leaves less than this share of the null model's information. Near-collinear columns never had more. */
const FLATTENED = 1 / 30;

/** Where the fit is all but perfect, η that is this uncertain is unbounded, though rounding hides the last of the fall. */
const PERFECT_FIT = 1e-3;
const WILD_VARIANCE = 1e6;

export function spreadOf(surface: Surface, maximum: Maximum, nullInformation: Float64Array, term: Term): Spread {
  const { size, objective } = surface;
  const { factor, ridge, spot } = maximum;
  const { canSeparate } = objective.study.family;
  const unit = lossOfRow(surface);
  const contrast = term.contrast();
  const direction = factor.solve(contrast);
  const variance = dot(contrast, direction);
  if (canSeparate && Math.abs(spot.loss) < PERFECT_FIT * unit && variance * term.span ** 2 * unit > WILD_VARIANCE)
    return { variance: Number.NaN, separated: true };
  // To first order, this is what the ridge took from the variance.
  const taken = direction.reduce((sum, value, k) => sum + ridge[k] * value * value, 0);
  if (taken <= RIDGE_SHARE * variance) return { variance: variance + taken, separated: false };
  const atNull = direction.reduce(
    (sum, value, k) => sum + value * dot(direction, nullInformation.subarray(k * size, (k + 1) * size)),
    0,
  );
  return { variance: Number.NaN, separated: canSeparate && variance < FLATTENED * atNull };
}
