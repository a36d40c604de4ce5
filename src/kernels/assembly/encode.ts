import { BYTES, DOUBLES, FLOATS, ONES, SPARSE } from '../column-kinds';
import { advance, get, put, putInt } from './access';

/** Above this share of non-zeros, dense arithmetic is the faster. */
const SPARSE_SHARE: f64 = 0.3;

/** The first index from `from` of a value that is NaN or beyond ±`limit`; or `count`. */
export function firstOddValue(values: usize, from: i32, count: i32, limit: f64): i32 {
  const limits = f64x2.splat(limit);
  let k = from;
  for (; k + 8 <= count; k += 8) {
    const at = advance(values, k);
    const low = v128.and(isWithin(v128.load(at), limits), isWithin(v128.load(at, 16), limits));
    const high = v128.and(isWithin(v128.load(at, 32), limits), isWithin(v128.load(at, 48), limits));
    if (!i64x2.all_true(v128.and(low, high))) break;
  }
  while (k < count && abs(get(values, k)) <= limit) k++;
  return k;
}

function isWithin(pair: v128, limits: v128): v128 {
  return f64x2.le(f64x2.abs(pair), limits);
}

/** Lists the rows that are not 0 and returns their number, or −1 as soon as they prove to be over a quarter. */
export function findNonzeros(values: usize, count: i32, rows: usize): i32 {
  let found = 0;
  for (let row = 0; row < count; row++) {
    if (get(values, row) === 0) continue;
    if (4 * found > row + 256 || 4 * (found + 1) > count) return -1;
    putInt(rows, found++, row);
  }
  return found;
}

function narrowestDense(values: usize, rows: i32, least: f64, most: f64): i32 {
  let kind = least >= 0 && most <= 255 ? BYTES : FLOATS;
  for (let i = 0; i < rows; i++) {
    const value = get(values, i);
    if (f64(f32(value)) !== value) return DOUBLES;
    if (value !== floor(value)) kind = FLOATS;
  }
  return kind;
}

/** Returns kind | count << 4 for the narrowest exact form, and widens the two numbers in `range` to take in the values. */
export function describeColumn(values: usize, rows: i32, range: usize): i32 {
  let low = v128.load64_splat(advance(values, rows - 1));
  let high = low;
  let zeros = i64x2.splat(0);
  let ones = zeros;
  for (let i = 0; i + 2 <= rows; i += 2) {
    const pair = v128.load(advance(values, i));
    low = f64x2.pmin(low, pair);
    high = f64x2.pmax(high, pair);
    zeros = i64x2.sub(zeros, f64x2.eq(pair, f64x2.splat(0)));
    ones = i64x2.sub(ones, f64x2.eq(pair, f64x2.splat(1)));
  }
  const last = get(values, rows - 1);
  const nonzero = rows - i32(i64x2.extract_lane(zeros, 0) + i64x2.extract_lane(zeros, 1)) - (rows & i32(last === 0));
  const oneCount = i32(i64x2.extract_lane(ones, 0) + i64x2.extract_lane(ones, 1)) + (rows & i32(last === 1));
  const least = min(f64x2.extract_lane(low, 0), f64x2.extract_lane(low, 1));
  const most = max(f64x2.extract_lane(high, 0), f64x2.extract_lane(high, 1));
  put(range, 0, min(get(range, 0), least));
  put(range, 1, max(get(range, 1), most));
  if (f64(nonzero) <= SPARSE_SHARE * f64(rows)) return (oneCount === nonzero ? ONES : SPARSE) | (nonzero << 4);
  return narrowestDense(values, rows, least, most) | (rows << 4);
}

/** Writes the values in the form that `describeColumn` chose. `target` starts as zeros. */
export function narrowColumn(values: usize, rows: i32, description: i32, target: usize): void {
  const kind = description & 15;
  if (kind === DOUBLES) memory.copy(target, values, usize(rows) << 3);
  else if (kind === FLOATS) for (let i = 0; i < rows; i++) store<f32>(target + (usize(i) << 2), f32(get(values, i)));
  else if (kind === BYTES) for (let i = 0; i < rows; i++) store<u8>(target + usize(i), u8(get(values, i)));
  else {
    const list = kind === SPARSE ? advance(target, description >> 4) : target;
    let found = 0;
    for (let i = 0; i < rows; i++) {
      if (get(values, i) === 0) continue;
      store<u16>(list + (usize(found) << 1), u16(i));
      if (kind === SPARSE) put(target, found, get(values, i));
      found++;
    }
  }
}
