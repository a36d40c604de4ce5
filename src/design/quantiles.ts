import { concatenated } from '../system/arrays.js';
import { countWhile } from '../system/binary-search.js';

// Exact quantiles of values that lie in many partitions, in bounded memory. In each round every partition reports a
// regular sample of its values within an interval, and the samples narrow that interval around the rank that is sought.

/** It holds neither of its ends. */
export type Interval = [lower: number, upper: number];

/** What one partition has of an interval. */
export interface IntervalSample {
  /** Values up to the lower end. */
  below: number;
  inside: number;
  stride: number;
  /** Of the sorted values inside, the last of each `stride`, and the very last. */
  values: Float64Array;
}

export function sampleInterval(sorted: Float64Array, [lower, upper]: Interval, size: number): IntervalSample {
  const below = countWhile(sorted, (value) => value <= lower);
  const inside = countWhile(sorted, (value) => value < upper) - below;
  const stride = Math.max(1, Math.ceil(inside / size));
  const values = new Float64Array(Math.ceil(inside / stride));
  for (let k = 0; k < values.length; k++) values[k] = sorted[below + Math.min(inside, (k + 1) * stride) - 1];
  return { below, inside, stride, values };
}

/** A smaller interval that has the value of a rank (from 0) within it or at an end. Once that is known, both ends are it. */
export function narrow([lower, upper]: Interval, samples: readonly IntervalSample[], rank: number): Interval {
  const total = (of: (sample: IntervalSample) => number): number => samples.reduce((sum, one) => sum + of(one), 0);
  const before = rank - total(({ below }) => below);
  if (before < 0) return [lower, lower];
  if (before >= total(({ inside }) => inside)) return [upper, upper];
  const all = concatenated(
    Float64Array,
    samples.map(({ values }) => values),
  ).sort();
  // At least this many values are at most x, and at most `unseen` more.
  const atLeast = (x: number): number =>
    total(({ values, stride, inside }) => Math.min(inside, stride * countWhile(values, (value) => value <= x)));
  const unseen = total(({ stride }) => stride - 1);
  const firstPast = (count: number): number => all[countWhile(all, (x) => atLeast(x) <= count)];
  return [before < unseen ? lower : firstPast(before - unseen), firstPast(before)];
}

/** The shares at which Harrell puts a spline's knots (Regression Modeling Strategies, table 2.3). */
export function knotShares(count: number): number[] {
  const outer = count === 3 ? 100 : count < 7 ? 50 : 25;
  return Array.from({ length: count }, (_, k) => (outer * (count - 1) + k * (1000 - 2 * outer)) / (1000 * (count - 1)));
}

/** R's default quantile of n values lies `share` of the way from the value of one rank to that of the other. */
export function quantileRanks(n: number, probability: number): { ranks: [number, number]; share: number } {
  const position = (n - 1) * probability;
  // A position that is whole but for rounding must not part two tied knots by a hair.
  const exact = Math.abs(position - Math.round(position)) < 1e-14 * n ? Math.round(position) : position;
  return { ranks: [Math.floor(exact), Math.ceil(exact)], share: exact % 1 };
}
