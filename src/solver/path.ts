import type { Coefficients, StopReason } from '../model/fitted.js';
import { checkByBounds, checkExactly, suitsBounds } from './check-batch.js';
import { type Coroutine, pointsPerPass } from './coroutines.js';
import type { CheckedPoint, Point } from './objective.js';
import { PointSolver, type Solution } from './point-solver.js';
import { type Problem, withVariables } from './problem.js';
import { checkConditions, chooseWorkingSet, type Stretch, strongSetSize } from './screening.js';
import type { SharedHessian } from './shared-hessian.js';
import { mayHideSignal, omitsSignal, reasonToStop, type StepOutline } from './stopping.js';
import { reportedCoefficients } from './symmetry.js';
import { solveUnpenalised } from './unpenalised.js';

export interface SolvedStep {
  lambda: number;
  loss: number;
  coefficients: Coefficients;
  strongSet: number;
  kkt: number;
  /** Every KKT condition holds, if only in the limit for `unbounded`. */
  converged: boolean;
  /** Variables that nothing penalises and whose coefficients grow without bound. */
  unbounded: readonly number[];
}

export interface Path {
  steps: SolvedStep[];
  stopReason: StopReason;
  /** The last step's penalty is still strong enough to keep clear effects out. */
  mayHideSignal: boolean;
}

export interface PathOptions {
  alpha: number;
  /** Falling. */
  lambdas: readonly number[];
  earlyStop: boolean;
  /** Off, every variable is in the working set. */
  screening: boolean;
  /** The number of fits that run together. */
  concurrentFits: number;
  /** Where the fits that run together are folds of one sample. */
  sharedHessian?: SharedHessian;
  /** The steps' `strongSet` is not wanted, so a score may be only proved small enough. */
  coefficientsOnly?: boolean;
  onStep?: (step: SolvedStep) => void;
  /** Asked after each batch of steps: true ends the path there. */
  isEnough?: () => boolean;
}

const BATCH_STEPS = 12;
/** A batch ends where λ has fallen to this share, since scores say little about a λ further off. */
const BATCH_FALL = 0.3;

/** λ = 0 is a batch of its own. */
function nextBatch(problem: Problem, lambdas: readonly number[], first: number, from: number): number[] {
  const { study } = problem.objective;
  const most = Math.min(BATCH_STEPS, pointsPerPass(study, study.variables.count));
  return lambdas
    .slice(first, first + most)
    .filter((lambda, k) => k === 0 || (lambda > 0 && lambda >= BATCH_FALL * from));
}

/**
 * Solves a batch of λ on a working set, each from the last, and then checks them all against every other variable in
 * one pass (Qian et al., 2020). The same pass checks the steps that the solver only assumed. From the first that
 * fails, the batch is done again, with the variables that it missed.
 */
export function* solvePath(problem: Problem, options: PathOptions): Coroutine<Path> {
  const { objective, penalty, usable } = problem;
  const { alpha, lambdas, concurrentFits } = options;
  const path: Path = { steps: [], stopReason: 'grid', mayHideSignal: false };
  const solver = new PointSolver(
    objective,
    problem.start.point,
    concurrentFits,
    problem.unitCurvature,
    options.sharedHessian,
  );
  const outlines: StepOutline[] = [];
  const stopAfter = (more: readonly StepOutline[]): StopReason | undefined =>
    options.earlyStop ? reasonToStop(problem, [...outlines, ...more]) : undefined;
  let unboundedAtZero = problem.unbounded;
  // The last step that was accepted, and where the next batch starts: the same, unless a step failed its check.
  let accepted = problem.start;
  let acceptedLevel = problem.lassoMax;
  let resume: CheckedPoint = accepted;
  let stretch: Pick<Stretch, 'from' | 'earlier' | 'kept'> = { from: acceptedLevel };

  while (path.steps.length < lambdas.length && path.stopReason === 'grid' && !options.isEnough?.()) {
    const batch = nextBatch(problem, lambdas, path.steps.length, alpha > 0 ? stretch.from / alpha : 0);
    const [next, last] = [batch[0], batch[batch.length - 1]].map((lambda) => Math.min(stretch.from, alpha * lambda));
    const variables = options.screening ? chooseWorkingSet(problem, resume, { ...stretch, next, last }) : usable;
    const onWorkingSet = (point: CheckedPoint): Point => withVariables(point, variables, objective.predictors);
    const from = resume.rough ? yield* objective.evaluate(onWorkingSet(resume)) : onWorkingSet(resume);
    solver.moveTo(from, stretch.earlier && onWorkingSet(stretch.earlier.at));
    const solved: Solution[] = [];
    const unchecked: StepOutline[] = [];
    for (const lambda of batch) {
      if (lambda > 0 || problem.lassoMax === 0) {
        // The first is never assumed, so a batch that is done again always gets further.
        solved.push(yield* solver.solve(penalty, lambda * alpha, lambda * (1 - alpha), solved.length > 0));
      } else {
        solver.release();
        const fresh = new PointSolver(objective, solver.point, concurrentFits, problem.unitCurvature);
        const fit = yield* solveUnpenalised(problem, fresh);
        fresh.release();
        unboundedAtZero = [...new Set([...problem.unbounded, ...fit.unbounded])];
        solved.push(fit.solution);
      }
      const { loss, beta, converged } = solved[solved.length - 1];
      unchecked.push({ level: alpha * lambda, loss, size: beta.filter(Boolean).length, converged });
      if (stopAfter(unchecked)) break;
    }

    const levels = solved.map((_, k) => alpha * batch[k]);
    const bounded = options.coefficientsOnly && suitsBounds(problem, solved);
    const checked = yield* bounded ? checkByBounds(problem, solved, levels) : checkExactly(problem, solved);
    for (let k = 0; k < solved.length && path.stopReason === 'grid'; k++) {
      const lambda = batch[k];
      const level = Math.min(problem.lassoMax, alpha * lambda);
      const trial = checked(k);
      const { point } = trial;
      const { kkt, outsideFails, insideFails } = checkConditions(problem, trial, lambda * alpha, lambda * (1 - alpha));
      const invalid = !Number.isFinite(point.loss);
      const misjudged = solved[k].assumed && (insideFails || invalid);
      if (misjudged) solver.predictor.noteMisprediction();
      if (invalid) break;
      resume = trial;
      stretch = {
        from: level,
        earlier: { at: accepted, level: acceptedLevel },
        kept: outsideFails || misjudged ? variables : undefined,
      };
      if (outsideFails || misjudged) break;
      const { converged } = solved[k];
      const strongSet = strongSetSize(problem, accepted, acceptedLevel, level);
      const step = {
        lambda,
        loss: point.loss,
        coefficients: reportedCoefficients(objective, point, lambda, alpha),
        strongSet,
        kkt,
        converged,
        unbounded: lambda > 0 ? problem.unbounded : unboundedAtZero,
      };
      path.steps.push(step);
      options.onStep?.(step);
      [accepted, acceptedLevel] = [resume, level];
      outlines.push({
        ...unchecked[k],
        loss: point.loss,
        omitsSignal: options.earlyStop && omitsSignal(problem, trial.scores, point.loss, level),
      });
      path.stopReason = stopAfter([]) ?? 'grid';
    }
  }
  solver.release();
  path.mayHideSignal = outlines.length > 1 && mayHideSignal(problem, outlines[outlines.length - 1]);
  if (path.stopReason === 'no-improvement' && path.steps.length === lambdas.length) path.stopReason = 'grid';
  return path;
}
