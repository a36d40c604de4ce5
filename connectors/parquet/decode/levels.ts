import { Damage } from '../fault.js';
import type { Scratch } from '../scratch.js';
import { Runs } from './hybrid.js';

/** Which of a page's stored values belong to the rows that are wanted. */
export interface Presence {
  /** Values before the first wanted row. */
  skip: number;
  count: number;
  /** 1 for each wanted row that has a value; absent where all do. */
  present: Int32Array | undefined;
}

function countOnes(runs: Runs, rows: number): number {
  let ones = 0;
  for (let left = rows; left > 0; ) {
    const length = runs.take(left);
    left -= length;
    if (runs.isPacked) for (let k = 0; k < length; k++) ones += runs.packedAt(runs.bit + k);
    else if (runs.value > 1) throw new Damage('a page has an invalid level');
    else ones += runs.value * length;
  }
  return ones;
}

/** Reads the definition levels of a flat column, for `rows` rows from `firstRow` of the page. */
export function readPresence(
  levels: Uint8Array | undefined,
  firstRow: number,
  rows: number,
  scratch: Scratch,
): Presence {
  if (!levels) return { skip: firstRow, count: rows, present: undefined };
  const counting = new Runs(levels, 1);
  const skip = countOnes(counting, firstRow);
  const count = countOnes(counting, rows);
  if (count === rows) return { skip, count, present: undefined };
  const present = scratch.int32s(rows);
  const reading = new Runs(levels, 1);
  reading.skip(firstRow);
  reading.read(present);
  return { skip, count, present };
}

/** Moves the first `count` values out to the rows that have one, from the back, and puts `gap` in the others. */
export function spread<T>(values: { [row: number]: T }, present: Int32Array, count: number, gap: T): void {
  for (let row = present.length - 1, next = count; row >= next; row--)
    values[row] = present[row] ? values[--next] : gap;
}
