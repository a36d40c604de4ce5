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
    const row = advance(matrix, k * stride);
    const factor = get(factors, k);
    if (factor === 0) continue;
    if (k + 4 > count || get(factors, k + 1) * get(factors, k + 2) === 0) addScaled(target, row, factor, length);
    else {
      addFourScaled(
        target,
        row,
        advance(row, stride),
        advance(row, 2 * stride),
        advance(row, 3 * stride),
        factor,
        get(factors, k + 1),
        get(factors, k + 2),
        get(factors, k + 3),
        length,
      );
      k += 3;
    }
  }
}

/** Adds the products of a, b, c and d with the first `end` bytes of a vector, a multiple of 32, to out[0], out[outStride], …. */
export function fourByOne(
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
  for (let at: usize = 0; at < end; at += 32) {
    const low = v128.load(vector + at);
    const high = v128.load(vector + at, 16);
    a0 = plusProduct(a0, v128.load(a + at), low);
    a1 = plusProduct(a1, v128.load(a + at, 16), high);
    b0 = plusProduct(b0, v128.load(b + at), low);
    b1 = plusProduct(b1, v128.load(b + at, 16), high);
    c0 = plusProduct(c0, v128.load(c + at), low);
    c1 = plusProduct(c1, v128.load(c + at, 16), high);
    d0 = plusProduct(d0, v128.load(d + at), low);
    d1 = plusProduct(d1, v128.load(d + at, 16), high);
  }
  add(out, 0, laneSum(f64x2.add(a0, a1)));
  add(out, outStride, laneSum(f64x2.add(b0, b1)));
  add(out, 2 * outStride, laneSum(f64x2.add(c0, c1)));
  add(out, 3 * outStride, laneSum(f64x2.add(d0, d1)));
}

/** target[k] += (row k of the matrix) · vector */
export function dotRows(target: usize, matrix: usize, stride: i32, vector: usize, count: i32, length: i32): void {
  const whole = length & ~3;
  let k = 0;
  for (; k + 4 <= count; k += 4) {
    const row = advance(matrix, k * stride);
    fourByOne(
      row,
      advance(row, stride),
      advance(row, 2 * stride),
      advance(row, 3 * stride),
      vector,
      usize(whole) << 3,
      advance(target, k),
      1,
    );
    for (let a = 0; a < 4; a++)
      for (let i = whole; i < length; i++) add(target, k + a, get(row, a * stride + i) * get(vector, i));
  }
  for (; k < count; k++) add(target, k, dot(advance(matrix, k * stride), vector, length));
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
