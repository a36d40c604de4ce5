import { add, advance, get, getInt, getRow, put } from './access';
import { flagCount, flagRows } from './flag-rows';

/** Marks `member` in a word that also names its block, so that nothing is cleared between blocks. Returns the earlier members. */
function mark(words: usize, index: i32, block: u64, member: i32): u32 {
  const at = words + (usize(index) << 3);
  const word = load<u64>(at);
  const earlier = select<u32>(u32(word), 0, word >> 32 === block);
  store<u64>(at, (block << 32) | u64(earlier | (1 << member)));
  return earlier;
}

/**
 * The lower triangles of XᵀHX for blocks of up to 32 flags, where H is diag(d), less d·dᵀ/Σd within any sets. A block's
 * columns follow one another. Column k's products with those before it in its block and then with itself are added to
 * out[offsets[k] … offsets[k + 1] − 1]. The table binds columns `first` on. `marks` has a word for each row and then for
 * each set, zero before the first call, and `setSums` 32 numbers a set. Both last from call to call.
 */
export function addFlagBlocks(
  table: usize,
  first: i32,
  count: i32,
  offsets: usize,
  d: usize,
  rows: i32,
  sets: i32,
  setOfRow: usize,
  inverseTotals: usize,
  marks: usize,
  setSums: usize,
  out: usize,
  spare: usize,
): void {
  for (let column = first; column < first + count; column++) {
    const products = advance(out, getInt(offsets, column));
    const member = getInt(offsets, column + 1) - getInt(offsets, column) - 1;
    const block = u64(column - member + 1);
    const list = flagRows(table, column - first, rows, spare);
    const entries = flagCount;
    let own: f64 = 0;
    let sum: f64 = 0;
    for (let k = 0; k < entries; k++) {
      const row = getRow(list, k);
      const weight = get(d, row);
      own += weight;
      for (let left = mark(marks, row, block, member); left; left &= left - 1) add(products, ctz(left), weight);
      if (sets === 0) continue;
      sum += weight;
      const set = getInt(setOfRow, row);
      if (k + 1 < entries && getInt(setOfRow, getRow(list, k + 1)) === set) continue;
      const mean = sum * get(inverseTotals, set);
      own -= mean * sum;
      for (let left = mark(marks, rows + set, block, member); left; left &= left - 1)
        add(products, ctz(left), -mean * get(setSums, ctz(left) * sets + set));
      put(setSums, member * sets + set, sum);
      sum = 0;
    }
    add(products, member, own);
  }
}
