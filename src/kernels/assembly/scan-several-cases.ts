// One feature's sums in a set with several cases. several-cases.ts gives the set's likelihood as a Fourier sum, whose
// term k is a product over the rows of z = q + p·e^{it}. A coefficient β multiplies p by e^{βx}, so where few rows have an
// entry, the null model's terms are updated at those rows alone. Within a term the rows are independent, and row i is a
// case with the complex "chance" a = p·e^{it}/z, from which the means and covariances follow.
import { add, advance, get, getInt, padded, put } from './access';
import { chanceOf, drawOf, pairAt, quotient, realProduct, times } from './complex';
import { addOwnSums, addToAdjusters, adjusterSums, beta, factorAt, isInRange, list, values } from './scan-column';
import {
  adjusterCount,
  adjusterTermsOf,
  cases,
  eta,
  LARGE_SET,
  losses,
  outcome,
  residual,
  rowAt,
  rows,
  scratch,
  starts,
  termsOf,
  valueAt,
  weights,
} from './scan-null';
import { prepareSet, setHessianTimes, setResiduals } from './several-cases';

function addWholeSet(set: i32, from: i32, to: i32, out: usize): void {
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

/** Returns false, having added nothing, where β moves the number of cases too far for the null model's terms. */
function addByUpdate(set: i32, from: i32, to: i32, out: usize): bool {
  const start = getInt(starts, set);
  const weight = get(weights, start);
  const record = termsOf(set);
  const count = i32(get(record, 0));
  const variance = get(record, 1);
  const terms = advance(record, 2);
  const chances = advance(terms, 4 * count);
  // For each term: the term itself, and the mean and variance of x·y within it.
  const moved = advance(scratch, padded(rows));
  for (let k = 0; k < count; k++) {
    v128.store(advance(moved, 6 * k), pairAt(terms, 2 * k + 1));
    v128.store(advance(moved, 6 * k + 2), f64x2.splat(0));
    v128.store(advance(moved, 6 * k + 4), f64x2.splat(0));
  }
  let loss: f64 = 0;
  let observed: f64 = 0;
  let shift: f64 = 0;
  let varianceLost: f64 = 0;
  let varianceGained: f64 = 0;
  for (let entry = from; entry < to; entry++) {
    const row = rowAt(list, entry);
    const x = f64x2.splat(valueAt(values, entry));
    const p = get(chances, 2 * (row - start));
    const q = get(chances, 2 * (row - start) + 1);
    const sum = p * factorAt(entry) + q;
    const newP = (p * factorAt(entry)) / sum;
    const newQ = q / sum;
    loss += Math.log(sum);
    observed += get(outcome, row) * valueAt(values, entry);
    shift += newP - p;
    varianceLost += p * q;
    varianceGained += newP * newQ;
    for (let k = 0; k < count; k++) {
      const turn = pairAt(terms, 2 * k);
      const at = advance(moved, 6 * k);
      const a = chanceOf(newP, newQ, turn);
      const xa = f64x2.mul(x, a);
      v128.store(at, times(v128.load(at), quotient(drawOf(newP, newQ, turn), drawOf(p, q, turn))));
      v128.store(at, f64x2.add(v128.load(at, 16), xa), 16);
      v128.store(at, f64x2.add(v128.load(at, 32), f64x2.sub(f64x2.mul(x, xa), times(xa, xa))), 32);
    }
  }
  let total: f64 = 0;
  let mean: f64 = 0;
  for (let k = 0; k < count; k++) {
    total += get(moved, 6 * k);
    mean += realProduct(pairAt(moved, 3 * k), pairAt(moved, 3 * k + 1));
  }
  // These keep the errors of the sum's spacing and of its dropped terms below 1e-6. With a variance under 20 none is dropped.
  const isNear = abs(shift) <= 2 + 2 * sqrt(variance) && varianceGained <= 2 + variance / 2 && total > 1e-4;
  if (!isNear || (variance > 20 && varianceLost > 0.3 * variance)) return false;
  mean /= total;
  const scale = weight / total;
  let squares: f64 = 0;
  for (let k = 0; k < count; k++) {
    add(moved, 6 * k + 2, -mean);
    const deviation = pairAt(moved, 3 * k + 1);
    squares += realProduct(pairAt(moved, 3 * k), f64x2.add(times(deviation, deviation), pairAt(moved, 3 * k + 2)));
  }
  addOwnSums(out, weight * (loss + Math.log(total) - beta * observed), weight * (observed - mean), scale * squares);
  if (adjusterCount > 0) addUpdatedAdjusters(set, from, to, moved, scale);
  return true;
}

/** An adjuster's mean within a term is the null model's, and what the entries change. Over all terms, the null mean is 0. */
function addUpdatedAdjusters(set: i32, from: i32, to: i32, moved: usize, scale: f64): void {
  const count = i32(get(termsOf(set), 0));
  const terms = advance(termsOf(set), 2);
  const chances = advance(terms, 4 * count);
  const start = getInt(starts, set);
  for (let adjuster = 0; adjuster < adjusterCount; adjuster++) {
    for (let k = 0; k < count; k++) {
      const part = times(pairAt(moved, 3 * k), pairAt(adjusterTermsOf(set, adjuster), k));
      add(adjusterSums, 2 * adjuster, -scale * f64x2.extract_lane(part, 0));
      add(adjusterSums, 2 * adjuster + 1, scale * realProduct(part, pairAt(moved, 3 * k + 1)));
    }
  }
  for (let entry = from; entry < to; entry++) {
    const row = rowAt(list, entry);
    const p = get(chances, 2 * (row - start));
    const q = get(chances, 2 * (row - start) + 1);
    let meanChange: f64 = 0;
    let covariance: f64 = 0;
    for (let k = 0; k < count; k++) {
      const term = pairAt(moved, 3 * k);
      const a = chanceOf(p * factorAt(entry), q, pairAt(terms, 2 * k));
      const change = times(term, f64x2.sub(a, chanceOf(p, q, pairAt(terms, 2 * k))));
      meanChange += f64x2.extract_lane(change, 0);
      covariance += realProduct(change, pairAt(moved, 3 * k + 1));
      covariance += valueAt(values, entry) * realProduct(term, f64x2.sub(a, times(a, a)));
    }
    addToAdjusters(row, -scale * meanChange, scale * covariance);
  }
}

/** For entries `from` … `to` − 1, which are all that the column has in this set. */
export function addSeveralCases(set: i32, from: i32, to: i32, out: usize): void {
  const size = getInt(starts, set + 1) - getInt(starts, set);
  const isFew = size >= LARGE_SET && 3 * (to - from) <= size && isInRange;
  if (!(isFew && addByUpdate(set, from, to, out))) addWholeSet(set, from, to, out);
}
