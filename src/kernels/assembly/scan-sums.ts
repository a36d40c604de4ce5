// The likelihood and its derivatives where one feature x, with a coefficient β, is added to the null model.
//
// Only the rows where x is not 0 change their η, so a sparse column costs its entries and no more. In a set with the
// total N and the null shares π, the shares become π·e^{βx}/D, where D = 1 + Σ π(e^{βx} − 1) is a sum over those rows.
// The loss changes by N log D − β x·y. An adjuster z has been centred so that Σ πz = 0, which turns a sum over the set's
// other rows into one over the entries too.
import { BERNOULLI, NORMAL } from '../scan-layout';
import { advance, boundCount, get, getInt, getRow, put } from './access';
import {
  addOwnSums,
  addToAdjusters,
  beta,
  factorAt,
  isInRange,
  list,
  openColumn,
  shiftFactors,
  values,
} from './scan-column';
import {
  adjusterCount,
  anyHasSeveralCases,
  hasSeveralCases,
  law,
  means,
  outcome,
  residual,
  rowAt,
  scratch,
  setOf,
  sets,
  starts,
  totals,
  valueAt,
  weights,
} from './scan-null';
import { addSeveralCases } from './scan-several-cases';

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
    if (!isInRange) {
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

/** Within this of 0, a flag's β keeps the rounding of 1 − Σπ out of sight. */
const MILD: f64 = 12;

/** The same for a flag, with no loop over a set's entries, whose length the processor cannot predict. */
function addFlagInSets(entries: i32, out: usize): void {
  const rows = list;
  const factor = factorAt(0);
  // For each set that has an entry: the entries' Σπ, and N.
  const pairs = scratch;
  let last = -1;
  let observed: f64 = 0;
  for (let k = 0, before = -1, share: f64 = 0; k < entries; k++) {
    const row = getRow(rows, k);
    const set = getInt(setOf, row);
    last += i32(set !== before);
    share = share * f64(i32(set === before)) + get(means, row);
    before = set;
    observed += get(weights, row) * get(outcome, row);
    put(pairs, 2 * last, share);
    put(pairs, 2 * last + 1, get(totals, set));
  }
  let product: f64 = 1;
  let loss = -beta * observed;
  let expected: f64 = 0;
  let information: f64 = 0;
  for (let k = 0; k <= last; k++) {
    const share = get(pairs, 2 * k);
    const total = get(pairs, 2 * k + 1);
    const sum = 1 - share + share * factor;
    const scale = 1 / sum;
    const mean = share * factor * scale;
    expected += total * mean;
    information += total * mean * (1 - share) * scale;
    put(pairs, 2 * k, total * scale * (1 - factor));
    put(pairs, 2 * k + 1, total * scale * (factor * (1 - mean) + mean));
    if (total !== 1) loss += total * Math.log(sum);
    else if (product > 1e-100 && product < 1e100) product *= sum;
    else {
      loss += Math.log(product);
      product = sum;
    }
  }
  addOwnSums(out, loss + Math.log(product), observed - expected, information);
  for (let k = 0, group = -1, before = -1; adjusterCount > 0 && k < entries; k++) {
    const row = getRow(rows, k);
    group += i32(getInt(setOf, row) !== before);
    before = getInt(setOf, row);
    addToAdjusters(row, get(means, row) * get(pairs, 2 * group), get(means, row) * get(pairs, 2 * group + 1));
  }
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
      const top = isInRange ? 0 : shiftFactors(k, k + 1, true);
      const no = (before < 1 ? 1 - before : 0) * (isInRange ? 1 : Math.exp(-top));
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
    if (boundCount(table, column) === 0) continue;
    const record = advance(out, column * width);
    const entries = openColumn(table, column, get(betas, column), record);
    if (sets === 0) addRows(entries, record);
    else if (values || anyHasSeveralCases || abs(beta) > MILD) addSets(entries, record);
    else addFlagInSets(entries, record);
  }
}
