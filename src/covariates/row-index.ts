import { InputError } from '../errors.js';
import { ROW_BITS } from '../kernels/column-kinds.js';
import type { Address, Kernels } from '../kernels/kernels.js';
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

/**
 * Finds rows by their ids. It is a hash table of `size` slots of four words: the id's two, the partition or −1, and the
 * row. Ids such as 1, 2, 3 … need none: `size` words then hold each id's partition and row, or −1, from the least id on.
 */
export interface RowIndex {
  slots: Address;
  size: number;
  /** Where the least id is, or 0 for a hash table. */
  least: Address;
}

const slotsFor = (rows: number): number => 2 ** Math.ceil(Math.log2(1.5 * rows + 2));

/** The words that the index of this many rows takes. */
export const indexWords = (rows: number): number => 4 * slotsFor(rows) + 16;

const repeatError = (words: Int32Array, at: number): InputError =>
  new InputError(
    `The data have more than one row with rowId ${idText(words[at], words[at + 1])}. Covariates are joined on it, so give each row its own.`,
  );

type EachPage = (visit: (page: ShuffleReader) => void) => void;

/** The least id's words and how many ids there are up to the greatest, unless the ids or the partitions are far apart. */
function findRange(eachPage: EachPage): { low: number; high: number; size: number } | undefined {
  let [least, most, high, isNear] = [Infinity, -Infinity, 0, true];
  eachPage(({ words, end }) => {
    for (let at = 0; at < end; at += 4) {
      if (least === Infinity) high = words[at + 1];
      isNear &&= words[at + 1] === high && words[at + 2] < 2 ** (31 - ROW_BITS);
      least = Math.min(least, words[at] >>> 0);
      most = Math.max(most, words[at] >>> 0);
    }
  });
  return isNear && least <= most ? { low: least | 0, high, size: most - least + 1 } : undefined;
}

/** Builds the index in `space`, which has `indexWords` in the arena, from one bucket of what `addPlace` wrote. */
export function loadRowIndex(
  kernels: Kernels,
  space: Int32Array,
  reader: ShuffleReader,
  places: Chunk[],
  bucket: number,
): RowIndex {
  const eachPage: EachPage = (visit) => {
    for (const chunk of places) visit(reader.load(chunk, bucket));
  };
  const slots = space.subarray(16);
  const range = findRange(eachPage);
  if (range && range.size <= slots.length) {
    space.set([range.low, range.high]);
    slots.fill(-1, 0, range.size);
    eachPage(({ words, end }) => {
      for (let at = 0; at < end; at += 4) {
        const slot = (words[at] - range.low) | 0;
        if (slots[slot] >= 0) throw repeatError(words, at);
        slots[slot] = (words[at + 2] << ROW_BITS) | words[at + 3];
      }
    });
    return { slots: slots.byteOffset, size: range.size, least: space.byteOffset };
  }
  const index = { slots: slots.fill(-1).byteOffset, size: slots.length / 4, least: 0 };
  eachPage(({ words, end }) => {
    const added = kernels.addToTable(index.slots, index.size, words.byteOffset, end / 4);
    if (added < end / 4) throw repeatError(words, 4 * added);
  });
  return index;
}
