import { advance, getInt } from './access';

/** Gives each row its set's value. */
export function spreadOverRows(bySet: usize, starts: usize, sets: i32, byRow: usize): void {
  for (let set = 0; set < sets; set++) {
    const value = getInt(bySet, set);
    for (let row = getInt(starts, set); row < getInt(starts, set + 1); row++)
      store<i32>(byRow + (usize(row) << 2), value);
  }
}

/** out = the weights of the rows in `fold` (with `held`) or outside it, and 0 for the others. */
export function maskWeights(weights: usize, folds: usize, fold: i32, held: bool, stride: i32, out: usize): void {
  const wanted = i32x4.splat(fold);
  const flip = i32x4.splat(held ? 0 : -1);
  for (let row = 0; row < stride; row += 4) {
    const kept = v128.xor(i32x4.eq(v128.load(folds + (usize(row) << 2)), wanted), flip);
    const from = advance(weights, row);
    v128.store(advance(out, row), v128.and(v128.load(from), i64x2.extend_low_i32x4_s(kept)));
    v128.store(advance(out, row), v128.and(v128.load(from, 16), i64x2.extend_high_i32x4_s(kept)), 16);
  }
}
