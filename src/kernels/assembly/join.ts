import { ROW_BITS } from '../column-kinds';
import { get, getInt, put, putInt } from './access';

// The loops of the join of long covariates. A table of 64-bit ids has slots of 16 bytes: the id, and two 32-bit values,
// of which the first is −1 in an empty slot. Their number is a power of two. src/covariates/shuffle.ts describes records.

const MIX_FIRST: u64 = (u64(0x7fb5d329) << 32) | 0x728ea185;
const MIX_SECOND: u64 = (u64(0x2545f491) << 32) | 0x4f6cdd1d;

/** The id's slot, or else an empty one. */
function slotOf(slots: usize, mask: i32, id: u64): usize {
  const mixed = id * MIX_FIRST;
  let slot = i32(((mixed ^ (mixed >> 32)) * MIX_SECOND) >> 32) & mask;
  let at = slots + (usize(slot) << 4);
  while (load<u64>(at) !== id && load<i32>(at, 8) >= 0) {
    slot = (slot + 1) & mask;
    at = slots + (usize(slot) << 4);
  }
  return at;
}

/** Copies records of 16 bytes to their slots. Stops at one whose id is there, and returns how many it copied. */
export function addToTable(slots: usize, size: i32, records: usize, count: i32): i32 {
  for (let k = 0; k < count; k++) {
    const record = records + (usize(k) << 4);
    const at = slotOf(slots, size - 1, load<u64>(record));
    if (load<i32>(at, 8) >= 0) return k;
    v128.store(at, v128.load(record));
  }
  return count;
}

/** Writes each id's first value to `found`. Lists those that the table lacks in `misses`, and returns their number. */
export function findInTable(slots: usize, size: i32, ids: usize, count: i32, found: usize, misses: usize): i32 {
  let missed = 0;
  for (let k = 0; k < count; k++) {
    const value = load<i32>(slotOf(slots, size - 1, load<u64>(ids + (usize(k) << 3))), 8);
    putInt(found, k, value);
    if (value < 0) putInt(misses, missed++, k);
  }
  return missed;
}

/**
 * For entries `first` … `end` − 1, finds the row in a `RowIndex`, and appends a record of the row and
 * the covariate's number from place `count` on. Returns the new count. `odd` gets whether a value is not 1, how many
 * entries follow, and then k for an entry whose value is NaN or beyond `limit`, and ~k for one that has no row.
 */
export function routeEntries(
  slots: usize,
  size: i32,
  least: usize,
  rowIds: usize,
  idBytes: i32,
  numbers: usize,
  values: usize,
  first: i32,
  end: i32,
  limit: f64,
  matched: usize,
  words: usize,
  buckets: usize,
  written: usize,
  count: i32,
  odd: usize,
): i32 {
  const leastId = least ? load<u64>(least) : 0;
  let next = count;
  let listed = 0;
  let valued = 0;
  for (let k = first; k < end; k++) {
    const number = getInt(numbers, k);
    if (number < 0) continue;
    const id = load<u64>(rowIds + usize(k * idBytes));
    let partition = -1;
    let row = 0;
    if (!least) {
      const at = slotOf(slots, size - 1, id);
      partition = load<i32>(at, 8);
      row = load<i32>(at, 12);
    } else if (id - leastId < u64(size)) {
      const place = getInt(slots, i32(id - leastId));
      partition = place >> ROW_BITS;
      row = place & ((1 << ROW_BITS) - 1);
    }
    if (partition < 0) {
      putInt(odd, 2 + listed++, ~k);
      continue;
    }
    const value = get(values, k);
    if (value !== 1) {
      valued = 1;
      if (!(abs(value) <= limit)) putInt(odd, 2 + listed++, k);
    }
    increment(matched, number);
    putInt(buckets, next, partition);
    put(written, next, value);
    store<i32>(words + (usize(next) << 3), row);
    store<i32>(words + (usize(next) << 3), number, 4);
    next++;
  }
  putInt(odd, 0, valued);
  putInt(odd, 1, listed);
  return next;
}

/** Adds 1, and returns the count before. */
function increment(counts: usize, index: i32): i32 {
  const at = counts + (usize(index) << 2);
  const before = load<i32>(at);
  store<i32>(at, before + 1);
  return before;
}

