import type { Coroutine } from '../solver/coroutines.js';
import { addScaled, difference, dot } from '../solver/vectors.js';
import type { Iterate, Likelihood } from './likelihood.js';

/** Turns a score into a step: about the inverse of the information. */
export type InverseInformation = (score: Float64Array) => Float64Array;

const STEPS = 14;
const MAX_SHORTENINGS = 40;
const SUFFICIENT_DECREASE = 1e-4;
/** Below this share of the loss, a difference of two losses is mostly rounding. */
const LOSS_ROUNDING = 1e-9;
/** Where the likelihood is nearly flat a step could be endless. No coefficient moves η by much more than this at first. */
const FIRST_ETA_CHANGE = 10;

/** The L-BFGS step: `inverse`, corrected by each earlier step and the score before it less the score after. */
function correctedStep(
  score: Float64Array,
  inverse: InverseInformation,
  history: readonly Float64Array[][],
): Float64Array {
  let rest = score;
  const shares: number[] = [];
  for (let k = history.length - 1; k >= 0; k--) {
    const [step, scoreChange] = history[k];
    shares[k] = dot(step, rest) / dot(step, scoreChange);
    rest = addScaled(rest, -shares[k], scoreChange);
  }
  return history.reduce<Float64Array>(
    (sum, [step, scoreChange], k) => addScaled(sum, shares[k] - dot(scoreChange, sum) / dot(step, scoreChange), step),
    inverse(rest),
  );
}

function longestLength(likelihood: Likelihood, beta: Float64Array, step: Float64Array): number {
  if (!likelihood.objective.study.family.canSeparate) return 1;
  const largest = (vector: Float64Array): number =>
    vector.reduce((most, value, k) => Math.max(most, Math.abs(value) * likelihood.terms[k].span), 0);
  return Math.min(1, (FIRST_ETA_CHANGE + largest(beta)) / largest(step));
}

function* stepAlong(likelihood: Likelihood, from: Iterate, step: Float64Array): Coroutine<Iterate | undefined> {
  const slope = dot(from.score, step);
  let length = longestLength(likelihood, from.beta, step);
  for (let tries = 0; tries < MAX_SHORTENINGS && slope > 0; tries++, length /= tries < 4 ? 2 : 4) {
    const beta = addScaled(from.beta, length, step);
    if (beta.every((value, k) => value === from.beta[k])) break;
    const trial = yield* likelihood.evaluate(beta);
    let decrease = from.loss - trial.loss;
    // Where the two losses differ only by rounding, the trapezoid rule on the slopes gives the decrease.
    if (Math.abs(decrease) <= LOSS_ROUNDING * Math.max(Math.abs(from.loss), 1e-3 * likelihood.nullModel.loss))
      decrease = 0.5 * length * (slope + dot(trial.score, step));
    if (decrease >= SUFFICIENT_DECREASE * length * slope) return trial;
  }
  return undefined;
}

/**
 * Takes a few downhill steps that need only scores, and so share their passes. It stops early once score·step, which is
 * twice what is left to gain, is within `goal`. The result is `start` itself if no step helped.
 */
export function* descend(
  likelihood: Likelihood,
  start: Iterate,
  inverse: InverseInformation,
  goal: number,
): Coroutine<Iterate> {
  const history: Float64Array[][] = [];
  let iterate = start;
  for (let count = 0; count < STEPS; count++) {
    const step = correctedStep(iterate.score, inverse, history);
    if (count > 0 && Math.max(dot(iterate.score, step), dot(iterate.score, inverse(iterate.score))) <= goal) break;
    const next = yield* stepAlong(likelihood, iterate, step);
    if (!next) break;
    const [moved, scoreChange] = [difference(next.beta, iterate.beta), difference(iterate.score, next.score)];
    if (dot(moved, scoreChange) > 1e-6 * dot(moved, iterate.score)) history.push([moved, scoreChange]);
    iterate = next;
  }
  return iterate;
}
