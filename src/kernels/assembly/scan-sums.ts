// The likelihood and its derivatives where one feature x, with a coefficient β, is added to the null model.
//
// Only the rows where x is not 0 change their η, so a sparse column costs its entries and no more. In a set with the
// total N and the null shares π, the shares become π·e^{βx}/D, where D = 1 + Σ π(e^{βx} − 1) is a sum over those rows.
// The loss changes by N log D − β x·y. An adjuster z has been centred so that Σ πz = 0, which turns a sum over the set's
// other rows into one over the entries too.
import { BERNOULLI, BY_ADJUSTER, INFORMATION, LOSS, NORMAL, SCORE } from '../scan-layout';
import { add, advance, boundCount, boundData, boundValues, get, getInt, padded, put } from './access';
import { expInPlace } from './exp';
import {
  adjusterCount,
  adjusterStride,
  adjusters,
  cases,
  eta,
  firstAdjuster,
  hasSeveralCases,
  law,
  losses,
  means,
  outcome,
  residual,
  rowAt,
  rows,
  scratch,
  setOf,
  sets,
  starts,
  totals,
  valueAt,
  weights,
} from './scan-null';
import { prepareSet, setHessianTimes, setResiduals } from './several-cases';

/** Within this of 0, βx needs no shift to keep its exponential in range. */
const TAME: f64 = 100;

// The column at hand.
let list: usize = 0;
let values: usize = 0;
let beta: f64 = 0;
let isTame = true;
/** e^{βx} for each entry, or 0 where all have `commonFactor`. */
let factors: usize = 0;
let commonFactor: f64 = 1;
/** Where the sums of the adjusters at hand go. */
let adjusterSums: usize = 0;

function factorAt(entry: i32): f64 {
  return factors ? get(factors, entry) : commonFactor;
}

function writeFactors(entries: i32): void {
  isTame = abs(beta) <= TAME;
  factors = beta === 0 || (!values && isTame) ? 0 : scratch;
  commonFactor = beta === 0 ? 1 : Math.exp(beta);
  if (!factors) return;
  let largest: f64 = 0;
  for (let k = 0; k < entries; k++) {
    const exponent = beta * valueAt(values, k);
    put(factors, k, exponent);
    if (abs(exponent) > largest) largest = abs(exponent);
  }
  isTame = largest <= TAME;
  expInPlace(factors, entries);
}

/** One row's share of each adjuster's sums, from the change in its residual and its entry of Hx. */
function addToAdjusters(row: i32, residualChange: f64, product: f64): void {
  const pair = f64x2.replace_lane(f64x2.splat(residualChange), 1, product);
  for (let k = 0; k < adjusterCount; k++) {
    const z = v128.load64_splat(advance(adjusters, k * adjusterStride + row));
    const at = advance(adjusterSums, 2 * k);
    v128.store(at, f64x2.add(v128.load(at), f64x2.mul(z, pair)));
  }
}

function addOwnSums(out: usize, loss: f64, score: f64, information: f64): void {
  if (firstAdjuster > 0) return;
  add(out, LOSS, loss);
  add(out, SCORE, score);
  add(out, INFORMATION, information);
}

function addSeveralCases(set: i32, from: i32, to: i32, out: usize): void {
  const start = getInt(starts, set);
  const n = getInt(starts, set + 1) - start;
  const m = getInt(cases, set);
  const weight = get(weights, start);
  const x = advance(scratch, padded(rows));
  const moved = advance(x, n);
  const residuals = advance(moved, n);
  const products = advance(residuals, n);
  for (let i = 0; i < n; i++) put(x, i, 0);
  for (let k = from; k < to; k++) put(x, rowAt(list, k) - start, valueAt(values, k));
  for (let i = 0; i < n; i++) put(moved, i, get(eta, start + i) + beta * get(x, i));
  const loss = prepareSet(moved, n, m, advance(products, n)) - get(losses, set);
  setResiduals(n, m, 1, residuals);
  setHessianTimes(n, m, weight, residuals, x, products);
  let score: f64 = 0;
  let information: f64 = 0;
  for (let i = 0; i < n; i++) {
    score += get(x, i) * get(residuals, i);
    information += get(x, i) * get(products, i);
    addToAdjusters(start + i, weight * get(residuals, i) - get(residual, start + i), get(products, i));
  }
  addOwnSums(out, weight * loss, weight * score, information);
}

/** Divides a set's factors by the largest, that of a row with no entry included, and returns its logarithm. */
function shiftFactors(from: i32, to: i32, hasZeros: bool): f64 {
  let top: f64 = hasZeros ? 0 : -Infinity;
  for (let k = from; k < to; k++) top = max(top, beta * valueAt(values, k));
  for (let k = from; k < to; k++) put(factors, k, Math.exp(beta * valueAt(values, k) - top));
  return top;
}

