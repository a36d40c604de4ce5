import { solveFully } from '../inference/penalised-estimates.js';
import type { Coroutine } from '../solver/coroutines.js';
import type { CheckedPoint, Objective, Position } from '../solver/objective.js';
import { Penalty, type PenaltyTerms } from '../solver/penalty.js';
import { PointSolver } from '../solver/point-solver.js';
import type { Problem } from '../solver/problem.js';
import type { Design } from './design.js';

/** A lasso's KKT conditions hold to this share of each score's standard deviation. */
const TOLERANCE = 1e-3;

export interface Lasso extends Pick<PenaltyTerms, 'l1' | 'l2'> {
  objective: Objective;
  usable: Int32Array;
  /** By variable: the standard deviation of its score. */
  deviations: Float64Array;
  /** A variable whose coefficient stays as it is at the start. */
  held?: number;
  concurrentFits: number;
}

/** Solves a lasso in which each variable has a penalty of its own. */
export function* solveLasso({ nullModel }: Design, lasso: Lasso, from: Position): Coroutine<CheckedPoint> {
  const { objective, usable, l1, l2, deviations, held } = lasso;
  const { lower, upper } = objective.study.variables;
  const { unitCurvature } = nullModel;
  const tolerances = deviations.map((deviation) => Math.max(TOLERANCE * deviation, 1e-150));
  let penalty = new Penalty({ l1, l2, lower, upper, tolerances }, 1);
  if (held !== undefined) penalty = penalty.fixing(held, from.beta[from.variables.indexOf(held)]);
  const point = yield* objective.evaluate(from);
  const problem: Problem = {
    ...{ objective, penalty, usable, unitCurvature },
    ...{ scales: deviations, nullLoss: point.loss, nullScore: 1, lassoMax: 1, unbounded: [] },
    start: { point, scores: new Float64Array(0) },
  };
  const solver = new PointSolver(objective, point, lasso.concurrentFits, unitCurvature);
  // λα = λ(1 − α) = 1, so l1 and l2 count as they stand.
  const fit = yield* solveFully(problem, solver, { lambda: 2, alpha: 0.5 });
  solver.release();
  return fit;
}

/** Without the variables that are penalised and 0. */
export function nonZero({ variables, beta }: Position, l1: Float64Array): Position {
  const isKept = (_: number, k: number): boolean => beta[k] !== 0 || l1[variables[k]] === 0;
  return { variables: variables.filter(isKept), beta: beta.filter(isKept) };
}

/** Values of some variables, as a vector over all `count` of them. */
export function byVariable(count: number, variables: Int32Array, values: Float64Array): Float64Array {
  const all = new Float64Array(count);
  for (let k = 0; k < variables.length; k++) all[variables[k]] = values[k];
  return all;
}
