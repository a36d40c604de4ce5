import { add, advance, boundCount, boundData, boundValues, get, getRow, plusProduct } from './access';
import { addFourScaled, addScaled } from './vectors';

// Every row adds its terms one at a time in column order, so η has the same bits as a plain loop gives it.

/** `ba` … `bd` each point at two coefficients, for η and for the vector that follows it. */
function addFourToTwo(
  eta: usize,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  ba: usize,
  bb: usize,
  bc: usize,
  bd: usize,
  end: usize,
): void {
  const a0 = v128.load64_splat(ba);
  const a1 = v128.load64_splat(ba, 8);
  const b0 = v128.load64_splat(bb);
  const b1 = v128.load64_splat(bb, 8);
  const c0 = v128.load64_splat(bc);
  const c1 = v128.load64_splat(bc, 8);
  const d0 = v128.load64_splat(bd);
  const d1 = v128.load64_splat(bd, 8);
  const next = eta + end;
  for (let at: usize = 0; at < end; at += 16) {
    let x = v128.load(a + at);
    let first = plusProduct(v128.load(eta + at), x, a0);
    let second = plusProduct(v128.load(next + at), x, a1);
    x = v128.load(b + at);
    first = plusProduct(first, x, b0);
    second = plusProduct(second, x, b1);
    x = v128.load(c + at);
    first = plusProduct(first, x, c0);
    second = plusProduct(second, x, c1);
    x = v128.load(d + at);
    v128.store(eta + at, plusProduct(first, x, d0));
    v128.store(next + at, plusProduct(second, x, d1));
  }
}

function addSparse(eta: usize, rows: usize, values: usize, count: i32, beta: f64): void {
  if (values) {
    for (let k = 0; k < count; k++) add(eta, getRow(rows, k), get(values, k) * beta);
    return;
  }
  const end = rows + (usize(count) << 1);
  let at = rows;
  for (; at + 8 <= end; at += 8) {
    add(eta, i32(load<u16>(at)), beta);
    add(eta, i32(load<u16>(at, 2)), beta);
    add(eta, i32(load<u16>(at, 4)), beta);
    add(eta, i32(load<u16>(at, 6)), beta);
  }
  for (; at < end; at += 2) add(eta, i32(load<u16>(at)), beta);
}

function nextInUse(from: i32, count: i32, betas: usize, betaStride: i32, vectorCount: i32): i32 {
  for (let column = from; column < count; column++) {
    for (let v = 0; v < vectorCount; v++) if (get(betas, column * betaStride + v) !== 0) return column;
  }
  return count;
}

/** η[v] += Σ_column betas[column · betaStride + v] · x[column], for `vectorCount` vectors `stride` apart. */
export function addPredictions(
  table: usize,
  count: i32,
  betas: usize,
  betaStride: i32,
  vectorCount: i32,
  eta: usize,
  stride: i32,
): void {
  const end = usize(stride) << 3;
  let a = nextInUse(0, count, betas, betaStride, vectorCount);
  while (a < count) {
    const entries = boundCount(table, a);
    const ba = advance(betas, a * betaStride);
    const b = nextInUse(a + 1, count, betas, betaStride, vectorCount);
    const c = entries < 0 ? nextInUse(b + 1, count, betas, betaStride, vectorCount) : count;
    const d = nextInUse(c + 1, count, betas, betaStride, vectorCount);
    const xa = boundData(table, a);
    if (d < count && (boundCount(table, b) & boundCount(table, c) & boundCount(table, d)) < 0) {
      const xb = boundData(table, b);
      const xc = boundData(table, c);
      const xd = boundData(table, d);
      const bb = advance(betas, b * betaStride);
      const bc = advance(betas, c * betaStride);
      const bd = advance(betas, d * betaStride);
      let v = 0;
      for (; v + 2 <= vectorCount; v += 2) {
        const to = advance(eta, v * stride);
        addFourToTwo(to, xa, xb, xc, xd, advance(ba, v), advance(bb, v), advance(bc, v), advance(bd, v), end);
      }
      if (v < vectorCount) {
        const to = advance(eta, v * stride);
        addFourScaled(to, xa, xb, xc, xd, get(ba, v), get(bb, v), get(bc, v), get(bd, v), stride);
      }
      a = nextInUse(d + 1, count, betas, betaStride, vectorCount);
      continue;
    }
    for (let v = 0; v < vectorCount; v++) {
      const beta = get(ba, v);
      if (beta === 0) continue;
      if (entries < 0) addScaled(advance(eta, v * stride), xa, beta, stride);
      else addSparse(advance(eta, v * stride), xa, boundValues(table, a), entries, beta);
    }
    a = b;
  }
}
