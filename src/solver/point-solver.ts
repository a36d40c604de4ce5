import { CurvatureKeeper } from './curvature-keeper.js';
import { ModelTrust } from './model-trust.js';
import type { Objective, Point } from './objective.js';
import { Penalty } from './penalty.js';
import type { Plan } from './plans.js';
import type { PooledCurvature } from './pooled-curvature.js';
import { placesIn } from './study.js';

/** One λ's problem, by variable. */
export interface PenaltyTerms {
  /** Times λα and λ(1 − α). */
  l1: Float64Array;
  l2: Float64Array;
  tolerances: Float64Array;
}

export interface Solution extends Point {
  converged: boolean;
  /** The loss and scores are the quadratic model's, so the caller must check them. */
  assumed: boolean;
}

const MAX_ITERATIONS = 3000;
/** Iterations with no new best residual and no fall in the objective beyond rounding. */
const MAX_STALLED = 20;
const MAX_SHORTENINGS = 60;
const SUFFICIENT_FALL = 1e-4;
/** Below this share of the loss, a difference of two losses is mostly rounding. */
const LOSS_ROUNDING = 1e-9;
const EASY_ITERATIONS = 8;

export const difference = (a: Float64Array, b: Float64Array): Float64Array => {
  const out = new Float64Array(a.length);
  for (let k = 0; k < a.length; k++) out[k] = a[k] - b[k];
  return out;
};

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < a.length; k++) sum += a[k] * b[k];
  return sum;
}

/**
 * Solves one penalised problem after another on a working set, by proximal quasi-Newton steps. The scores are exact and
 * every step must lower the objective, so the curvature decides only how soon the optimum is reached.
 */
export class PointSolver {
  readonly trust = new ModelTrust();
  private readonly keeper: CurvatureKeeper;
  /** From the solution before last to the last: the change in β, and the fall in the score. */
  private pathStep: { step: Float64Array; fall: Float64Array } | undefined;
  private easy = true;

  constructor(
    private readonly objective: Objective,
    public point: Point,
    company: number,
    private readonly unitCurvature: number,
    pool?: PooledCurvature,
  ) {
    this.keeper = new CurvatureKeeper(objective, company, unitCurvature, pool);
  }

  /** Goes on from another point, which may have other variables. `before` is an earlier point of its path, on the same ones. */
  moveTo(point: Point, before?: Point): void {
    const { variables } = this.point;
    const same = variables.length === point.variables.length && !placesIn(variables, point.variables).includes(-1);
    this.point = same ? { ...point, variables } : point;
    this.pathStep = undefined;
    if (before) this.notePathStep(before);
    this.trust.restart();
  }

  /** With `mayAssume`, a last step that is all but sure to reach the tolerance is not evaluated. */
  *solve(terms: PenaltyTerms, lambda1: number, lambda2: number, mayAssume: boolean = false): Plan<Solution> {
    const { heap } = this.objective.study;
    const start = this.point;
    const penalty = this.penaltyFor(terms, lambda1, lambda2);
    let residual = penalty.residual(start.beta, start.score);
    let best = residual;
    let iteration = 0;
    for (
      let stalled = 0, failures = 0;
      residual > 1 && iteration < MAX_ITERATIONS && stalled < MAX_STALLED && failures < 2;
      iteration++
    ) {
      const from = this.point;
      const curvature = yield* this.keeper.at(from);
      if (iteration === 0 && this.pathStep)
        this.keeper.learnPathStep(this.pathStep.step, this.pathStep.fall, this.easy);
      const target = from.beta.slice();
      const foreseen = from.score.slice();
      const cost = curvature.minimise(target, foreseen, penalty, this.trust.goal(iteration, residual));
      const left = mayAssume ? penalty.residual(target, foreseen) : Infinity;
      if (this.trust.believes(iteration, residual, left, this.keeper.exact)) {
        const step = difference(target, from.beta);
        const loss = from.loss - 0.5 * (dot(from.score, step) + dot(foreseen, step));
        this.point = { variables: from.variables, beta: target, score: foreseen, loss };
        residual = left;
        break;
      }
      this.keeper.charge(iteration, cost);
      const next = yield* this.stepTowards(target, penalty, this.trust.assuming ? 1 : MAX_SHORTENINGS);
      if (!next && this.trust.assuming) {
        // Steps are judged against exact values only.
        this.moveTo(yield* this.objective.evaluate(from));
        residual = penalty.residual(from.beta, this.point.score);
        continue;
      }
      if (!next) {
        failures++;
        this.keeper.distrust();
        continue;
      }
      this.trust.observe(iteration, penalty.distance(next.score, foreseen), residual);
      failures = 0;
      this.point = next;
      residual = penalty.residual(next.beta, next.score);
      if (residual > 1) this.keeper.learn(difference(next.beta, from.beta), difference(from.score, next.score));
      const fall = from.loss - next.loss - penalty.change(from.beta, next.beta);
      const fell = fall > 1e-13 * from.loss + this.lossNoise(from);
      stalled = fell || residual < 0.9 * best ? 0 : stalled + 1;
      best = Math.min(best, residual);
    }
    heap.release(penalty.terms);
    this.easy = iteration <= EASY_ITERATIONS;
    if (this.point !== start) this.notePathStep(start);
    return { ...this.point, converged: residual <= 1, assumed: this.trust.unconfirmed };
  }

