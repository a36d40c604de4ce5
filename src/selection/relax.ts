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

/** Finds for each step the unpenalised fit on its non-zero variables. Each starts from the one before. */
export class Relaxer {
  readonly relaxed: RelaxedStep[] = [];
  private readonly solver: PointSolver;
  private previous: Int32Array | undefined;

  constructor(
    private readonly problem: Problem,
    private readonly alpha: number,
    concurrentFits: number,
  ) {
    this.solver = new PointSolver(problem.objective, problem.start.point, concurrentFits, problem.unitCurvature);
  }

  /** Refits those of a path's steps that are new. */
  *catchUp(steps: readonly SolvedStep[]): Coroutine<void> {
    const { objective, start } = this.problem;
    const { study } = objective;
    for (const step of steps.slice(this.relaxed.length)) {
      const variables = unionOf(
        [start.point.variables, variablesUsed(study, [step.coefficients])],
        study.variables.count,
      );
      const last = this.relaxed.at(-1);
      const same = this.previous?.length === variables.length && !placesIn(this.previous, variables).includes(-1);
      // Variables that separate the outcomes do so in any model that holds them.
      const stillInfinite =
        last && !last.coefficients && !placesIn(variables, Int32Array.from(last.unbounded)).includes(-1);
      this.relaxed.push(last && (same || stillInfinite) ? last : yield* this.refit(variables));
    }
    this.solver.release();
  }

  private *refit(variables: Int32Array): Coroutine<RelaxedStep> {
    const { problem, solver } = this;
    const { objective, start } = problem;
    const { study, predictors } = objective;
    const startFrom = ({ variables: known, beta }: Point): Coroutine<Point> =>
      objective.evaluate({ variables, beta: pick(beta, placesIn(known, variables), predictors) });
    this.previous = variables;
    // Dropping a variable with a large coefficient can leave a worse start than none, or an invalid one.
    const warm = yield* startFrom(solver.point);
    solver.moveTo(warm.loss <= start.point.loss ? warm : yield* startFrom(start.point));
    const fit = yield* solveUnpenalised(
      problem,
      solver,
      study.family.canSeparate ? [USUAL, TIGHT, TIGHTER] : [study.tolerance],
    );
    const { converged } = fit.solution;
    const unbounded = fit.unbounded.filter((variable) => !problem.unbounded.includes(variable));
    if (unbounded.length === 0)
      return { coefficients: reportedCoefficients(objective, fit.solution, 0, this.alpha), converged, unbounded };
    // The next fit would start with its separated rows already beyond the reach of the scores.
    solver.moveTo(start.point);
    return { converged: true, unbounded };
  }
}
