import { add, advance, get, getInt, put, putInt } from './access';
import { cholesky, choleskySolve } from './cholesky';
import { minimiseAlong, takeLargest } from './descent';
import { gatherTriangle } from './matrices';
import { addScaled, dotRows } from './vectors';

// The proximal step of a block-diagonal matrix B, and its derivative. `terms` is as descent.ts describes it.
// Block u has the coefficients members[starts[u] … starts[u + 1] − 1], and its square of B at base[offsets[u]].

/** The most coefficients in a block. */
const MOST = 32;
const MAX_ROUNDS = 16;
const PIVOT_FLOOR: f64 = 1e-11;
/** Rows that wait to join a product together. */
const WAITING = 256;

/** Neither at a limit, nor held at 0 by its penalty. */
function isFree(j: i32, beta: usize, terms: usize, size: i32): bool {
  const value = get(beta, j);
  return (value !== 0 || get(terms, j) === 0) && value > get(terms, 2 * size + j) && value < get(terms, 3 * size + j);
}

/** Lists a block's free members, writes the Cholesky factor of their part of it with the ridge term, and counts them. */
function factorFree(
  matrix: usize,
  members: usize,
  count: i32,
  beta: usize,
  terms: usize,
  size: i32,
  free: usize,
  factor: usize,
): i32 {
  let n = 0;
  for (let a = 0; a < count; a++) if (isFree(getInt(members, a), beta, terms, size)) putInt(free, n++, a);
  gatherTriangle(matrix, count, free, n, factor);
  for (let a = 0; a < n; a++) add(factor, a * n + a, get(terms, size + getInt(members, getInt(free, a))));
  cholesky(factor, n, PIVOT_FLOOR);
  return n;
}

/** Newton's step on a block's free coefficients, as far as the first that reaches 0 or a limit. Keeps `scores` in step. */
function newtonInBlock(
  matrix: usize,
  members: usize,
  count: i32,
  beta: usize,
  scores: usize,
  terms: usize,
  size: i32,
  spare: usize,
): void {
  const free = spare;
  const step = advance(spare, MOST);
  const n = factorFree(matrix, members, count, beta, terms, size, free, advance(step, MOST));
  for (let a = 0; a < n; a++) {
    const j = getInt(members, getInt(free, a));
    put(
      step,
      a,
      get(scores, getInt(free, a)) - copysign(get(terms, j), get(beta, j)) - get(terms, size + j) * get(beta, j),
    );
  }
  choleskySolve(advance(step, MOST), n, step);
  let length: f64 = 1;
  let stopped = -1;
  let stoppedAt: f64 = 0;
  for (let a = 0; a < n; a++) {
    const j = getInt(members, getInt(free, a));
    const move = get(step, a);
    const stop = get(terms, j) > 0 && move * get(beta, j) < 0 ? 0 : get(terms, (move > 0 ? 3 : 2) * size + j);
    if (!(abs(stop - get(beta, j)) < length * abs(move))) continue;
    length = (stop - get(beta, j)) / move;
    stopped = a;
    stoppedAt = stop;
  }
  for (let a = 0; a < n; a++) {
    const j = getInt(members, getInt(free, a));
    const next = a === stopped ? stoppedAt : get(beta, j) + length * get(step, a);
    addScaled(scores, advance(matrix, getInt(free, a) * count), get(beta, j) - next, count);
    put(beta, j, next);
  }
}

/** Minimises over one block, whose columns may be all but equal: descent finds the signs, and Newton's step the values. */
function minimiseBlock(
  matrix: usize,
  members: usize,
  count: i32,
  beta: usize,
  scores: usize,
  terms: usize,
  size: i32,
  goal: f64,
  spare: usize,
): void {
  for (let round = 0; round < MAX_ROUNDS; round++) {
    takeLargest();
    for (let a = 0; a < count; a++) {
      const change = minimiseAlong(getInt(members, a), beta, get(scores, a), get(matrix, a * count + a), terms, size);
      if (change !== 0) addScaled(scores, advance(matrix, a * count), -change, count);
    }
    if (takeLargest() <= goal) return;
    newtonInBlock(matrix, members, count, beta, scores, terms, size, spare);
  }
}

