import type { Plan } from '../solver/plans.js';
import { difference, dot } from '../solver/point-solver.js';
import type { Spot, Surface } from './surface.js';

/** Turns a score into a step: about the inverse of the information. */
export type Metric = (score: Float64Array) => Float64Array;

const STEPS = 14;
const MAX_SHORTENINGS = 40;
const SUFFICIENT_FALL = 1e-4;
/** Below this share of the loss, a difference of two losses is mostly rounding. */
const LOSS_ROUNDING = 1e-9;
/** Where the likelihood is nearly flat a step could be endless. No coefficient moves η by much more than this at first. */
const FIRST_REACH = 10;

export const plus = (a: Float64Array, factor: number, b: Float64Array): Float64Array =>
  a.map((value, k) => value + factor * b[k]);

/** The L-BFGS step: the metric, corrected by how the score fell over each of the steps so far. */
function correctedStep(score: Float64Array, metric: Metric, history: readonly Float64Array[][]): Float64Array {
  let rest = score;
  const shares: number[] = [];
  for (let k = history.length - 1; k >= 0; k--) {
    const [step, fall] = history[k];
    shares[k] = dot(step, rest) / dot(step, fall);
    rest = plus(rest, -shares[k], fall);
  }
  return history.reduce<Float64Array>(
    (sum, [step, fall], k) => plus(sum, shares[k] - dot(fall, sum) / dot(step, fall), step),
    metric(rest),
  );
}

function longestLength(surface: Surface, beta: Float64Array, step: Float64Array): number {
  if (!surface.objective.study.family.canSeparate) return 1;
  const largest = (vector: Float64Array): number =>
    vector.reduce((most, value, k) => Math.max(most, Math.abs(value) * surface.terms[k].span), 0);
  return Math.min(1, (FIRST_REACH + largest(beta)) / largest(step));
}

function* stepAlong(surface: Surface, from: Spot, step: Float64Array): Plan<Spot | undefined> {
  const slope = dot(from.score, step);
  let length = longestLength(surface, from.beta, step);
  for (let tries = 0; tries < MAX_SHORTENINGS && slope > 0; tries++, length /= tries < 4 ? 2 : 4) {
    const beta = plus(from.beta, length, step);
    if (beta.every((value, k) => value === from.beta[k])) break;
    const trial = yield* surface.evaluate(beta);
    let fall = from.loss - trial.loss;
    // The scores keep their digits when the losses have none left to differ in.
    if (Math.abs(fall) <= LOSS_ROUNDING * Math.max(Math.abs(from.loss), 1e-3 * surface.nullModel.loss))
      fall = 0.5 * length * (slope + dot(trial.score, step));
    if (fall >= SUFFICIENT_FALL * length * slope) return trial;
  }
  return undefined;
}

/**
 * Takes a few downhill steps that need only scores, and so share their passes. It stops early once score·step, which is
 * twice what is left to gain, is within `goal`. The result is `start` itself if no step helped.
 */
export function* descend(surface: Surface, start: Spot, metric: Metric, goal: number): Plan<Spot> {
  const history: Float64Array[][] = [];
  let spot = start;
  for (let count = 0; count < STEPS; count++) {
    const step = correctedStep(spot.score, metric, history);
    if (count > 0 && Math.max(dot(spot.score, step), dot(spot.score, metric(spot.score))) <= goal) break;
    const next = yield* stepAlong(surface, spot, step);
    if (!next) break;
    const [moved, fall] = [difference(next.beta, spot.beta), difference(spot.score, next.score)];
    if (dot(moved, fall) > 1e-6 * dot(moved, spot.score)) history.push([moved, fall]);
    spot = next;
  }
  return spot;
}