  release(): void {
    this.keeper.release();
  }

  /** What the rounding of η can do to the loss: ε·|η|·Σ|residual|. It matters where η dwarfs the residuals. */
  private lossNoise({ variables, beta, loss }: Point): number {
    const { summary, predictors } = this.objective;
    let eta = 0;
    for (let k = 0; k < beta.length; k++)
      eta += Math.abs(beta[k]) * summary.deviations[variables[Math.floor(k / predictors)]];
    return Number.EPSILON * eta * Math.sqrt(2 * Math.abs(loss) * this.unitCurvature);
  }

  private notePathStep(from: Point): void {
    this.pathStep = { step: difference(this.point.beta, from.beta), fall: difference(from.score, this.point.score) };
  }

  private penaltyFor({ l1, l2, tolerances }: PenaltyTerms, lambda1: number, lambda2: number): Penalty {
    const { study, predictors } = this.objective;
    const { variables } = this.point;
    const penalty = new Penalty(study.heap, variables.length * predictors);
    for (let k = 0, at = 0; k < variables.length; k++) {
      const variable = variables[k];
      for (let j = 0; j < predictors; j++, at++) {
        penalty.l1[at] = lambda1 * l1[variable];
        penalty.l2[at] = lambda2 * l2[variable];
        penalty.lower[at] = study.variables.lower[variable];
        penalty.upper[at] = study.variables.upper[variable];
        penalty.perTolerance[at] = 1 / tolerances[variable];
      }
    }
    return penalty;
  }

  /** The first point on the way to `target` that lowers the objective enough, or nothing. */
  private *stepTowards(target: Float64Array, penalty: Penalty, mostTries: number): Plan<Point | undefined> {
    const from = this.point;
    const direction = difference(target, from.beta);
    const slope = penalty.change(from.beta, target) - dot(from.score, direction);
    if (!(slope < 0)) return undefined;
    for (let tries = 0, length = 1; tries < mostTries; tries++) {
      const beta = length === 1 ? target : from.beta.map((value, k) => value + length * direction[k]);
      if (beta.every((value, k) => value === from.beta[k])) break;
      const trial = yield* this.objective.evaluate({ variables: from.variables, beta });
      let rise = trial.loss - from.loss;
      // The scores keep their digits when the losses have none left to differ in.
      if (Math.abs(rise) <= LOSS_ROUNDING * from.loss + this.lossNoise(from))
        rise = -0.5 * length * (dot(from.score, direction) + dot(trial.score, direction));
      rise += penalty.change(from.beta, beta);
      if (rise <= SUFFICIENT_FALL * length * slope) return trial;
      // To the lowest point of the parabola, or by half where the trial was invalid.
      const lowest = Number.isFinite(rise) ? (-0.5 * length * slope) / (rise - length * slope) : 0.5;
      length *= Math.max(0.1, Math.min(0.5, lowest));
    }
    return undefined;
  }
}
