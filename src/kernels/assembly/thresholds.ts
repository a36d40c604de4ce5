import { advance, get, getInt, put } from './access';

/** Shell sort: sets are mostly tiny, and now and then have thousands of rows. */
function sort(values: usize, count: i32): void {
  let gap = 1;
  while (gap * 9 < count) gap = gap * 3 + 1;
  for (; gap > 0; gap /= 3) {
    for (let i = gap; i < count; i++) {
      const value = get(values, i);
      let j = i;
      for (; j >= gap && get(values, j - gap) > value; j -= gap) put(values, j, get(values, j - gap));
      put(values, j, value);
    }
  }
}

/** The smallest of the set's own η that minimises the errors of "case if η > t". Sorts the cases and the controls. */
function bestThreshold(cases: usize, m: i32, controls: usize, n: i32): f64 {
  sort(cases, m);
  sort(controls, n);
  let best: f64 = 0;
  let fewest = m + n + 1;
  let missed = 0;
  let cleared = 0;
  while (missed < m || cleared < n) {
    const takeCase = cleared === n || (missed < m && get(cases, missed) < get(controls, cleared));
    const candidate = takeCase ? get(cases, missed++) : get(controls, cleared++);
    while (missed < m && get(cases, missed) === candidate) missed++;
    while (cleared < n && get(controls, cleared) === candidate) cleared++;
    if (missed + n - cleared < fewest) {
      fewest = missed + n - cleared;
      best = candidate;
    }
  }
  return best;
}

/** With one case, only the two highest controls matter: the second serves where the case lies between them. */
function singleCaseThreshold(eta: usize, rows: i32): f64 {
  let highest = v128.load64_splat(advance(eta, 1));
  let second = f64x2.splat(Infinity);
  if (rows > 2) second = f64x2.neg(second);
  for (let i = 2; i < rows; i++) {
    const value = v128.load64_splat(advance(eta, i));
    second = f64x2.pmax(second, f64x2.pmin(highest, value));
    highest = f64x2.pmax(highest, value);
  }
  const own = v128.load64_splat(eta);
  return f64x2.extract_lane(
    v128.bitselect(second, highest, v128.and(f64x2.lt(second, own), f64x2.le(own, highest))),
    0,
  );
}

/** Writes one threshold for each set, and reorders η within sets. */
export function setThresholds(eta: usize, starts: usize, cases: usize, sets: i32, out: usize): void {
  for (let set = 0; set < sets; set++) {
    const start = getInt(starts, set);
    const m = getInt(cases, set);
    const rows = getInt(starts, set + 1) - start;
    const own = advance(eta, start);
    put(out, set, m === 1 ? singleCaseThreshold(own, rows) : bestThreshold(own, m, advance(own, m), rows - m));
  }
}
