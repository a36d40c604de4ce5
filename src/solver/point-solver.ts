import type { Coroutine } from './coroutines.js';
import { HessianStrategy } from './hessian-strategy.js';
import { searchLine } from './line-search.js';
import type { Objective, Point } from './objective.js';
import type { Penalty } from './penalty.js';
import type { SharedHessian } from './shared-hessian.js';
import { StepPredictor } from './step-predictor.js';
import { placesIn } from './study.js';
import { difference, dot } from './vectors.js';
import type { WorkingPenalty } from './working-penalty.js';

export interface Solution extends Point {
  converged: boolean;
  /** The loss and scores are the quadratic model's, so the caller must check them. */
  assumed: boolean;
}

const MAX_ITERATIONS = 3000;
/** Iterations with no new best residual and no decrease of the objective beyond rounding. */
const MAX_STALLED = 20;
const MAX_FAILED_SEARCHES = 2;
const MAX_SHORTENINGS = 60;
const EASY_ITERATIONS = 8;
const [SLOW_ITERATIONS, NEARLY_CONVERGED] = [3, 2.5];

/** Says when a solve is over. Residuals are in tolerances, so 1 is converged. */
class Convergence {
  iteration = 0;
  failedSearches = 0;
  private stalled = 0;
  private best: number;
  private beforePartialStep = Infinity;

  constructor(public residual: number) {
    this.best = residual;
  }

  get goesOn(): boolean {
    const stuck = this.stalled >= MAX_STALLED || this.failedSearches >= MAX_FAILED_SEARCHES;
    return this.residual > 1 && this.iteration < MAX_ITERATIONS && !stuck;
  }

  /** Near the end of a slow solve, unless the last step was partial too and did not help. Asked once an iteration. */
  suitsPartialStep(): boolean {
    const suits =
      this.iteration >= SLOW_ITERATIONS && this.residual < Math.min(NEARLY_CONVERGED, this.beforePartialStep);
    this.beforePartialStep = suits ? this.residual : Infinity;
    return suits;
  }

  noteStep(residual: number, decreased: boolean): void {
    this.residual = residual;
    this.failedSearches = 0;
    this.stalled = decreased || residual < 0.9 * this.best ? 0 : this.stalled + 1;
    this.best = Math.min(this.best, residual);
  }
}

/**
 * Solves one penalised problem after another on a working set, by proximal quasi-Newton steps. The scores are exact and
 * every step must lower the objective, so the Hessian decides only how soon the optimum is reached.
 */
export class PointSolver {
  readonly predictor = new StepPredictor();
  private readonly hessians: HessianStrategy;
  /** From the solution before last to the last. */
  private pathStep: { step: Float64Array; gradientChange: Float64Array } | undefined;
  private easy = true;

  constructor(
    private readonly objective: Objective,
    public point: Point,
    concurrentFits: number,
    private readonly unitCurvature: number,
    shared?: SharedHessian,
  ) {
    this.hessians = new HessianStrategy(objective, concurrentFits, unitCurvature, shared);
  }

  /** Goes on from another point, which may have other variables. `before` is an earlier point of its path, on the same ones. */
  moveTo(point: Point, before?: Point): void {
    const { variables } = this.point;
    const same = variables.length === point.variables.length && !placesIn(variables, point.variables).includes(-1);
    this.point = same ? { ...point, variables } : point;
    this.pathStep = undefined;
    if (before) this.notePathStep(before);
    this.predictor.restart();
  }

