// exp η for the conditional likelihoods, which a shift of η within a set does not change.
// Set k has rows starts[k] … starts[k + 1] − 1.
import { advance, get, getInt, put } from './access';
import { expInPlace } from './exp';

/** Within this of 0, η needs no shift to keep its exponentials in range, and no chance is below `LEAST_CHANCE`. */
const MAX_UNSHIFTED: f64 = 100;
export const LEAST_CHANCE: f64 = 1e-100;

export function highestOf(eta: usize, start: i32, end: i32): f64 {
  let highest = v128.load64_splat(advance(eta, start));
  for (let i = start + 1; i < end; i++) highest = f64x2.pmax(highest, v128.load64_splat(advance(eta, i)));
  return f64x2.extract_lane(highest, 0);
}

/** Copies η; less each set's highest, unless all of it is within `MAX_UNSHIFTED` of 0. */
function copyExponents(eta: usize, starts: usize, sets: i32, out: usize): void {
  const rows = getInt(starts, sets);
  const limit = f64x2.splat(MAX_UNSHIFTED);
  let inRange = f64x2.le(f64x2.abs(v128.load64_splat(advance(eta, rows - 1))), limit);
  put(out, rows - 1, get(eta, rows - 1));
  for (let at: usize = 0; at < usize(rows & ~1) << 3; at += 16) {
    const pair = v128.load(eta + at);
    inRange = v128.and(inRange, f64x2.le(f64x2.abs(pair), limit));
    v128.store(out + at, pair);
  }
  if (i64x2.all_true(inRange)) return;
  for (let set = 0; set < sets; set++) {
    const top = highestOf(eta, getInt(starts, set), getInt(starts, set + 1));
    for (let i = getInt(starts, set); i < getInt(starts, set + 1); i++) put(out, i, get(eta, i) - top);
  }
}

/** Writes exp η, up to a factor for each set that keeps it in range. There must be at least one set. */
export function writeExponentials(eta: usize, starts: usize, sets: i32, out: usize): void {
  copyExponents(eta, starts, sets, out);
  const rows = getInt(starts, sets);
  expInPlace(out, rows);
  if (rows & 1) put(out, rows, 0);
}
