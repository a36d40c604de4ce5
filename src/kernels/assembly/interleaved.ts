import { add, advance, boundCount, boundData, boundValues, get, getRow, plusProduct, put } from './access';

// A sparse column jumps from row to row, and each jump fetches a cache line. With eight vectors interleaved, row by row,
// that one line serves all eight. `spare` holds eight numbers a row and eight more.

const LANES = 8;

/** Whether the jumps that are saved outweigh copying the vectors. */
export function favoursInterleaving(table: usize, count: i32, stride: i32): bool {
  let saved: f64 = 0;
  for (let k = 0; k < count; k++) saved += boundCount(table, k) < 0 ? -0.3 * f64(stride) : f64(boundCount(table, k));
  return saved > 3 * f64(stride);
}

function interleave(vectors: usize, sides: i32, stride: i32, spare: usize): void {
  if (sides < LANES) memory.fill(spare, 0, usize(stride) << 6);
  for (let row = 0; row < stride; row++) {
    for (let side = 0; side < sides; side++) put(spare, row * LANES + side, get(vectors, side * stride + row));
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
  sides: i32,
  stride: i32,
  out: usize,
  outStride: i32,
  spare: usize,
): void {
  const sums = advance(spare, LANES * stride);
  for (let first = 0; first < sides; first += LANES) {
    const some = min(LANES, sides - first);
    interleave(advance(vectors, first * stride), some, stride, spare);
    for (let column = 0; column < count; column++) {
      crossEight(table, column, stride, spare, sums);
      for (let side = 0; side < some; side++) add(out, column * outStride + first + side, get(sums, side));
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
  sides: i32,
  eta: usize,
  stride: i32,
  spare: usize,
): void {
  const eight = advance(spare, LANES * stride);
  for (let first = 0; first < sides; first += LANES) {
    const some = min(LANES, sides - first);
    const vectors = advance(eta, first * stride);
    interleave(vectors, some, stride, spare);
    for (let side = some; side < LANES; side++) put(eight, side, 0);
    for (let column = 0; column < count; column++) {
      let used = false;
      for (let side = 0; side < some; side++) {
        const beta = get(betas, column * betaStride + first + side);
        put(eight, side, beta);
        if (beta !== 0) used = true;
      }
      if (used) addToEight(table, column, stride, spare, eight);
    }
    for (let row = 0; row < stride; row++) {
      for (let side = 0; side < some; side++) put(vectors, side * stride + row, get(spare, row * LANES + side));
    }
  }
}
