import { add, advance, boundCount, boundData, boundValues, get, getRow, plusProduct, put } from './access';

// A sparse column jumps from row to row, and each jump fetches a cache line. With eight vectors interleaved, row by row,
// that one line serves all eight. A few that are left over go in twos. `spare` holds eight numbers a row and eight more.

const LANES = 8;

/** How many to interleave next, of so many vectors. */
function lanesFor(left: i32): i32 {
  return left > 4 ? LANES : 2;
}

/** Whether the jumps that are saved outweigh copying the vectors. */
export function favoursInterleaving(table: usize, count: i32, stride: i32): bool {
  let saved: f64 = 0;
  for (let k = 0; k < count; k++) saved += boundCount(table, k) < 0 ? -0.3 * f64(stride) : f64(boundCount(table, k));
  return saved > 3 * f64(stride);
}

function interleave(vectors: usize, vectorCount: i32, lanes: i32, stride: i32, spare: usize): void {
  for (let v = 0; v < lanes; v += 2) {
    const first = advance(vectors, v * stride);
    for (let row = 0; row < stride; row += 2) {
      const a = v < vectorCount ? v128.load(advance(first, row)) : f64x2.splat(0);
      const b = v + 1 < vectorCount ? v128.load(advance(first, stride + row)) : f64x2.splat(0);
      v128.store(advance(spare, row * lanes + v), v128.shuffle<f64>(a, b, 0, 2));
      v128.store(advance(spare, (row + 1) * lanes + v), v128.shuffle<f64>(a, b, 1, 3));
    }
  }
}

function separate(spare: usize, vectorCount: i32, lanes: i32, stride: i32, vectors: usize): void {
  for (let v = 0; v < vectorCount; v += 2) {
    const first = advance(vectors, v * stride);
    for (let row = 0; row < stride; row += 2) {
      const a = v128.load(advance(spare, row * lanes + v));
      const b = v128.load(advance(spare, (row + 1) * lanes + v));
      v128.store(advance(first, row), v128.shuffle<f64>(a, b, 0, 2));
      if (v + 1 < vectorCount) v128.store(advance(first, stride + row), v128.shuffle<f64>(a, b, 1, 3));
    }
  }
}

function pairOf(spare: usize, rows: usize, dense: bool, entry: i32): usize {
  return spare + (usize(dense ? entry : getRow(rows, entry)) << 4);
}

function crossTwo(table: usize, column: i32, stride: i32, spare: usize, sums: usize): void {
  const dense = boundCount(table, column) < 0;
  const rows = boundData(table, column);
  const values = dense ? rows : boundValues(table, column);
  const entries = dense ? stride : boundCount(table, column);
  let sum = f64x2.splat(0);
  if (values) {
    for (let entry = 0; entry < entries; entry++)
      sum = plusProduct(sum, v128.load64_splat(advance(values, entry)), v128.load(pairOf(spare, rows, dense, entry)));
  } else
    for (let entry = 0; entry < entries; entry++) sum = f64x2.add(sum, v128.load(pairOf(spare, rows, false, entry)));
  v128.store(sums, sum);
}

function addToTwo(table: usize, column: i32, stride: i32, spare: usize, betas: usize): void {
  const dense = boundCount(table, column) < 0;
  const rows = boundData(table, column);
  const values = dense ? rows : boundValues(table, column);
  const entries = dense ? stride : boundCount(table, column);
  const both = v128.load(betas);
  if (values) {
    for (let entry = 0; entry < entries; entry++) {
      const pair = pairOf(spare, rows, dense, entry);
      v128.store(pair, plusProduct(v128.load(pair), v128.load64_splat(advance(values, entry)), both));
    }
    return;
  }
  for (let entry = 0; entry < entries; entry++) {
    const pair = pairOf(spare, rows, false, entry);
    v128.store(pair, f64x2.add(v128.load(pair), both));
  }
}

function lineOf(spare: usize, rows: usize, dense: bool, entry: i32): usize {
  return spare + (usize(dense ? entry : getRow(rows, entry)) << 6);
}