/** The shift with which each of these pairs of words fits in one, or 0. */
export function packingShift(words: usize, count: i32): i32 {
  let bits: u64 = 0x100000001;
  for (let k = 0; k < count; k++) bits |= load<u64>(words + (usize(k) << 3));
  const spare = clz(i32(bits));
  return spare + clz(i32(bits >> 32)) > 32 ? 32 - spare : 0;
}

/** Sorts records by bucket. `starts` has `length` zeros, two more than the buckets, and gets where each bucket starts. */
export function sortRecords(
  words: usize,
  values: usize,
  buckets: usize,
  count: i32,
  width: i32,
  stride: i32,
  shift: i32,
  starts: usize,
  length: i32,
  sorted: usize,
): void {
  for (let k = 0; k < count; k++) increment(starts + 8, getInt(buckets, k));
  for (let k = 2; k < length; k++) putInt(starts, k, getInt(starts, k) + getInt(starts, k - 1));
  if (shift > 0) {
    for (let k = 0; k < count; k++) {
      const from = words + (usize(k) << 3);
      putInt(sorted, increment(starts + 4, getInt(buckets, k)), load<i32>(from) | (load<i32>(from, 4) << shift));
    }
    return;
  }
  for (let k = 0; k < count; k++) {
    const from = words + (usize(k * width) << 2);
    const to = sorted + (usize(stride * increment(starts + 4, getInt(buckets, k))) << 2);
    store<u64>(to, load<u64>(from));
    if (width === 4) store<u64>(to, load<u64>(from, 8), 8);
    if (stride > width) store<f64>(to + (usize(width) << 2), get(values, k));
  }
}

/** Adds records of a row and a covariate's number to the counts of their rows and columns, unless the column is −1. */
export function countEntries(
  records: usize,
  words: i32,
  stride: i32,
  shift: i32,
  columnOf: usize,
  byColumn: usize,
  byRow: usize,
): void {
  const mask = shift > 0 ? (1 << shift) - 1 : -1;
  const second: usize = shift > 0 ? 0 : 4;
  for (let at = records, end = records + (usize(words) << 2); at < end; at += usize(stride) << 2) {
    const column = getInt(columnOf, load<i32>(at + second) >> shift);
    if (column < 0) continue;
    increment(byColumn, column);
    increment(byRow, load<i32>(at) & mask);
  }
}

/** Writes each such record's column, and its value unless `values` is 0, at its row's cursor. */
export function sortEntriesByRow(
  records: usize,
  words: i32,
  stride: i32,
  shift: i32,
  columnOf: usize,
  cursors: usize,
  columns: usize,
  values: usize,
): void {
  const mask = shift > 0 ? (1 << shift) - 1 : -1;
  const second: usize = shift > 0 ? 0 : 4;
  for (let at = records, end = records + (usize(words) << 2); at < end; at += usize(stride) << 2) {
    const column = getInt(columnOf, load<i32>(at + second) >> shift);
    if (column < 0) continue;
    const to = increment(cursors, load<i32>(at) & mask);
    putInt(columns, to, column);
    if (values) put(values, to, stride > 2 ? load<f64>(at, 8) : 1);
  }
}

/**
 * Goes through the rows in `order`, whose entries end at `rowEnds`, and lists the non-zeros of the first `kept` by
 * column. `cursors` has each column's next place and its last row. Returns −1, or the place of an entry that repeats one.
 */
export function sortEntriesByColumn(
  order: usize,
  rowCount: i32,
  kept: i32,
  rowEnds: usize,
  rowColumns: usize,
  rowValues: usize,
  cursors: usize,
  rows: usize,
  values: usize,
): i32 {
  let from = 0;
  for (let row = 0; row < rowCount; row++) {
    for (const end = getInt(rowEnds, getInt(order, row)); from < end; from++) {
      const cursor = cursors + (usize(getInt(rowColumns, from)) << 3);
      if (load<i32>(cursor, 4) === row) return from;
      store<i32>(cursor, row, 4);
      if (row >= kept) continue;
      const to = load<i32>(cursor);
      if (values) {
        if (get(rowValues, from) === 0) continue;
        put(values, to, get(rowValues, from));
      }
      putInt(rows, to, row);
      store<i32>(cursor, to + 1);
    }
  }
  return -1;
}
