import type { Evaluation } from '../measures/evaluate.js';
import { BATCH_STEPS } from '../solver/path.js';

export interface CurvePoint {
  mean: number;
  se: number;
}

/** A curve has turned no sooner than so many steps past its best, and at so small a share of the best's λ. */
const [LEAST_STEPS_PAST, MOST_LAMBDA_SHARE] = [3, 0.7];
/** Folds can differ far more than steps do. So far past the best, a rise that the folds agree on is enough. */
const [FAR_LAMBDA_SHARE, PAIRED_ERRORS] = [0.25, 3];
/** One fold has no standard error, so this share of its value stands in. */
const LONE_FOLD_ERROR = 0.01;

/** One measure of the folds' held-out rows along a path. Values are step by step, and within a step γ by γ. */
export class HeldOutCurve {
  private readonly folds = new Map<number, { weight: number; values: number[] }>();

  constructor(
    private readonly allFolds: number,
    private readonly gammas: number,
    private readonly higherIsBetter: boolean,
  ) {}

  /** Folds in which the measure is defined. */
  get judged(): number {
    return [...this.folds.values()].filter(({ weight }) => weight > 0).length;
  }

  /** Appends a fold's next values. */
  add(fold: number, { weight, values }: Evaluation): void {
    this.folds.set(fold, { weight, values: [...(this.folds.get(fold)?.values ?? []), ...values] });
  }

  /** The weighted mean of the folds that have reached a step, and its standard error. With `less`, of their changes since that step. */
  at(step: number, gamma: number, less?: number): CurvePoint {
    const index = step * this.gammas + gamma;
    const folds = [...this.folds.values()]
      .filter(({ weight, values }) => weight > 0 && index < values.length)
      .map(({ weight, values }) => ({
        weight,
        value: values[index] - (less === undefined ? 0 : values[less * this.gammas + gamma]),
      }));
    const total = folds.reduce((sum, { weight }) => sum + weight, 0);
    const mean = folds.reduce((sum, { weight, value }) => sum + weight * value, 0) / total;
    const spread = folds.reduce((sum, { weight, value }) => sum + weight * (value - mean) ** 2, 0) / total;
    return { mean, se: Math.sqrt(spread / (folds.length - 1)) };
  }

  /**
   * 0 where the curve at one γ has clearly turned by the last of `lambdas`: it is well past its best, clearly worse
   * than that, and still getting worse. Otherwise about how many more steps that will take.
   */
  stepsToTurn(lambdas: readonly number[], gamma: number): number {
    const points = lambdas.map((_, step) => this.at(step, gamma));
    const losses = points.map(({ mean }) => (this.higherIsBetter ? -mean : mean));
    const last = losses.length - 1;
    if (last < LEAST_STEPS_PAST) return BATCH_STEPS;
    const best = losses.reduce((least, loss, step) => (loss <= losses[least] ? step : least), 0);
    const rise = losses[last] - losses[best];
    const slope = losses[last] - losses[last - 1];
    const stepsPast = Math.max(
      LEAST_STEPS_PAST,
      Math.log(MOST_LAMBDA_SHARE) / Math.log(lambdas[last] / lambdas[last - 1]),
    );
    // Where folds are still to come, the errors are those that all of them are expected to give.
    const shrinkage = Math.sqrt(this.folds.size / this.allFolds);
    const error = shrinkage * Math.max(points[best].se, points[last].se) || LONE_FOLD_ERROR * Math.abs(losses[best]);
    const isPast = last - best >= LEAST_STEPS_PAST && lambdas[last] <= MOST_LAMBDA_SHARE * lambdas[best];
    const isSteady =
      lambdas[last] <= FAR_LAMBDA_SHARE * lambdas[best] &&
      rise > PAIRED_ERRORS * shrinkage * this.at(last, gamma, best).se;
    if (isPast && (rise > error || isSteady) && losses[last] > losses[last - LEAST_STEPS_PAST]) return 0;
    // Each later step costs more than the last, so the guess errs on the short side.
    const bend = slope - (losses[last - 1] - losses[last - 2]);
    const guess =
      slope > 0
        ? Math.max(stepsPast - (last - best), Math.min(stepsPast, (error - rise) / slope / 2))
        : stepsPast + Math.max(0, -slope / Math.max(bend, 0) / 2);
    return Math.max(1, Math.min(BATCH_STEPS, Math.ceil(guess) || BATCH_STEPS));
  }
}