function crossEight(table: usize, column: i32, stride: i32, spare: usize, sums: usize): void {
  const dense = boundCount(table, column) < 0;
  const rows = boundData(table, column);
  const values = dense ? rows : boundValues(table, column);
  const entries = dense ? stride : boundCount(table, column);
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  if (values) {
    for (let entry = 0; entry < entries; entry++) {
      const line = lineOf(spare, rows, dense, entry);
      const x = v128.load64_splat(advance(values, entry));
      a = plusProduct(a, x, v128.load(line));
      b = plusProduct(b, x, v128.load(line, 16));
      c = plusProduct(c, x, v128.load(line, 32));
      d = plusProduct(d, x, v128.load(line, 48));
    }
  } else {
    for (let entry = 0; entry < entries; entry++) {
      const line = lineOf(spare, rows, false, entry);
      a = f64x2.add(a, v128.load(line));
      b = f64x2.add(b, v128.load(line, 16));
      c = f64x2.add(c, v128.load(line, 32));
      d = f64x2.add(d, v128.load(line, 48));
    }
  }
  v128.store(sums, a);
  v128.store(sums, b, 16);
  v128.store(sums, c, 32);
  v128.store(sums, d, 48);
}

/** As `crossProducts`. */
export function crossInterleaved(
  table: usize,
  count: i32,
  vectors: usize,
  vectorCount: i32,
  stride: i32,
  out: usize,
  outStride: i32,
  spare: usize,
): void {
  const sums = advance(spare, LANES * stride);
  for (let first = 0; first < vectorCount; first += lanesFor(vectorCount - first)) {
    const lanes = lanesFor(vectorCount - first);
    const some = min(lanes, vectorCount - first);
    interleave(advance(vectors, first * stride), some, lanes, stride, spare);
    for (let column = 0; column < count; column++) {
      if (lanes === LANES) crossEight(table, column, stride, spare, sums);
      else crossTwo(table, column, stride, spare, sums);
      for (let v = 0; v < some; v++) add(out, column * outStride + first + v, get(sums, v));
    }
  }
}

function addToEight(table: usize, column: i32, stride: i32, spare: usize, betas: usize): void {
  const dense = boundCount(table, column) < 0;
  const rows = boundData(table, column);
  const values = dense ? rows : boundValues(table, column);
  const entries = dense ? stride : boundCount(table, column);
  const a = v128.load(betas);
  const b = v128.load(betas, 16);
  const c = v128.load(betas, 32);
  const d = v128.load(betas, 48);
  if (values) {
    for (let entry = 0; entry < entries; entry++) {
      const line = lineOf(spare, rows, dense, entry);
      const x = v128.load64_splat(advance(values, entry));
      v128.store(line, plusProduct(v128.load(line), x, a));
      v128.store(line, plusProduct(v128.load(line, 16), x, b), 16);
      v128.store(line, plusProduct(v128.load(line, 32), x, c), 32);
      v128.store(line, plusProduct(v128.load(line, 48), x, d), 48);
    }
    return;
  }
  for (let entry = 0; entry < entries; entry++) {
    const line = lineOf(spare, rows, false, entry);
    v128.store(line, f64x2.add(v128.load(line), a));
    v128.store(line, f64x2.add(v128.load(line, 16), b), 16);
    v128.store(line, f64x2.add(v128.load(line, 32), c), 32);
    v128.store(line, f64x2.add(v128.load(line, 48), d), 48);
  }
}

/** As `addPredictions`, to the bit. */
export function predictInterleaved(
  table: usize,
  count: i32,
  betas: usize,
  betaStride: i32,
  vectorCount: i32,
  eta: usize,
  stride: i32,
  spare: usize,
): void {
  const eight = advance(spare, LANES * stride);
  for (let first = 0; first < vectorCount; first += lanesFor(vectorCount - first)) {
    const lanes = lanesFor(vectorCount - first);
    const some = min(lanes, vectorCount - first);
    const vectors = advance(eta, first * stride);
    interleave(vectors, some, lanes, stride, spare);
    for (let v = some; v < LANES; v++) put(eight, v, 0);
    for (let column = 0; column < count; column++) {
      let used = false;
      for (let v = 0; v < some; v++) {
        const beta = get(betas, column * betaStride + first + v);
        put(eight, v, beta);
        if (beta !== 0) used = true;
      }
      if (used && lanes === LANES) addToEight(table, column, stride, spare, eight);
      else if (used) addToTwo(table, column, stride, spare, eight);
    }
    separate(spare, some, lanes, stride, vectors);
  }
}
