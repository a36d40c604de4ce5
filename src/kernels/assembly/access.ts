export function get(vector: usize, index: i32): f64 {
  return load<f64>(vector + (usize(index) << 3));
}

export function put(vector: usize, index: i32, value: f64): void {
  store<f64>(vector + (usize(index) << 3), value);
}

export function add(vector: usize, index: i32, value: f64): void {
  const at = vector + (usize(index) << 3);
  store<f64>(at, load<f64>(at) + value);
}

export function getInt(vector: usize, index: i32): i32 {
  return load<i32>(vector + (usize(index) << 2));
}

export function putInt(vector: usize, index: i32, value: i32): void {
  store<i32>(vector + (usize(index) << 2), value);
}

export function getRow(rows: usize, index: i32): i32 {
  return i32(load<u16>(rows + (usize(index) << 1)));
}

export function advance(vector: usize, count: i32): usize {
  return vector + (usize(count) << 3);
}

export function padded(rows: i32): i32 {
  return (rows + 3) & ~3;
}

export function laneSum(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** sum + a·b, rounded twice, as scalar code rounds it. */
export function plusProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

export function boundData(table: usize, column: i32): usize {
  return load<usize>(table + (usize(column) << 4));
}

/** Negative for a dense column. */
export function boundCount(table: usize, column: i32): i32 {
  return load<i32>(table + (usize(column) << 4), 4);
}

/** 0 where every entry of a sparse column is 1. */
export function boundValues(table: usize, column: i32): usize {
  return load<usize>(table + (usize(column) << 4), 8);
}
