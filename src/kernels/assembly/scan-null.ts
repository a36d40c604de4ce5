// One block at the null model, as the other kernels of a scan see it. Each thread has its own globals.
import { SET_CASES, SET_COUNTS } from '../scan-layout';
import { advance, get, getInt, getRow, padded, put, putInt } from './access';
import { chanceOf, pairAt } from './complex';
import { prepareSet, saveSet } from './several-cases';

/** A set of this many rows, with several cases, keeps the terms of its Fourier sum. */
export const LARGE_SET = 16;

export let law = 0;
export let rows = 0;
export let sets = 0;
/** Set k has rows starts[k] … starts[k + 1] − 1, its cases[k] cases first. */
export let starts: usize = 0;
export let cases: usize = 0;
export let weights: usize = 0;
export let eta: usize = 0;
export let residual: usize = 0;
export let outcome: usize = 0;
/** By row: its mean, or in a set its share of the set's total. */
export let means: usize = 0;
/** By row, as 32-bit integers: its set. */
export let setOf: usize = 0;
/** By set: its weight times its total outcome. */
export let totals: usize = 0;
/** By set: the −log-likelihood of one with several cases, without its weight. */
export let losses: usize = 0;
export let anyHasSeveralCases = false;
let savedSets: usize = 0;
/** Room for 7 numbers a row and 400 more. */
export let scratch: usize = 0;

/** Dense columns `adjusterStride` apart: `adjusterCount` of the adjusters, from number `firstAdjuster`. */
export let adjusters: usize = 0;
export let adjusterStride = 0;
export let adjusterCount = 0;
export let firstAdjuster = 0;

export function hasSeveralCases(set: i32): bool {
  return law === SET_CASES && getInt(cases, set) > 1;
}

/** A large set as `saveSet` wrote it. */
export function termsOf(set: i32): usize {
  return advance(savedSets, 5 * getInt(starts, set));
}

/** For each term of a large set: the complex mean of z·y within it. */
export function adjusterTermsOf(set: i32, adjuster: i32): usize {
  return advance(adjusters, (adjusterCount + 2 * adjuster) * adjusterStride + 2 * getInt(starts, set));
}

/** The row of a column's entry. A dense column has no list of rows. */
export function rowAt(list: usize, entry: i32): i32 {
  return list ? getRow(list, entry) : entry;
}

/** A sparse column of ones has no list of values. */
export function valueAt(values: usize, entry: i32): f64 {
  return values ? get(values, entry) : 1;
}

function openSet(set: i32): void {
  const start = getInt(starts, set);
  const end = getInt(starts, set + 1);
  let total: f64 = 0;
  for (let i = start; i < end; i++) {
    if (law === SET_CASES) put(outcome, i, f64(i < start + getInt(cases, set)));
    putInt(setOf, i, set);
    total += get(outcome, i);
  }
  const weight = get(weights, start);
  put(totals, set, weight * total);
  for (let i = start; i < end; i++)
    put(means, i, weight === 0 ? 0 : max(0, get(outcome, i) - get(residual, i) / weight) / total);
  if (!hasSeveralCases(set)) return;
  anyHasSeveralCases = true;
  put(losses, set, prepareSet(advance(eta, start), end - start, getInt(cases, set), scratch));
  if (end - start >= LARGE_SET) saveSet(end - start, termsOf(set));
}

/** `spare` holds 17 numbers for each row, padding included, and 400 more. `y` is not read for SET_CASES. */
export function openNullModel(
  outcomeLaw: i32,
  rowCount: i32,
  setCount: i32,
  setStarts: usize,
  setCases: usize,
  y: usize,
  rowWeights: usize,
  linearPredictor: usize,
  residuals: usize,
  spare: usize,
): void {
  const stride = padded(rowCount);
  law = outcomeLaw;
  rows = rowCount;
  sets = law === SET_CASES || law === SET_COUNTS ? setCount : 0;
  starts = setStarts;
  cases = setCases;
  weights = rowWeights;
  eta = linearPredictor;
  residual = residuals;
  outcome = law === SET_CASES ? spare : y;
  means = advance(spare, stride);
  setOf = advance(means, stride);
  totals = advance(setOf, stride);
  losses = advance(totals, stride);
  savedSets = advance(losses, stride);
  scratch = advance(savedSets, 5 * stride);
  adjusterCount = 0;
  firstAdjuster = 0;
  anyHasSeveralCases = false;
  for (let set = 0; set < sets; set++) openSet(set);
  if (sets > 0) return;
  for (let i = 0; i < rows; i++)
    put(means, i, get(weights, i) === 0 ? 0 : max(0, get(y, i) - get(residual, i) / get(weights, i)));
}

function sumAdjusterTerms(set: i32): void {
  const start = getInt(starts, set);
  const count = i32(get(termsOf(set), 0));
  const terms = advance(termsOf(set), 2);
  const chances = advance(terms, 4 * count);
  for (let j = 0; j < adjusterCount; j++) memory.fill(adjusterTermsOf(set, j), 0, 16 * count);
  for (let i = 0; i < getInt(starts, set + 1) - start; i++) {
    for (let k = 0; k < count; k++) {
      const a = chanceOf(get(chances, 2 * i), get(chances, 2 * i + 1), pairAt(terms, 2 * k));
      for (let j = 0; j < adjusterCount; j++) {
        const z = v128.load64_splat(advance(adjusters, j * adjusterStride + start + i));
        const at = advance(adjusterTermsOf(set, j), 2 * k);
        v128.store(at, f64x2.add(v128.load(at), f64x2.mul(z, a)));
      }
    }
  }
}

/**
 * Takes over some adjusters' values, and centres them within each set on their mean under the null model. Twice as much
 * room follows them.
 */
export function useAdjusters(values: usize, first: i32, count: i32, stride: i32): void {
  adjusters = values;
  firstAdjuster = first;
  adjusterCount = count;
  adjusterStride = stride;
  for (let z = values; z < advance(values, count * stride); z = advance(z, stride)) {
    for (let set = 0; set < sets; set++) {
      const end = getInt(starts, set + 1);
      let mean: f64 = 0;
      for (let i = getInt(starts, set); i < end; i++) mean += get(means, i) * get(z, i);
      for (let i = getInt(starts, set); i < end; i++) put(z, i, get(z, i) - mean);
    }
  }
  for (let set = 0; count > 0 && set < sets; set++)
    if (hasSeveralCases(set) && getInt(starts, set + 1) - getInt(starts, set) >= LARGE_SET) sumAdjusterTerms(set);
}
