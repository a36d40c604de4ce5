import { InputError } from '../errors.js';
import { hashId, idText } from './id-table.js';
import { type Chunk, partitionOf, type ShuffleReader, type ShuffleWriter } from './shuffle.js';

/** Notes that a row id belongs to a row of a partition. `writer` has records of four words. */
export function addPlace(
  writer: ShuffleWriter,
  bits: number,
  low: number,
  high: number,
  partition: number,
  row: number,
): void {
  const at = writer.add(partitionOf(hashId(low, high), bits), 1);
  writer.words[at] = low;
  writer.words[at + 1] = high;
  writer.words[at + 2] = partition;
  writer.words[at + 3] = row;
}

/** A hash table from row ids to rows. */
export interface RowIndex {
  /** Four words a slot: the id's two, the partition or −1, and the row within it. */
  slots: Int32Array;
  /** Each id is in the slot that its low bits name, as ids such as 1, 2, 3 … can be. */
  isDense: boolean;
}

/** The length of `slots` for this many rows. */
export const indexWords = (rows: number): number => 4 * 2 ** Math.ceil(Math.log2(1.5 * rows + 2));

/** Where in `slots` the id is, or else an empty slot. With `isDense`, the only slot where it could be. */
export function slotOf(slots: Int32Array, isDense: boolean, low: number, high: number): number {
  const mask = slots.length - 1;
  if (isDense) return (low << 2) & mask;
  let at = (hashId(low, high) << 2) & mask;
  while (slots[at + 2] >= 0 && (slots[at] !== low || slots[at + 1] !== high)) at = (at + 4) & mask;
  return at;
}

/** False where two ids want one slot of a dense index. */
function addPlaces({ slots, isDense }: RowIndex, { words, end }: ShuffleReader): boolean {
  for (let at = 0; at < end; at += 4) {
    const to = slotOf(slots, isDense, words[at], words[at + 1]);
    if (slots[to + 2] >= 0) {
      if (slots[to] !== words[at] || slots[to + 1] !== words[at + 1]) return false;
      throw new InputError(
        `The data have more than one row with rowId ${idText(words[at], words[at + 1])}. Covariates are joined on it, so give each row its own.`,
      );
    }
    for (let word = 0; word < 4; word++) slots[to + word] = words[at + word];
  }
  return true;
}

/** Fills `slots` from one bucket of what `addPlace` wrote. */
export function loadRowIndex(slots: Int32Array, reader: ShuffleReader, places: Chunk[], bucket: number): RowIndex {
  for (let isDense = true; ; isDense = false) {
    const index = { slots: slots.fill(-1), isDense };
    if (places.every((chunk) => addPlaces(index, reader.load(chunk, bucket)))) return index;
  }
}