/**
 * Moves β to the minimum of the penalty plus a quadratic with the Hessian B and the score `score`. Keeps `score` in step,
 * and writes the move to `moves`. Blocks are solved to `goal` tolerances.
 */
export function proximalStep(
  starts: usize,
  members: usize,
  offsets: usize,
  count: i32,
  base: usize,
  beta: usize,
  score: usize,
  moves: usize,
  terms: usize,
  size: i32,
  goal: f64,
  spare: usize,
): void {
  const scores = spare;
  for (let block = 0; block < count; block++) {
    const own = members + (usize(getInt(starts, block)) << 2);
    const n = getInt(starts, block + 1) - getInt(starts, block);
    const matrix = advance(base, getInt(offsets, block));
    if (n === 1) {
      const j = getInt(own, 0);
      const change = minimiseAlong(j, beta, get(score, j), get(matrix, 0), terms, size);
      put(moves, j, change);
      add(score, j, -change * get(matrix, 0));
      continue;
    }
    for (let a = 0; a < n; a++) {
      put(scores, a, get(score, getInt(own, a)));
      put(moves, getInt(own, a), -get(beta, getInt(own, a)));
    }
    minimiseBlock(matrix, own, n, beta, scores, terms, size, goal, advance(scores, MOST));
    for (let a = 0; a < n; a++) {
      put(score, getInt(own, a), get(scores, a));
      add(moves, getInt(own, a), get(beta, getInt(own, a)));
    }
  }
  takeLargest();
}

function addProducts(columns: usize, rows: i32, width: i32, out: usize): void {
  for (let a = 0; a < width; a++)
    dotRows(advance(out, a * width), columns, WAITING, advance(columns, a * WAITING), a + 1, rows);
}

/** Adds the lower triangle of FᵀB⁻¹F over the free coefficients to `out`. F has `width` columns, one after another. */
export function addFreeProducts(
  starts: usize,
  members: usize,
  offsets: usize,
  count: i32,
  base: usize,
  factors: usize,
  width: i32,
  beta: usize,
  terms: usize,
  size: i32,
  out: usize,
  spare: usize,
): void {
  const free = spare;
  const factor = advance(spare, MOST);
  // L⁻¹F, column by column
  const solved = advance(factor, MOST * MOST);
  let rows = 0;
  for (let block = 0; block < count; block++) {
    const own = members + (usize(getInt(starts, block)) << 2);
    const n = getInt(starts, block + 1) - getInt(starts, block);
    const matrix = advance(base, getInt(offsets, block));
    if (rows + n > WAITING) {
      addProducts(solved, rows, width, out);
      rows = 0;
    }
    if (n === 1) {
      const j = getInt(own, 0);
      if (!isFree(j, beta, terms, size)) continue;
      const scale = 1 / sqrt(get(matrix, 0) + get(terms, size + j));
      for (let t = 0; t < width; t++) put(solved, t * WAITING + rows, scale * get(factors, t * size + j));
      rows++;
      continue;
    }
    const found = factorFree(matrix, own, n, beta, terms, size, free, factor);
    for (let a = 0; a < found; a++) {
      const j = getInt(own, getInt(free, a));
      const scale = 1 / get(factor, a * found + a);
      for (let t = 0; t < width; t++) {
        let value = get(factors, t * size + j);
        for (let b = 0; b < a; b++) value -= get(factor, a * found + b) * get(solved, t * WAITING + rows + b);
        put(solved, t * WAITING + rows + a, scale * value);
      }
    }
    rows += found;
  }
  addProducts(solved, rows, width, out);
}

/** out = B · vector */
export function multiplyBlocks(
  starts: usize,
  members: usize,
  offsets: usize,
  count: i32,
  base: usize,
  vector: usize,
  out: usize,
): void {
  for (let block = 0; block < count; block++) {
    const end = getInt(starts, block + 1);
    let at = getInt(offsets, block);
    for (let a = getInt(starts, block); a < end; a++) {
      let sum: f64 = 0;
      for (let b = getInt(starts, block); b < end; b++) sum += get(base, at++) * get(vector, getInt(members, b));
      put(out, getInt(members, a), sum);
    }
  }
}
