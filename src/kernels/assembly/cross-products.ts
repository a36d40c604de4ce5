import { add, advance, boundCount, boundData, boundValues, get, getRow, laneSum, plusProduct } from './access';
import { dot, fourByOne } from './vectors';

function addPair(out: usize, first: v128, second: v128): void {
  add(out, 0, laneSum(first));
  add(out, 1, laneSum(second));
}

function fourByTwo(
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  vector: usize,
  end: usize,
  out: usize,
  outStride: i32,
): void {
  let a0 = f64x2.splat(0);
  let a1 = a0;
  let b0 = a0;
  let b1 = a0;
  let c0 = a0;
  let c1 = a0;
  let d0 = a0;
  let d1 = a0;
  const next = vector + end;
  for (let at: usize = 0; at < end; at += 16) {
    const first = v128.load(vector + at);
    const second = v128.load(next + at);
    let x = v128.load(a + at);
    a0 = plusProduct(a0, x, first);
    a1 = plusProduct(a1, x, second);
    x = v128.load(b + at);
    b0 = plusProduct(b0, x, first);
    b1 = plusProduct(b1, x, second);
    x = v128.load(c + at);
    c0 = plusProduct(c0, x, first);
    c1 = plusProduct(c1, x, second);
    x = v128.load(d + at);
    d0 = plusProduct(d0, x, first);
    d1 = plusProduct(d1, x, second);
  }
  addPair(out, a0, a1);
  addPair(advance(out, outStride), b0, b1);
  addPair(advance(out, 2 * outStride), c0, c1);
  addPair(advance(out, 3 * outStride), d0, d1);
}

function sparseDot(rows: usize, values: usize, count: i32, vector: usize): f64 {
  let even: f64 = 0;
  let odd: f64 = 0;
  if (values) {
    for (let k = 0; k < count; k++) even += get(values, k) * get(vector, getRow(rows, k));
    return even;
  }
  const end = rows + (usize(count) << 1);
  let at = rows;
  for (; at + 8 <= end; at += 8) {
    even += get(vector, i32(load<u16>(at))) + get(vector, i32(load<u16>(at, 2)));
    odd += get(vector, i32(load<u16>(at, 4))) + get(vector, i32(load<u16>(at, 6)));
  }
  for (; at < end; at += 2) even += get(vector, i32(load<u16>(at)));
  return even + odd;
}

/** out[column · outStride + v] += x[column] · vectors[v], for `vectorCount` vectors `stride` apart. */
export function crossProducts(
  table: usize,
  count: i32,
  vectors: usize,
  vectorCount: i32,
  stride: i32,
  out: usize,
  outStride: i32,
): void {
  const end = usize(stride) << 3;
  let k = 0;
  while (k < count) {
    const to = advance(out, k * outStride);
    const entries = boundCount(table, k);
    const a = boundData(table, k);
    if (
      k + 4 <= count &&
      (entries & boundCount(table, k + 1) & boundCount(table, k + 2) & boundCount(table, k + 3)) < 0
    ) {
      const b = boundData(table, k + 1);
      const c = boundData(table, k + 2);
      const d = boundData(table, k + 3);
      let v = 0;
      for (; v + 2 <= vectorCount; v += 2) {
        fourByTwo(a, b, c, d, advance(vectors, v * stride), end, advance(to, v), outStride);
      }
      if (v < vectorCount) fourByOne(a, b, c, d, advance(vectors, v * stride), end, advance(to, v), outStride);
      k += 4;
      continue;
    }
    for (let v = 0; v < vectorCount; v++) {
      const vector = advance(vectors, v * stride);
      add(to, v, entries < 0 ? dot(a, vector, stride) : sparseDot(a, boundValues(table, k), entries, vector));
    }
    k++;
  }
}