function addSets(entries: i32, out: usize): void {
  // One logarithm serves many sets with a total of 1.
  let product: f64 = 1;
  let loss: f64 = 0;
  let score: f64 = 0;
  let information: f64 = 0;
  for (let from = 0, to = 0; from < entries; from = to) {
    const set = getInt(setOf, rowAt(list, from));
    const start = getInt(starts, set);
    const end = getInt(starts, set + 1);
    let share: f64 = 0;
    let observed: f64 = 0;
    for (; to < entries && rowAt(list, to) < end; to++) {
      share += get(means, rowAt(list, to));
      observed += get(outcome, rowAt(list, to)) * valueAt(values, to);
    }
    const total = get(totals, set);
    const hasZeros = to - from < end - start;
    if (total === 0 || !(hasZeros || values)) continue;
    if (hasSeveralCases(set)) {
      addSeveralCases(set, from, to, out);
      continue;
    }
    observed *= get(weights, start);
    let zeroFactor = f64(hasZeros);
    if (!isTame) {
      const top = shiftFactors(from, to, hasZeros);
      if (hasZeros) zeroFactor = Math.exp(-top);
      loss += total * top;
    }
    const rest = share < 1 ? zeroFactor * (1 - share) : 0;
    let sum = rest + 1e-200;
    let mean: f64 = 0;
    for (let k = from; k < to; k++) {
      const part = get(means, rowAt(list, k)) * factorAt(k);
      sum += part;
      mean += part * valueAt(values, k);
    }
    const scale = 1 / sum;
    mean *= scale;
    let squares = rest * mean * mean;
    for (let k = from; k < to; k++) {
      const row = rowAt(list, k);
      const deviation = valueAt(values, k) - mean;
      const part = get(means, row) * factorAt(k);
      squares += part * deviation * deviation;
      if (adjusterCount === 0) continue;
      const others = get(means, row) * zeroFactor;
      addToAdjusters(row, total * scale * (others - part), total * scale * (part * deviation + others * mean));
    }
    information += total * scale * squares;
    score += observed - total * mean;
    loss -= beta * observed;
    if (total !== 1) loss += total * Math.log(sum);
    else if (product > 1e-100 && product < 1e100) product *= sum;
    else {
      loss += Math.log(product);
      product = sum;
    }
  }
  addOwnSums(out, loss + Math.log(product), score, information);
}

function addRows(entries: i32, out: usize): void {
  let product: f64 = 1;
  let loss: f64 = 0;
  let score: f64 = 0;
  let information: f64 = 0;
  for (let k = 0; k < entries; k++) {
    const row = rowAt(list, k);
    const weight = get(weights, row);
    if (weight === 0) continue;
    const x = valueAt(values, k);
    const before = get(means, row);
    let change = beta * x;
    let variance: f64 = 1;
    if (law === NORMAL) loss += change * (0.5 * weight * change - get(residual, row));
    else if (law === BERNOULLI) {
      const top = isTame ? 0 : shiftFactors(k, k + 1, true);
      const no = (before < 1 ? 1 - before : 0) * (isTame ? 1 : Math.exp(-top));
      const yes = before * factorAt(k);
      const sum = no + yes + 1e-200;
      const scale = 1 / sum;
      change = yes * scale - before;
      variance = yes * scale * no * scale;
      loss += weight * (top - beta * x * get(outcome, row));
      if (weight !== 1) loss += weight * Math.log(sum);
      else if (product > 1e-100 && product < 1e100) product *= sum;
      else {
        loss += Math.log(product);
        product = sum;
      }
    } else {
      variance = before * factorAt(k);
      change = variance - before;
      loss += weight * (change - beta * x * get(outcome, row));
    }
    score += x * (get(residual, row) - weight * change);
    information += weight * variance * x * x;
    addToAdjusters(row, -weight * change, weight * variance * x);
  }
  addOwnSums(out, loss + Math.log(product), score, information);
}

/**
 * Adds to a record for each column, `width` apart, as scan-layout.ts lays it out. The adjusters keep their coefficients.
 * Only those of `useAdjusters` get their sums, and the feature gets its own along with the first of them.
 */
export function singleFeatureSums(table: usize, count: i32, betas: usize, out: usize, width: i32): void {
  for (let column = 0; column < count; column++) {
    let entries = boundCount(table, column);
    if (entries === 0) continue;
    list = entries < 0 ? 0 : boundData(table, column);
    values = entries < 0 ? boundData(table, column) : boundValues(table, column);
    if (entries < 0) entries = rows;
    beta = get(betas, column);
    const record = advance(out, column * width);
    adjusterSums = advance(record, BY_ADJUSTER + 2 * firstAdjuster);
    writeFactors(entries);
    if (sets > 0) addSets(entries, record);
    else addRows(entries, record);
  }
}
