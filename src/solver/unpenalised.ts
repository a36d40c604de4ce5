import type { Coroutine } from './coroutines.js';
import type { Objective, Point } from './objective.js';
import type { Penalty } from './penalty.js';
import { PointSolver, type Solution } from './point-solver.js';

const TIGHT = 1e-8;
const TIGHTER = 1e-11;
/** How far η may still move between the two. Under separation it moves by about log(TIGHT / TIGHTER). */
const SETTLED = 1;

export interface UnpenalisedFit {
  solution: Solution;
  /** Variables whose coefficients grow without bound. With any, the solution is not `converged`. */
  unbounded: number[];
}

/**
 * The fit at λ = 0 on the point's variables. Under separation the scores vanish although no optimum exists, so the
 * fit is tightened in two stages, and a coefficient that goes on moving is named.
 */
export function* solveUnpenalised(
  problem: { objective: Objective; penalty: Penalty; unitCurvature: number },
  from: Point,
  concurrentFits: number,
): Coroutine<UnpenalisedFit> {
  const { objective, penalty } = problem;
  const { tolerance, variables } = objective.study;
  const at = (wanted: number): Penalty =>
    penalty.with({
      tolerances: penalty.terms.tolerances.map((value) => (value * wanted) / tolerance),
    });
  const solver = new PointSolver(objective, from, concurrentFits, problem.unitCurvature);
  const tight = yield* solver.solve(at(TIGHT), 0, 0);
  yield* solver.solve(at(TIGHTER), 0, 0);
  // Rounding may stop the tighter solve short, so only the stated tolerance decides on convergence.
  const solution = yield* solver.solve(penalty, 0, 0);
  solver.release();
  const moved = (k: number): boolean =>
    objective.study.family.canSeparate &&
    Math.abs(solution.beta[k] - tight.beta[k]) * variables.spans[from.variables[Math.floor(k / objective.predictors)]] >
      SETTLED;
  const unbounded = [
    ...new Set(
      [...solution.beta.keys()].filter(moved).map((k) => from.variables[Math.floor(k / objective.predictors)]),
    ),
  ];
  return { solution: { ...solution, converged: solution.converged && unbounded.length === 0 }, unbounded };
}
