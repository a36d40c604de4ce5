import type { Coefficients, StopReason } from '../model/fitted.js';
import { checkByBounds, checkExactly, suitsBounds } from './check-batch.js';
import { type Coroutine, pointsPerPass } from './coroutines.js';
import type { CheckedPoint, Point } from './objective.js';
import { PointSolver, type Solution } from './point-solver.js';
import { type Problem, withVariables } from './problem.js';
import { checkConditions, chooseBatch, type Stretch, strongSetSize } from './screening.js';
import type { SharedHessian } from './shared-hessian.js';
import { featuresIn } from './stack-coefficients.js';
import { mayHideSignal, omitsSignal, reasonToStop, type StepOutline } from './stopping.js';
import { reportedCoefficients } from './symmetry.js';
import { solveUnpenalised, type UnpenalisedFit } from './unpenalised.js';
import { countNonzero } from './vectors.js';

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
  /** The path ends before the first step with more non-zero features. */
  maxFeatures?: number;
  /** Off, every variable is in the working set. */
  screening: boolean;
  /** The number of fits that run together. */
  concurrentFits: number;
  /** Where the fits that run together are folds of one sample. */
  sharedHessian?: SharedHessian;
  /** The steps' `strongSet` is not wanted, so a score may be only proved small enough. */
  coefficientsOnly?: boolean;
  onStep?: (step: SolvedStep) => void;
}

export const BATCH_STEPS = 12;
/** A batch ends where λ has fallen to this share, since scores say little about a λ further off. */
const BATCH_FALL = 0.3;

/** A solution on the working set that has not been checked against the other variables. */
interface Candidate {
  lambda: number;
  solution: Solution;
  outline: StepOutline;
  unbounded: readonly number[];
}

/**
 * Solves a batch of λ on a working set, each from the last, and then checks them all against every other variable in
 * one pass (Qian et al., 2020). The same pass checks the steps that the solver only assumed. From the first that
 * fails, the batch is done again, with the variables that it missed.
 */
export class PathSolver {
  readonly path: Path = { steps: [], stopReason: 'grid', mayHideSignal: false };
  private readonly solver: PointSolver;
  private readonly outlines: StepOutline[] = [];
  /** The last step that was accepted, and its λα. */
  private accepted: { at: CheckedPoint; level: number };
  /** Where the next batch starts: there too, unless a step failed its check. */
  private resume: CheckedPoint;
  private stretch: Pick<Stretch, 'from' | 'earlier' | 'kept'>;

  constructor(
    private readonly problem: Problem,
    private readonly options: PathOptions,
  ) {
    const { objective, start, lassoMax, unitCurvature } = problem;
    this.solver = new PointSolver(objective, start.point, options.concurrentFits, unitCurvature, options.sharedHessian);
    this.accepted = { at: start, level: lassoMax };
    this.resume = start;
    this.stretch = { from: lassoMax };
  }

  get isFinished(): boolean {
    return this.path.stopReason !== 'grid' || this.path.steps.length === this.options.lambdas.length;
  }

  /** Goes on until the path has `end` steps, or is finished. */
  *advance(end: number): Coroutine<void> {
    while (!this.isFinished && this.path.steps.length < end) yield* this.advanceByBatch(end);
  }

  *advanceByBatch(end: number): Coroutine<void> {
    const { problem, options } = this;
    // 1. Screen: choose the next few λ, and the variables that they are likely to need.
    const { lambdas, variables } = this.nextBatch(end);
    // 2. Solve each on those variables.
    const candidates = yield* this.solveBatch(lambdas, variables);
    // 3. Get the scores of all variables at all of them.
    const solutions = candidates.map(({ solution }) => solution);
    const levels = candidates.map(({ outline }) => outline.level);
    const bounded = options.coefficientsOnly && suitsBounds(problem, solutions);
    const checked = yield* bounded ? checkByBounds(problem, solutions, levels) : checkExactly(problem, solutions);
    // 4. Accept the steps as far as they meet every KKT condition.
    for (let k = 0; k < candidates.length && !this.isFinished; k++) if (!this.accept(candidates[k], checked(k))) break;
  }

  /** Frees the heap. The path can still go on. */
  release(): void {
    this.solver.release();
  }

