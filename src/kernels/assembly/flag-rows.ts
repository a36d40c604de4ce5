import { boundCount, boundData, get } from './access';

/** The length of the list that `flagRows` last gave. */
export let flagCount: i32 = 0;

/** A bound column's non-zero rows, as 16-bit numbers: its own list, or for a dense column one written to `spare`. */
export function flagRows(table: usize, column: i32, rows: i32, spare: usize): usize {
  const data = boundData(table, column);
  flagCount = boundCount(table, column);
  if (flagCount >= 0) return data;
  let found = 0;
  for (let row = 0; row < rows; row++) {
    store<u16>(spare + (usize(found) << 1), u16(row));
    found += i32(get(data, row) !== 0);
  }
  flagCount = found;
  return spare;
}
