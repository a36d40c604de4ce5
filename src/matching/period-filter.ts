import { sharedInts } from './budget.js';
import { hashOfKey, KEY_WORDS } from './keys.js';

const PERIODS = 32;
const BLOCK = 256;
const fetched = new Int32Array(BLOCK);

/**
 * A quick test that rules out most events. Time is cut into 32 periods, and a word for each hash of a person has a bit
 * for each period that one of his or her windows touches. Threads share it.
 */
export interface PeriodFilter {
  origin: number;
  periodsPerUnit: number;
  words: Int32Array;
}

/** It never falls as the time rises, so spans that overlap share a period. */
const periodOf = (origin: number, periodsPerUnit: number, time: number): number =>
  Math.max(0, Math.min(PERIODS - 1, (time - origin) * periodsPerUnit)) | 0;

const bitsBetween = (first: number, last: number): number => (-1 << first) & (-1 >>> (PERIODS - 1 - last));

export function emptyFilter(people: number, earliest: number, latest: number): PeriodFilter {
  const words = sharedInts(2 ** Math.ceil(Math.log2(2 * people)));
  return { origin: earliest, periodsPerUnit: PERIODS / Math.max(latest - earliest, 1e-300), words };
}

/** Notes that the person whose key starts at `keys[at]` has windows between two times. */
export function markSpan(filter: PeriodFilter, keys: Int32Array, at: number, from: number, to: number): void {
  const { origin, periodsPerUnit, words } = filter;
  const bits = bitsBetween(periodOf(origin, periodsPerUnit, from), periodOf(origin, periodsPerUnit, to));
  words[hashOfKey(keys, at) & (words.length - 1)] |= bits;
}

/** Keeps, in place, those of `rows` whose event may lie in a window. */
export function keepPossible(
  { origin, periodsPerUnit, words }: PeriodFilter,
  rows: Int32Array,
  keys: Int32Array,
  times: Float64Array,
  ends: Float64Array,
): Int32Array {
  let count = 0;
  for (let first = 0; first < rows.length; first += BLOCK) {
    const length = Math.min(BLOCK, rows.length - first);
    // Fetched apart, so that the cache misses overlap.
    for (let k = 0; k < length; k++)
      fetched[k] = words[hashOfKey(keys, KEY_WORDS * rows[first + k]) & (words.length - 1)];
    for (let k = 0; k < length; k++) {
      const row = rows[first + k];
      const from = periodOf(origin, periodsPerUnit, times[row]);
      if (fetched[k] & bitsBetween(from, periodOf(origin, periodsPerUnit, ends[row]))) rows[count++] = row;
    }
  }
  return rows.subarray(0, count);
}
