import { add, advance, get, laneSum, plusProduct, put } from './access';

// These take any length.

export function dot(a: usize, b: usize, length: i32): f64 {
  let even = f64x2.splat(0);
  let odd = even;
  const end = usize(length & ~3) << 3;
  for (let at: usize = 0; at < end; at += 32) {
    even = plusProduct(even, v128.load(a + at), v128.load(b + at));
    odd = plusProduct(odd, v128.load(a + at, 16), v128.load(b + at, 16));
  }
  let sum = laneSum(f64x2.add(even, odd));
  for (let i = length & ~3; i < length; i++) sum += get(a, i) * get(b, i);
  return sum;
}

/** target += factor · source */
export function addScaled(target: usize, source: usize, factor: f64, length: i32): void {
  const factors = f64x2.splat(factor);
  const end = usize(length & ~3) << 3;
  for (let at: usize = 0; at < end; at += 32) {
    const to = target + at;
    v128.store(to, plusProduct(v128.load(to), v128.load(source + at), factors));
    v128.store(to, plusProduct(v128.load(to, 16), v128.load(source + at, 16), factors), 16);
  }
  for (let i = length & ~3; i < length; i++) add(target, i, get(source, i) * factor);
}

export function multiply(target: usize, a: usize, b: usize, length: i32): void {
  const end = usize(length & ~1) << 3;
  for (let at: usize = 0; at < end; at += 16) v128.store(target + at, f64x2.mul(v128.load(a + at), v128.load(b + at)));
  if (length & 1) put(target, length - 1, get(a, length - 1) * get(b, length - 1));
}

/** target += fa·a + fb·b + fc·c + fd·d, which loads and stores the target once for all four. */
export function addFourScaled(
  target: usize,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  fa: f64,
  fb: f64,
  fc: f64,
  fd: f64,
  length: i32,
): void {
  const va = f64x2.splat(fa);
  const vb = f64x2.splat(fb);
  const vc = f64x2.splat(fc);
  const vd = f64x2.splat(fd);
  for (let at: usize = 0; at < usize(length & ~3) << 3; at += 32) {
    const to = target + at;
    let low = plusProduct(v128.load(to), v128.load(a + at), va);
    let high = plusProduct(v128.load(to, 16), v128.load(a + at, 16), va);
    low = plusProduct(low, v128.load(b + at), vb);
    high = plusProduct(high, v128.load(b + at, 16), vb);
    low = plusProduct(low, v128.load(c + at), vc);
    high = plusProduct(high, v128.load(c + at, 16), vc);
    v128.store(to, plusProduct(low, v128.load(d + at), vd));
    v128.store(to, plusProduct(high, v128.load(d + at, 16), vd), 16);
  }
  for (let i = length & ~3; i < length; i++)
    put(target, i, get(target, i) + get(a, i) * fa + get(b, i) * fb + get(c, i) * fc + get(d, i) * fd);
}

/** target += Σ_k factors[k] · (row k of the matrix), skipping zero factors. */
export function combineColumns(
  target: usize,
  matrix: usize,
  stride: i32,
  factors: usize,
  count: i32,
  length: i32,
): void {
  for (let k = 0; k < count; k++) {
    const factor = get(factors, k);
    if (factor !== 0) addScaled(target, advance(matrix, k * stride), factor, length);
  }
}

/** target[k] += (row k of the matrix) · vector */
export function dotRows(target: usize, matrix: usize, stride: i32, vector: usize, count: i32, length: i32): void {
  for (let k = 0; k < count; k++) add(target, k, dot(advance(matrix, k * stride), vector, length));
}

// JavaScript fills and copies shared memory an element at a time; these go at the memory's speed.

export function fill(target: usize, value: f64, length: i32): void {
  if (value === 0) {
    memory.fill(target, 0, usize(length) << 3);
    return;
  }
  const values = f64x2.splat(value);
  for (let at: usize = 0; at < usize(length & ~1) << 3; at += 16) v128.store(target + at, values);
  if (length & 1) put(target, length - 1, value);
}

export function copyBytes(target: usize, source: usize, bytes: usize): void {
  memory.copy(target, source, bytes);
}
