import {
  add,
  advance,
  boundCount,
  boundData,
  boundValues,
  get,
  getInt,
  getRow,
  laneSum,
  padded,
  plusProduct,
  put,
} from './access';

// Within a set, values are taken relative to the first row's, so that a constant column gives exactly zero.

function denseWithin(x: usize, d: usize, starts: usize, sets: i32, inverseTotals: usize, enough: f64): f64 {
  let within: f64 = 0;
  for (let set = 0; set < sets && !(within > enough); set++) {
    const start = getInt(starts, set);
    const end = getInt(starts, set + 1);
    const reference = get(x, start);
    let sum: f64 = 0;
    let squares: f64 = 0;
    for (let i = start + 1; i < end; i++) {
      const gap = get(x, i) - reference;
      const weighted = get(d, i) * gap;
      sum += weighted;
      squares += weighted * gap;
    }
    within += squares - sum * sum * get(inverseTotals, set);
  }
  return within;
}

function sparseWithin(
  rows: usize,
  values: usize,
  count: i32,
  d: usize,
  starts: usize,
  setOfRow: usize,
  inverseTotals: usize,
  enough: f64,
): f64 {
  let within: f64 = 0;
  let k = 0;
  while (k < count && !(within > enough)) {
    const set = getInt(setOfRow, getRow(rows, k));
    const end = getInt(starts, set + 1);
    const last = k + end - getInt(starts, set) - 1;
    const hasNoZero = last < count && getRow(rows, last) < end;
    const reference = hasNoZero ? (values ? get(values, k) : 1) : 0;
    let sum: f64 = 0;
    let squares: f64 = 0;
    for (; k < count && getRow(rows, k) < end; k++) {
      const gap = (values ? get(values, k) : 1) - reference;
      const weighted = get(d, getRow(rows, k)) * gap;
      sum += weighted;
      squares += weighted * gap;
    }
    within += squares - sum * sum * get(inverseTotals, set);
  }
  return within;
}

/** Writes each row's set, and each set's 1 / Σd. */
export function indexSets(d: usize, starts: usize, sets: i32, setOfRow: usize, inverseTotals: usize): void {
  for (let set = 0; set < sets; set++) {
    let total: f64 = 0;
    for (let i = getInt(starts, set); i < getInt(starts, set + 1); i++) {
      total += get(d, i);
      store<i32>(setOfRow + (usize(i) << 2), set);
    }
    put(inverseTotals, set, total > 1e-300 ? 1 / total : 0);
  }
}

/** The three moments of a flag without a branch. Where it is constant within sets, the third is rounding and not 0. */
function addFlagMoments(rows: usize, count: i32, d: usize, setOfRow: usize, inverseTotals: usize, out: usize): void {
  let sum: f64 = 0;
  let between: f64 = 0;
  let inSet = f64x2.splat(0);
  let last = -1;
  for (let k = 0; k < count; k++) {
    const weight = get(d, getRow(rows, k));
    const set = getInt(setOfRow, getRow(rows, k));
    const before = f64x2.extract_lane(v128.and(inSet, i64x2.splat(-i64(set === last))), 0);
    // (before + weight)² − before²
    between += weight * get(inverseTotals, set) * (2 * before + weight);
    inSet = f64x2.splat(before + weight);
    sum += weight;
    last = set;
  }
  add(out, 0, sum);
  add(out, 1, sum);
  add(out, 2, sum - between);
}

/**
 * Adds Σ d·x, Σ d·x² and Σ d·(x − its set's d-weighted mean)² to out[column · outStride + 0, 1, 2]. With no sets the
 * third is left alone, and it stops early once it is past `enough`. `indexSets` must have seen the same d.
 */
export function columnMoments(
  table: usize,
  count: i32,
  d: usize,
  rows: i32,
  starts: usize,
  sets: i32,
  enough: f64,
  setOfRow: usize,
  inverseTotals: usize,
  out: usize,
  outStride: i32,
): void {
  for (let column = 0; column < count; column++) {
    const to = advance(out, column * outStride);
    const data = boundData(table, column);
    const entries = boundCount(table, column);
    if (entries < 0) {
      let sums = f64x2.splat(0);
      let squares = sums;
      for (let at: usize = 0; at < usize(padded(rows)) << 3; at += 16) {
        const x = v128.load(data + at);
        const weighted = f64x2.mul(v128.load(d + at), x);
        sums = f64x2.add(sums, weighted);
        squares = plusProduct(squares, weighted, x);
      }
      add(to, 0, laneSum(sums));
      add(to, 1, laneSum(squares));
      if (sets) add(to, 2, denseWithin(data, d, starts, sets, inverseTotals, enough));
      continue;
    }
    const values = boundValues(table, column);
    if (sets && !values && enough > 0) {
      addFlagMoments(data, entries, d, setOfRow, inverseTotals, to);
      continue;
    }
    let sum: f64 = 0;
    let square: f64 = 0;
    for (let k = 0; k < entries; k++) {
      const x = values ? get(values, k) : 1;
      const weighted = get(d, getRow(data, k)) * x;
      sum += weighted;
      square += weighted * x;
    }
    add(to, 0, sum);
    add(to, 1, square);
    if (sets) add(to, 2, sparseWithin(data, values, entries, d, starts, setOfRow, inverseTotals, enough));
  }
}

/** out = (diag(d) − d·dᵀ / Σd) x within each set. */
export function centreWithinSets(x: usize, d: usize, starts: usize, sets: i32, out: usize): void {
  for (let set = 0; set < sets; set++) {
    const start = getInt(starts, set);
    const end = getInt(starts, set + 1);
    const reference = get(x, start);
    let total = get(d, start);
    let sum: f64 = 0;
    for (let i = start + 1; i < end; i++) {
      total += get(d, i);
      sum += get(d, i) * (get(x, i) - reference);
    }
    const mean = total > 1e-300 ? sum / total : 0;
    for (let i = start; i < end; i++) put(out, i, get(d, i) * (get(x, i) - reference - mean));
  }
}
