// The column x whose coefficient β is being tried, and the record that its sums go to.
import { BY_ADJUSTER, INFORMATION, LOSS, SCORE } from '../scan-layout';
import { add, advance, boundCount, boundData, boundValues, get, put } from './access';
import { expInPlace } from './exp';
import { adjusterCount, adjusterStride, adjusters, firstAdjuster, rows, scratch, valueAt } from './scan-null';

/** Within this of 0, βx needs no shift to keep its exponential in range. */
const MAX_UNSHIFTED: f64 = 100;

/** Its entries' rows and values, as `rowAt` and `valueAt` take them. */
export let list: usize = 0;
export let values: usize = 0;
export let beta: f64 = 0;
/** Every βx is within `MAX_UNSHIFTED` of 0. */
export let isInRange = true;
/** e^{βx} for each entry, or 0 where all have `commonFactor`. */
let factors: usize = 0;
let commonFactor: f64 = 1;
/** Where the sums of the adjusters at hand go. */
export let adjusterSums: usize = 0;

export function factorAt(entry: i32): f64 {
  return factors ? get(factors, entry) : commonFactor;
}

function writeFactors(entries: i32): void {
  isInRange = abs(beta) <= MAX_UNSHIFTED;
  factors = beta === 0 || (!values && isInRange) ? 0 : scratch;
  commonFactor = beta === 0 ? 1 : Math.exp(beta);
  if (!factors) return;
  let largest: f64 = 0;
  for (let k = 0; k < entries; k++) {
    const exponent = beta * valueAt(values, k);
    put(factors, k, exponent);
    if (abs(exponent) > largest) largest = abs(exponent);
  }
  isInRange = largest <= MAX_UNSHIFTED;
  expInPlace(factors, entries);
}

/** One row's share of each adjuster's sums, from the change in its residual and its entry of Hx. */
export function addToAdjusters(row: i32, residualChange: f64, product: f64): void {
  const pair = f64x2.replace_lane(f64x2.splat(residualChange), 1, product);
  for (let k = 0; k < adjusterCount; k++) {
    const z = v128.load64_splat(advance(adjusters, k * adjusterStride + row));
    const at = advance(adjusterSums, 2 * k);
    v128.store(at, f64x2.add(v128.load(at), f64x2.mul(z, pair)));
  }
}

export function addOwnSums(out: usize, loss: f64, score: f64, information: f64): void {
  if (firstAdjuster > 0) return;
  add(out, LOSS, loss);
  add(out, SCORE, score);
  add(out, INFORMATION, information);
}

/** Divides a set's factors by the largest, that of a row with no entry included, and returns its logarithm. */
export function shiftFactors(from: i32, to: i32, hasZeros: bool): f64 {
  let top: f64 = hasZeros ? 0 : -Infinity;
  for (let k = from; k < to; k++) top = max(top, beta * valueAt(values, k));
  for (let k = from; k < to; k++) put(factors, k, Math.exp(beta * valueAt(values, k) - top));
  return top;
}

/** Returns the number of the column's entries. `out` is its record. */
export function openColumn(table: usize, column: i32, coefficient: f64, out: usize): i32 {
  const count = boundCount(table, column);
  const entries = count < 0 ? rows : count;
  list = count < 0 ? 0 : boundData(table, column);
  values = count < 0 ? boundData(table, column) : boundValues(table, column);
  beta = coefficient;
  adjusterSums = advance(out, BY_ADJUSTER + 2 * firstAdjuster);
  writeFactors(entries);
  return entries;
}
