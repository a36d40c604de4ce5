import type { Coroutine } from './coroutines.js';
import type { Objective } from './objective.js';
import type { Penalty } from './penalty.js';
import type { PointSolver, Solution } from './point-solver.js';

/** Tolerances at which a fit is compared with itself. Under separation η moves by about the log of their ratio. */
export const [USUAL, TIGHT, TIGHTER] = [1e-5, 1e-8, 1e-11];
/** How far η may move from one to the next and still count as finite. */
const SETTLED = 1;
/** An infinite estimate also grows by over this share. One wild value makes a column's span large, and its moves look so. */
const LEAST_GROWTH = 0.03;

export interface UnpenalisedFit {
  solution: Solution;
  /** Variables whose coefficients grow without bound. */
  unbounded: number[];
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
  const { study, predictors } = objective;
  const asReported = (solution: Solution): Float64Array => {
    const beta = solution.beta.slice();
    beta.set(objective.coefficientsOf(solution).intercepts);
    return beta;
  };
  const solveTo = (tolerance: number): Coroutine<Solution> =>
    solver.solve(
      penalty.with({ tolerances: penalty.terms.tolerances.map((value) => (value * tolerance) / study.tolerance) }),
      0,
      0,
    );
  const { variables } = solver.point;
  let unbounded: number[] = [];
  let before = yield* solveTo(stages[0]);
  for (const tolerance of stages.slice(1)) {
    const after = yield* solveTo(tolerance);
    const moved = new Set<number>();
    const [from, to] = [before, after].map(asReported);
    to.forEach((value, k) => {
      const variable = variables[Math.floor(k / predictors)];
      const move = Math.abs(value - from[k]);
      if (move * study.variables.spans[variable] > SETTLED && move > LEAST_GROWTH * Math.abs(value))
        moved.add(variable);
    });
    // An intercept alone is finite, as the null model is.
    const featureMoved = [...moved].some((variable) => variable >= study.variables.firstFeature);
    unbounded = study.family.canSeparate && featureMoved ? [...moved] : [];
    if (unbounded.length === 0) break;
    before = after;
  }
  // Rounding may stop the tighter solves short, so only the stated tolerance decides on convergence.
  return { solution: yield* solver.solve(penalty, 0, 0), unbounded };
}