  /** λ = 0 is a batch of its own. */
  private nextBatch(end: number): { lambdas: number[]; variables: Int32Array } {
    const { problem, options, stretch } = this;
    const { study } = problem.objective;
    const first = this.path.steps.length;
    const most = Math.min(end - first, BATCH_STEPS, pointsPerPass(study, study.variables.count));
    const from = options.alpha > 0 ? stretch.from / options.alpha : 0;
    const lambdas = options.lambdas
      .slice(first, first + most)
      .filter((lambda, k) => k === 0 || (lambda > 0 && lambda >= BATCH_FALL * from));
    if (!options.screening) return { lambdas, variables: problem.usable };
    const { steps, variables } = chooseBatch(
      problem,
      this.resume,
      lambdas.map((lambda) => options.alpha * lambda),
      stretch,
    );
    return { lambdas: lambdas.slice(0, steps), variables };
  }

  private *solveBatch(lambdas: readonly number[], variables: Int32Array): Coroutine<Candidate[]> {
    const { problem, solver, resume, stretch } = this;
    const { objective, penalty } = problem;
    const { alpha, maxFeatures = Infinity } = this.options;
    const onWorkingSet = (point: CheckedPoint): Point => withVariables(point, variables, objective.predictors);
    const from = resume.rough ? yield* objective.evaluate(onWorkingSet(resume)) : onWorkingSet(resume);
    solver.moveTo(from, stretch.earlier && onWorkingSet(stretch.earlier.at));
    const candidates: Candidate[] = [];
    for (const lambda of lambdas) {
      // The first is never assumed, so a batch that is done again always gets further.
      const { solution, unbounded } =
        lambda > 0 || problem.lassoMax === 0
          ? {
              solution: yield* solver.solve(penalty, lambda * alpha, lambda * (1 - alpha), candidates.length > 0),
              unbounded: problem.unbounded,
            }
          : yield* this.solveAtZero();
      const outline = {
        level: alpha * lambda,
        loss: solution.loss,
        size: countNonzero(solution.beta),
        converged: solution.converged,
      };
      candidates.push({ lambda, solution, outline, unbounded });
      if (outline.size > (maxFeatures + 1) * objective.predictors || this.stopAfter(candidates)) break;
    }
    return candidates;
  }

  private *solveAtZero(): Coroutine<UnpenalisedFit> {
    const { problem } = this;
    this.release();
    const solver = new PointSolver(
      problem.objective,
      this.solver.point,
      this.options.concurrentFits,
      problem.unitCurvature,
    );
    const { solution, unbounded } = yield* solveUnpenalised(problem, solver);
    solver.release();
    return { solution, unbounded: [...new Set([...problem.unbounded, ...unbounded])] };
  }

  /** Adds a step to the path if it passes its check, and either way notes where to go on from. */
  private accept({ lambda, solution, outline, unbounded }: Candidate, trial: CheckedPoint): boolean {
    const { problem, path, accepted } = this;
    const { alpha, earlyStop, coefficientsOnly, maxFeatures = Infinity } = this.options;
    const { point, scores } = trial;
    const { kkt, outsideFails, insideFails } = checkConditions(problem, trial, lambda * alpha, lambda * (1 - alpha));
    const invalid = !Number.isFinite(point.loss);
    const mispredicted = solution.assumed && (insideFails || invalid);
    if (mispredicted) this.solver.predictor.noteMisprediction();
    if (invalid) return false;
    const level = Math.min(problem.lassoMax, alpha * lambda);
    const fails = outsideFails || mispredicted;
    this.resume = trial;
    this.stretch = { from: level, earlier: accepted, kept: fails ? point.variables : undefined };
    if (fails) return false;

    const coefficients = reportedCoefficients(problem.objective, point, lambda, alpha);
    if (featuresIn(coefficients, problem.objective.predictors) > maxFeatures) {
      path.stopReason = 'max-features';
      return false;
    }
    const strongSet = coefficientsOnly ? Number.NaN : strongSetSize(problem, accepted.at, accepted.level, level);
    const step = { lambda, loss: point.loss, coefficients, strongSet, kkt, converged: solution.converged, unbounded };
    const settled = {
      ...outline,
      loss: point.loss,
      omitsSignal: earlyStop && omitsSignal(problem, scores, point.loss, level),
    };
    this.accepted = { at: trial, level };
    this.outlines.push(settled);
    path.steps.push(step);
    const reason = this.stopAfter([]) ?? 'grid';
    path.stopReason = reason === 'no-improvement' && this.isFinished ? 'grid' : reason;
    path.mayHideSignal = earlyStop && this.isFinished && path.steps.length > 1 && mayHideSignal(problem, settled);
    this.options.onStep?.(step);
    return true;
  }

  private stopAfter(more: readonly Candidate[]): StopReason | undefined {
    if (!this.options.earlyStop) return undefined;
    return reasonToStop(this.problem, [...this.outlines, ...more.map(({ outline }) => outline)]);
  }
}
