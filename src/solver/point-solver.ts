import { CurvatureKeeper } from './curvature-keeper.js';
import type { Objective, Point } from './objective.js';
import { Penalty } from './penalty.js';
import type { Plan } from './plans.js';
import { pick, placesIn } from './study.js';

/** One λ's problem, by variable. */
export interface PenaltyTerms {
  /** Times λα and λ(1 − α). */
  l1: Float64Array;
  l2: Float64Array;
  tolerances: Float64Array;
}

export interface Solution extends Point {
  converged: boolean;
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
  private readonly keeper: CurvatureKeeper;
  /** From the solution before last to the last: the change in β, and the fall in the score. */
  private pathStep: { step: Float64Array; fall: Float64Array; easy: boolean } | undefined;

  constructor(
    private readonly objective: Objective,
    public point: Point,
    company: number,
    unitCurvature: number,
  ) {
    this.keeper = new CurvatureKeeper(objective, company, unitCurvature);
  }

  /** Goes on from another point, which may have other variables. */
  moveTo(point: Point): void {
    const places = placesIn(this.point.variables, point.variables);
    const same = places.length === this.point.variables.length && !places.includes(-1);
    const { pathStep, objective } = this;
    if (pathStep && !same) {
      pathStep.step = pick(pathStep.step, places, objective.predictors);
      pathStep.fall = pick(pathStep.fall, places, objective.predictors);
    }
    this.point = same ? { ...point, variables: this.point.variables } : point;
  }

  *solve(terms: PenaltyTerms, lambda1: number, lambda2: number): Plan<Solution> {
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
        this.keeper.learnPathStep(this.pathStep.step, this.pathStep.fall, this.pathStep.easy);
      const target = from.beta.slice();
      this.keeper.charge(iteration, curvature.minimise(target, from.score, penalty, Math.max(0.1, 0.002 * residual)));
      const next = yield* this.stepTowards(target, penalty);
      if (!next) {
        failures++;
        this.keeper.distrust();
        continue;
      }
      failures = 0;
      this.point = next;
      residual = penalty.residual(next.beta, next.score);
      if (residual > 1) curvature.learn(difference(next.beta, from.beta), difference(from.score, next.score));
      const fell = from.loss - next.loss - penalty.change(from.beta, next.beta) > 1e-13 * from.loss;
      stalled = fell || residual < 0.9 * best ? 0 : stalled + 1;
      best = Math.min(best, residual);
    }
    heap.release(penalty.terms);
    if (this.point !== start) {
      this.pathStep = {
        step: difference(this.point.beta, start.beta),
        fall: difference(start.score, this.point.score),
        easy: iteration <= EASY_ITERATIONS,
      };
    }
    return { ...this.point, converged: residual <= 1 };
  }

  release(): void {
    this.keeper.release();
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
  private *stepTowards(target: Float64Array, penalty: Penalty): Plan<Point | undefined> {
    const from = this.point;
    const direction = difference(target, from.beta);
    const slope = penalty.change(from.beta, target) - dot(from.score, direction);
    if (!(slope < 0)) return undefined;
    for (let tries = 0, length = 1; tries < MAX_SHORTENINGS; tries++) {
      const beta = length === 1 ? target : from.beta.map((value, k) => value + length * direction[k]);
      if (beta.every((value, k) => value === from.beta[k])) break;
      const trial = yield* this.objective.evaluate({ variables: from.variables, beta });
      let rise = trial.loss - from.loss;
      // The scores keep their digits when the losses have none left to differ in.
      if (Math.abs(rise) <= LOSS_ROUNDING * from.loss)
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
