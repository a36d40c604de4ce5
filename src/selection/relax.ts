import type { Coefficients } from '../model/fitted.js';
import type { Coroutine } from '../solver/coroutines.js';
import type { Point } from '../solver/objective.js';
import type { SolvedStep } from '../solver/path.js';
import { PointSolver } from '../solver/point-solver.js';
import type { Problem } from '../solver/problem.js';
import { variablesUsed } from '../solver/stack-coefficients.js';
import { pick, placesIn, unionOf } from '../solver/study.js';
import { reportedCoefficients } from '../solver/symmetry.js';
import { solveUnpenalised, TIGHT, TIGHTER, USUAL } from '../solver/unpenalised.js';

export const RELAXED_GAMMAS = [0, 0.25, 0.5, 0.75, 1];

export interface RelaxedStep {
  /** Absent where the fit is infinite. */
  coefficients?: Coefficients;
  converged: boolean;
  /** Variables that only the penalty had kept finite. */
  unbounded: number[];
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
    const last = relaxed.at(-1);
    const same = previous?.length === variables.length && !placesIn(previous, variables).includes(-1);
    // Variables that separate the outcomes do so in any model that holds them.
    const stillInfinite =
      last && !last.coefficients && last.unbounded.every((variable) => variables.includes(variable));
    if (last && (same || stillInfinite)) {
      relaxed.push(last);
      continue;
    }
    previous = variables;
    // Dropping a variable with a large coefficient can leave a worse start than none, or an invalid one.
    const warm = yield* startFrom(solver.point, variables);
    solver.moveTo(warm.loss <= start.point.loss ? warm : yield* startFrom(start.point, variables));
    const fit = yield* solveUnpenalised(
      problem,
      solver,
      study.family.canSeparate ? [USUAL, TIGHT, TIGHTER] : [study.tolerance],
    );
    const unbounded = fit.unbounded.filter((variable) => !problem.unbounded.includes(variable));
    const finite = unbounded.length === 0;
    relaxed.push({
      coefficients: finite ? reportedCoefficients(objective, fit.solution, 0, alpha) : undefined,
      converged: fit.solution.converged || !finite,
      unbounded,
    });
    // The next fit would start with its separated rows already beyond the reach of the scores.
    if (!finite) solver.moveTo(start.point);
  }
  solver.release();
  return relaxed;
}
