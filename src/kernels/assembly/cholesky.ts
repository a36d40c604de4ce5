import { advance, get, laneSum, plusProduct, put } from './access';
import { addScaled, dot } from './vectors';

/** Finishes columns 0 … first − 1 of the four rows from `first`, which share each load of an earlier row. */
function eliminateFour(matrix: usize, size: i32, first: i32): void {
  const a = advance(matrix, first * size);
  const b = advance(a, size);
  const c = advance(b, size);
  const d = advance(c, size);
  for (let j = 0; j < first; j++) {
    const row = advance(matrix, j * size);
    let sa = f64x2.splat(0);
    let sb = sa;
    let sc = sa;
    let sd = sa;
    for (let at: usize = 0; at < usize(j & ~1) << 3; at += 16) {
      const x = v128.load(row + at);
      sa = plusProduct(sa, x, v128.load(a + at));
      sb = plusProduct(sb, x, v128.load(b + at));
      sc = plusProduct(sc, x, v128.load(c + at));
      sd = plusProduct(sd, x, v128.load(d + at));
    }
    const odd = j & 1 ? get(row, j - 1) : 0;
    const before = j & ~1;
    const inverse = 1 / get(row, j);
    put(a, j, (get(a, j) - laneSum(sa) - odd * get(a, before)) * inverse);
    put(b, j, (get(b, j) - laneSum(sb) - odd * get(b, before)) * inverse);
    put(c, j, (get(c, j) - laneSum(sc) - odd * get(c, before)) * inverse);
    put(d, j, (get(d, j) - laneSum(sd) - odd * get(d, before)) * inverse);
  }
}

/**
 * Overwrites the lower triangle with L, where L·Lᵀ is the matrix. A pivot below `floor` times its diagonal entry is
 * raised to that, so a singular matrix gives long but finite steps.
 */
export function cholesky(matrix: usize, size: i32, floor: f64): void {
  let done = 0;
  for (let i = 0; i < size; i++) {
    if ((i & 3) === 0) {
      done = i + 4 <= size ? i : 0;
      if (done) eliminateFour(matrix, size, i);
    }
    const row = advance(matrix, i * size);
    for (let j = done; j < i; j++) {
      const above = advance(matrix, j * size);
      put(row, j, (get(row, j) - dot(row, above, j)) / get(above, j));
    }
    put(row, i, sqrt(max(get(row, i) - dot(row, row, i), floor * get(row, i))));
  }
}

/** Overwrites the vector with (L·Lᵀ)⁻¹ times it. */
export function choleskySolve(factor: usize, size: i32, vector: usize): void {
  for (let i = 0; i < size; i++) {
    const row = advance(factor, i * size);
    put(vector, i, (get(vector, i) - dot(row, vector, i)) / get(row, i));
  }
  for (let i = size - 1; i >= 0; i--) {
    const row = advance(factor, i * size);
    put(vector, i, get(vector, i) / get(row, i));
    addScaled(vector, row, -get(vector, i), i);
  }
}
