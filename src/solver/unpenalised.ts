import { MOMENTS } from '../passes/moment-passes.js';
import { meanOf } from '../system/arrays.js';
import { type Coroutine, passOf } from './coroutines.js';
import type { Objective, Position } from './objective.js';
import type { Penalty } from './penalty.js';
import type { PointSolver, Solution } from './point-solver.js';

/** Tolerances at which a fit is compared with itself. Under separation η moves by about the log of their ratio. */
export const [USUAL, TIGHT, TIGHTER] = [1e-5, 1e-8, 1e-11];
/** How far η may move from one to the next and still count as finite. Under the probit link it moves by only about 1. */
const SETTLED = 0.25;
/** An infinite estimate also grows by over this share. One wild value makes a column's span large, and its moves look so. */
const LEAST_GROWTH = 0.03;
/** A coefficient has run off where it spans this much of η, and its standard error spans the second. */
const [FAR_OUT, NO_INFORMATION] = [4, 100];

export interface UnpenalisedFit {
  solution: Solution;
  /** Variables whose coefficients grow without bound. */
  unbounded: number[];
}

/** The coefficients with the intercepts at x = 0, and a multinomial's less their mean, which the loss ignores. */
function comparable(objective: Objective, position: Position): Float64Array {
  const { predictors } = objective;
  const beta = position.beta.slice();
  beta.set(objective.coefficientsOf(position).intercepts);
  if (predictors === 1) return beta;
  const means = Array.from(position.variables, (_, k) => meanOf(beta.subarray(k * predictors, (k + 1) * predictors)));
  return beta.map((value, k) => value - means[Math.floor(k / predictors)]);
}

function stillMoving(objective: Objective, before: Position, after: Position): number[] {
  const { spans, firstFeature } = objective.study.variables;
  const from = comparable(objective, before);
  const moved = new Set<number>();
  comparable(objective, after).forEach((value, k) => {
    const variable = after.variables[Math.floor(k / objective.predictors)];
    const move = Math.abs(value - from[k]);
    if (move * spans[variable] > SETTLED && move > LEAST_GROWTH * Math.abs(value)) moved.add(variable);
  });
  // An intercept alone is finite, as the null model is.
  return [...moved].some((variable) => variable >= firstFeature) ? [...moved] : [];
}

/**
 * One long step can take a coefficient so far that no tolerance moves it again. Then the rows that still have curvature
 * all share one value of its column, so its score stays within `tolerances` wherever it goes.
 */
function* runOff(objective: Objective, position: Position, tolerances: Float64Array): Coroutine<number[]> {
  const { study, summary, predictors } = objective;
  const { spans, centres, firstFeature } = study.variables;
  const { variables, beta } = position;
  const widthOf = (variable: number): number =>
    summary.spreads[variable] < summary.deviations[variable] ? summary.spreads[variable] : spans[variable];
  const isFarOut = (variable: number, k: number): boolean =>
    variable >= firstFeature &&
    beta.subarray(k * predictors, (k + 1) * predictors).some((value) => Math.abs(value) * widthOf(variable) > FAR_OUT);
  if (!variables.some(isFarOut)) return [];
  const sums = yield* passOf('diagonal', { model: objective.modelOf(position), sample: summary.sample });
  study.passes.working++;
  const found = new Set<number>();
  for (const [k, variable] of variables.entries()) {
    if (!isFarOut(variable, k)) continue;
    // A skewed column's span is that of a few rows, which may be fitted while the others still inform.
    const width = summary.flagShares[variable] ? 1 : Math.min(spans[variable], 10 * summary.spreads[variable]);
    for (let j = 0; j < predictors; j++) {
      const [sum, squares, withinSets] = sums.subarray(MOMENTS * (k * predictors + j));
      const mean = firstFeature ? sum / sums[MOMENTS * j] : 0;
      const curvature = study.family.conditional ? withinSets : squares - mean * sum;
      if (!(curvature < Math.min(tolerances[variable] * widthOf(variable), (width / NO_INFORMATION) ** 2))) continue;
      found.add(variable);
      if (firstFeature && Math.abs(centres[variable] + mean) > 0.01 * width) found.add(0);
    }
  }
  return [...found];
}

/**
 * The fit at λ = 0 on the solver's variables. Under separation the scores vanish although no optimum exists, so the fit
 * is tightened in `stages`, until it settles. A coefficient that still moves in the last one is named.
 */
export function* solveUnpenalised(
  { objective, penalty }: { objective: Objective; penalty: Penalty },
  solver: PointSolver,
  stages: readonly number[] = [TIGHT, TIGHTER],
): Coroutine<UnpenalisedFit> {
  const { study } = objective;
  const tolerancesAt = (tolerance: number): Float64Array =>
    penalty.terms.tolerances.map((value) => (value * tolerance) / study.tolerance);
  const solveTo = (tolerance: number): Coroutine<Solution> =>
    solver.solve(penalty.with({ tolerances: tolerancesAt(tolerance) }), 0, 0);
  let moving: number[] = [];
  let before = yield* solveTo(stages[0]);
  for (const tolerance of stages.slice(1)) {
    const after = yield* solveTo(tolerance);
    moving = study.family.canSeparate ? stillMoving(objective, before, after) : [];
    before = after;
    if (moving.length === 0) break;
  }
  const stopped = study.family.canSeparate ? yield* runOff(objective, before, tolerancesAt(10 * TIGHT)) : [];
  const unbounded = [...new Set([...moving, ...stopped])].sort((a, b) => a - b);
  // Rounding may stop the tighter solves short, so only the stated tolerance decides on convergence.
  return { solution: yield* solver.solve(penalty, 0, 0), unbounded };
}
