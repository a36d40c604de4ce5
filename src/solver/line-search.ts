import type { Coroutine } from './coroutines.js';
import type { Objective, Point } from './objective.js';
import { difference, dot } from './vectors.js';
import type { WorkingPenalty } from './working-penalty.js';

/** Armijo's constant: the share of the first-order decrease that a step must achieve. */
const SUFFICIENT_DECREASE = 1e-4;
/** Below this share of the loss, a difference of two losses is mostly rounding. */
const LOSS_ROUNDING = 1e-9;

export interface LineSearch {
  from: Point;
  target: Float64Array;
  mostTries: number;
  /** The rounding error of the loss at `from`, beyond a share of the loss itself. */
  lossNoise: number;
}

/** Backtracks to the first point on the way to `target` that lowers the loss plus the penalty enough. Nothing if none does. */
export function* searchLine(
  objective: Objective,
  penalty: WorkingPenalty,
  { from, target, mostTries, lossNoise }: LineSearch,
): Coroutine<Point | undefined> {
  const direction = difference(target, from.beta);
  const slope = penalty.change(from.beta, target) - dot(from.score, direction);
  if (!(slope < 0)) return undefined;
  for (let tries = 0, length = 1; tries < mostTries; tries++) {
    const beta = length === 1 ? target : from.beta.map((value, k) => value + length * direction[k]);
    if (beta.every((value, k) => value === from.beta[k])) break;
    const trial = yield* objective.evaluate({ variables: from.variables, beta });
    let rise = trial.loss - from.loss;
    // The scores keep their digits when the losses have none left to differ in.
    if (Math.abs(rise) <= LOSS_ROUNDING * from.loss + lossNoise)
      rise = -0.5 * length * (dot(from.score, direction) + dot(trial.score, direction));
    rise += penalty.change(from.beta, beta);
    if (rise <= SUFFICIENT_DECREASE * length * slope) return trial;
    // To the lowest point of the parabola, or by half where the trial was invalid.
    const lowest = Number.isFinite(rise) ? (-0.5 * length * slope) / (rise - length * slope) : 0.5;
    length *= Math.max(0.1, Math.min(0.5, lowest));
  }
  return undefined;
}