  /** With `mayAssume`, a last step that is all but sure to reach the tolerance is not evaluated. */
  *solve(wholePenalty: Penalty, lambda1: number, lambda2: number, mayAssume: boolean = false): Coroutine<Solution> {
    const { objective, hessians, predictor, point: start } = this;
    const penalty = wholePenalty.on(objective.study.heap, start.variables, lambda1, lambda2);
    const progress = new Convergence(penalty.residual(start.beta, start.score));
    for (; progress.goesOn; progress.iteration++) {
      const { iteration, residual } = progress;
      const from = this.point;

      // 1. Model the loss by a quadratic. Knowing the path's last step makes its first minimum an extrapolation.
      const hessian = yield* hessians.at(from, iteration);
      if (iteration === 0 && this.pathStep)
        hessians.learnPathStep(this.pathStep.step, this.pathStep.gradientChange, this.easy);

      // 2. Minimise the model plus the penalty, or at the end of a slow solve just mend the worst residuals.
      const target = from.beta.slice();
      const predictedScore = from.score.slice();
      const isPartial =
        wholePenalty.isSeparable && progress.suitsPartialStep() && hessian.moveWorst?.(target, predictedScore, penalty);
      const cost = isPartial
        ? 0
        : hessian.minimise(target, predictedScore, penalty, predictor.goal(iteration, residual), residual);

      // 3. Save the pass where the model has been accurate enough to say that this step converges.
      const predictedResidual = mayAssume && !isPartial ? penalty.residual(target, predictedScore) : Infinity;
      if (predictor.accepts(iteration, residual, predictedResidual, hessians.exact)) {
        this.assume(target, predictedScore);
        progress.residual = predictedResidual;
        break;
      }
      hessians.charge(iteration, cost);

      // 4. Search the line to the model's minimum for a lower objective.
      const lossNoise = this.lossNoise(from);
      const mostTries = predictor.assuming ? 1 : MAX_SHORTENINGS;
      const next = yield* searchLine(objective, penalty, { from, target, mostTries, lossNoise });
      if (!next) {
        yield* this.recover(progress, penalty);
        continue;
      }

      // 5. Take the step, and update the model by what the scores turned out to be.
      this.point = next;
      predictor.observe(iteration, penalty.distance(next.score, predictedScore), residual);
      const decrease = from.loss - next.loss - penalty.change(from.beta, next.beta);
      progress.noteStep(penalty.residual(next.beta, next.score), decrease > 1e-13 * from.loss + lossNoise);
      if (progress.residual > 1 && !isPartial)
        hessians.learn(difference(next.beta, from.beta), difference(from.score, next.score));
    }
    penalty.release();
    this.easy = progress.iteration <= EASY_ITERATIONS;
    if (this.point !== start) this.notePathStep(start);
    return { ...this.point, converged: progress.residual <= 1, assumed: predictor.unconfirmed };
  }

  release(): void {
    this.hessians.release();
  }

  /** Moves to `beta` with the model's scores and loss in place of the true ones. */
  private assume(beta: Float64Array, score: Float64Array): void {
    const from = this.point;
    const step = difference(beta, from.beta);
    const loss = from.loss - 0.5 * (dot(from.score, step) + dot(score, step));
    this.point = { variables: from.variables, beta, score, loss };
  }

  /** A line search fails where its start was only assumed, or else where the Hessian is far out. */
  private *recover(progress: Convergence, penalty: WorkingPenalty): Coroutine<void> {
    if (this.predictor.assuming) {
      this.moveTo(yield* this.objective.evaluate(this.point));
      progress.residual = penalty.residual(this.point.beta, this.point.score);
    } else {
      progress.failedSearches++;
      this.hessians.reset();
    }
  }

  /** What the rounding of η can do to the loss: ε·|η|·Σ|residual|. It matters where η dwarfs the residuals. */
  private lossNoise({ variables, beta, loss }: Point): number {
    const { summary, predictors } = this.objective;
    let eta = 0;
    for (let j = 0; j < predictors; j++)
      for (let k = 0; k < variables.length; k++)
        eta += Math.abs(beta[k * predictors + j]) * summary.deviations[variables[k]];
    return Number.EPSILON * eta * Math.sqrt(2 * Math.abs(loss) * this.unitCurvature);
  }

  private notePathStep(from: Point): void {
    const { beta, score } = this.point;
    this.pathStep = { step: difference(beta, from.beta), gradientChange: difference(from.score, score) };
  }
}
