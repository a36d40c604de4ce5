// A partition's rows, as doubles: their hashes, and where their keys end. Row i's key has bytes ends[i] … ends[i + 1] − 1.
import { get, getInt, putInt } from './access';

const DIGIT_BITS = 8;
const DIGITS = 1 << DIGIT_BITS;

function digitOf(hashes: usize, row: i32, shift: i32): i32 {
  return i32(i64(get(hashes, row)) >> shift) & (DIGITS - 1);
}

/** One stable pass of a radix sort. */
function sortByDigit(hashes: usize, shift: i32, rows: usize, count: i32, sorted: usize, next: usize): void {
  memory.fill(next, 0, 4 * (DIGITS + 1));
  for (let k = 0; k < count; k++) {
    const after = digitOf(hashes, getInt(rows, k), shift) + 1;
    putInt(next, after, getInt(next, after) + 1);
  }
  for (let digit = 1; digit < DIGITS; digit++) putInt(next, digit, getInt(next, digit) + getInt(next, digit - 1));
  for (let k = 0; k < count; k++) {
    const digit = digitOf(hashes, getInt(rows, k), shift);
    putInt(sorted, getInt(next, digit), getInt(rows, k));
    putInt(next, digit, getInt(next, digit) + 1);
  }
}

/** Lists the usable rows by hash and then in input order, and returns their number. `spare` has rows + 257 integers. */
export function sortByHash(hashes: usize, unusable: usize, rows: i32, sorted: usize, spare: usize): i32 {
  let count = 0;
  for (let row = 0; row < rows; row++) if (load<u8>(unusable + usize(row)) === 0) putInt(sorted, count++, row);
  const next = spare + (usize(rows) << 2);
  for (let shift = 0; shift < 32; shift += 2 * DIGIT_BITS) {
    sortByDigit(hashes, shift, sorted, count, spare, next);
    sortByDigit(hashes, shift + DIGIT_BITS, spare, count, sorted, next);
  }
  return count;
}

export function compareKeys(keys: usize, ends: usize, a: i32, b: i32): i32 {
  const startA = keys + usize(get(ends, a));
  const startB = keys + usize(get(ends, b));
  const lengthA = i32(get(ends, a + 1) - get(ends, a));
  const lengthB = i32(get(ends, b + 1) - get(ends, b));
  for (let k = 0; k < lengthA && k < lengthB; k++) {
    const difference = i32(load<u8>(startA + usize(k))) - i32(load<u8>(startB + usize(k)));
    if (difference !== 0) return difference;
  }
  return lengthA - lengthB;
}

/** The start of the first stretch of `sorted`, from `from` on, in which different keys share a hash; or `count`. */
export function firstCollision(sorted: usize, from: i32, count: i32, hashes: usize, keys: usize, ends: usize): i32 {
  for (let first = from, k = from + 1; k < count; k++) {
    if (get(hashes, getInt(sorted, k)) !== get(hashes, getInt(sorted, first))) first = k;
    else if (compareKeys(keys, ends, getInt(sorted, first), getInt(sorted, k)) !== 0) return first;
  }
  return count;
}

/** Writes where each unit starts in `sorted`, and the end. Returns their number. With `keys` 0, each row is a unit. */
export function findUnits(sorted: usize, count: i32, keys: usize, ends: usize, bounds: usize): i32 {
  let units = 0;
  for (let k = 0; k < count; k++) {
    if (k === 0 || keys === 0 || compareKeys(keys, ends, getInt(sorted, k - 1), getInt(sorted, k)) !== 0)
      putInt(bounds, units++, k);
  }
  putInt(bounds, units, count);
  return units;
}

/**
 * Writes the rows of the units that are kept to `order`, cases first, and their starts over `bounds`. Returns their
 * number. If `conditional`, a case is a row with an outcome above 0, and the units with no case and those with no
 * control are dropped, each sort being counted in `dropped`. With `casesAreControls`, any second row is a control.
 */
export function orderUnits(
  sorted: usize,
  bounds: usize,
  units: i32,
  outcome: usize,
  conditional: bool,
  casesAreControls: bool,
  order: usize,
  cases: usize,
  dropped: usize,
): i32 {
  const caseAbove: f64 = conditional ? 0 : 0.5;
  let kept = 0;
  for (let unit = 0, first = 0, end = 0; unit < units; unit++, first = end) {
    end = getInt(bounds, unit + 1);
    let found = 0;
    for (let k = first; k < end; k++) found += i32(get(outcome, getInt(sorted, k)) > caseAbove);
    if (conditional && (found === 0 || end - first === (casesAreControls ? 1 : found))) {
      putInt(dropped, i32(found > 0), getInt(dropped, i32(found > 0)) + 1);
      continue;
    }
    let nextCase = getInt(bounds, kept);
    let nextControl = nextCase + found;
    for (let k = first; k < end; k++) {
      const row = getInt(sorted, k);
      putInt(order, get(outcome, row) > caseAbove ? nextCase++ : nextControl++, row);
    }
    putInt(cases, kept, found);
    putInt(bounds, ++kept, nextControl);
  }
  return kept;
}
