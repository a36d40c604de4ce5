import { add, advance, get, getInt, plusProduct, put } from './access';

/** Copies the lower triangle of the rows and columns `indices` into a smaller matrix. */
export function gatherTriangle(matrix: usize, size: i32, indices: usize, count: i32, out: usize): void {
  for (let a = 0; a < count; a++) {
    const from = advance(matrix, getInt(indices, a) * size);
    const to = advance(out, a * count);
    for (let b = 0; b <= a; b++) put(to, b, get(from, getInt(indices, b)));
  }
}

/** matrix += aFactor·a·aᵀ + bFactor·b·bᵀ. Rounding is not allowed to take a diagonal entry to 0 or below. */
export function updateRankTwo(matrix: usize, size: i32, a: usize, aFactor: f64, b: usize, bFactor: f64): void {
  for (let k = 0; k < size; k++) {
    const row = advance(matrix, k * size);
    const before = get(row, k);
    const first = get(a, k) * aFactor;
    const second = get(b, k) * bFactor;
    const firsts = f64x2.splat(first);
    const seconds = f64x2.splat(second);
    for (let at: usize = 0; at < usize(size & ~1) << 3; at += 16) {
      const change = plusProduct(f64x2.mul(firsts, v128.load(a + at)), seconds, v128.load(b + at));
      v128.store(row + at, f64x2.add(v128.load(row + at), change));
    }
    if (size & 1) add(row, size - 1, first * get(a, size - 1) + second * get(b, size - 1));
    put(row, k, max(get(row, k), 1e-12 * before));
  }
}
