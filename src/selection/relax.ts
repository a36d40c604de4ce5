import type { Coefficients } from '../model/fitted.js';
import type { Coroutine } from '../solver/coroutines.js';
import type { Point } from '../solver/objective.js';
import type { SolvedStep } from '../solver/path.js';
import { PointSolver } from '../solver/point-solver.js';
import type { Problem } from '../solver/problem.js';
import { variablesUsed } from '../solver/stack-coefficients.js';
import { pick, placesIn, unionOf } from '../solver/study.js';
import { reportedCoefficients } from '../solver/symmetry.js';

export const RELAXED_GAMMAS = [0, 0.25, 0.5, 0.75, 1];

export interface RelaxedStep {
  coefficients: Coefficients;
  loss: number;
  converged: boolean;
}

/** For each step, the unpenalised fit on its non-zero variables. Each starts from the one before. */
export function* relaxSteps(
  problem: Problem,
  steps: readonly SolvedStep[],
  alpha: number,
  concurrentFits: number,
): Coroutine<RelaxedStep[]> {
  const { objective, start } = problem;
  const { study, predictors } = objective;
  const solver = new PointSolver(objective, start.point, concurrentFits, problem.unitCurvature);
  const startFrom = ({ variables: known, beta }: Point, variables: Int32Array): Coroutine<Point> =>
    objective.evaluate({ variables, beta: pick(beta, placesIn(known, variables), predictors) });
  const relaxed: RelaxedStep[] = [];
  let previous: Int32Array | undefined;
  for (const step of steps) {
    const variables = unionOf(
      [start.point.variables, variablesUsed(study, [step.coefficients])],
      study.variables.count,
    );
    if (previous?.length === variables.length && !placesIn(previous, variables).includes(-1)) {
      relaxed.push(relaxed[relaxed.length - 1]);
      continue;
    }
    previous = variables;
    // Dropping a variable with a large coefficient can leave a worse start than none, or an invalid one.
    const warm = yield* startFrom(solver.point, variables);
    solver.moveTo(warm.loss <= start.point.loss ? warm : yield* startFrom(start.point, variables));
    const solution = yield* solver.solve(problem.penalty, 0, 0);
    relaxed.push({
      coefficients: reportedCoefficients(objective, solution, 0, alpha),
      loss: solution.loss,
      converged: solution.converged,
    });
  }
  solver.release();
  return relaxed;
}
