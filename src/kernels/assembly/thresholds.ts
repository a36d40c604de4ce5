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

/** Writes one threshold for each set, and reorders η within sets. */
export function setThresholds(eta: usize, starts: usize, cases: usize, sets: i32, out: usize): void {
  for (let set = 0; set < sets; set++) {
    const start = getInt(starts, set);
    const m = getInt(cases, set);
    put(out, set, bestThreshold(advance(eta, start), m, advance(eta, start + m), getInt(starts, set + 1) - start - m));
  }
}
