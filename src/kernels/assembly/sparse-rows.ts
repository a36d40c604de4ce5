import { get, getInt, put, putInt } from './access';

// The rows of sparse columns, on their way from a file's pages to the blocks.

/** Lists `firstRow` + k for each of `count` bits that differs from `zero`. Returns how many, or −1 past `capacity`. */
export function listBits(bits: usize, count: i32, zero: i32, firstRow: i32, rows: usize, capacity: i32): i32 {
  const flip = u64(-i64(zero));
  let found = 0;
  for (let first = 0; first < count; first += 64) {
    let word = load<u64>(bits + usize(first >> 3)) ^ flip;
    if (count - first < 64) word &= (u64(1) << u64(count - first)) - 1;
    const set = i32(popcnt(word));
    if (found + set > capacity) return -1;
    listWord(word, set, firstRow + first, rows + (usize(found) << 2));
    found += set;
  }
  return found;
}

/** Writes two rows even where there are fewer, so that a sparse column has no branch to mispredict. */
function listWord(word: u64, set: i32, firstRow: i32, rows: usize): void {
  let rest = word & (word - 1);
  store<i32>(rows, firstRow + i32(ctz(word)));
  store<i32>(rows, firstRow + i32(ctz(rest)), 4);
  for (let k = 2; k < set; k++) {
    rest &= rest - 1;
    putInt(rows, k, firstRow + i32(ctz(rest)));
  }
}

/** Lists the set bits of `words` 64-bit words and clears them. `rows` needs two spare places. Returns how many. */
export function takeMarks(marks: usize, words: i32, rows: usize): i32 {
  const found = listBits(marks, words << 6, 0, 0, rows, i32.MAX_VALUE);
  memory.fill(marks, 0, usize(words) << 3);
  return found;
}

/** Sets the bit targets[row] for each of `rows`. */
export function markTargets(rows: usize, count: i32, targets: usize, marks: usize): void {
  for (let k = 0; k < count; k++) {
    const target = getInt(targets, getInt(rows, k));
    putInt(marks, target >> 5, getInt(marks, target >> 5) | (1 << target));
  }
}

/** Counts the listed rows of each partition, and says whether their values, by row or by place in the list, are all 1. */
export function countPieces(
  rows: usize,
  count: i32,
  partition: usize,
  values: usize,
  byRow: bool,
  counts: usize,
): bool {
  let ones = true;
  for (let k = 0; k < count; k++) {
    const row = getInt(rows, k);
    const part = getInt(partition, row);
    putInt(counts, part, getInt(counts, part) + 1);
    if (get(values, byRow ? row : k) !== 1) ones = false;
  }
  return ones;
}

/** Writes each listed row's position, and its value unless `values` is 0, at its partition's two addresses in `cursors`. */
export function fillPieces(
  rows: usize,
  count: i32,
  partition: usize,
  position: usize,
  values: usize,
  byRow: bool,
  cursors: usize,
): void {
  for (let k = 0; k < count; k++) {
    const row = getInt(rows, k);
    const cursor = cursors + (usize(getInt(partition, row)) << 3);
    store<i32>(load<usize>(cursor), getInt(position, row));
    store<usize>(cursor, load<usize>(cursor) + 4);
    if (!values) continue;
    put(load<usize>(cursor, 4), 0, get(values, byRow ? row : k));
    store<usize>(cursor, load<usize>(cursor, 4) + 8, 4);
  }
}
