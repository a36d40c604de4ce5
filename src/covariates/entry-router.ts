import { MAX_MAGNITUDE } from '../design/layout.js';
import type { NumberArray } from '../table/column.js';
import { idText } from './id-table.js';
import { type RowIndex, slotOf } from './row-index.js';
import { CHUNK_RECORDS, type Chunk, type ShuffleWriter } from './shuffle.js';

/** What became of some entries. All but the chunks go by covariate, since it may not be known yet which are wanted. */
export interface RoutedEntries {
  /** Records of a row, a covariate's number and a value, in buckets by partition. */
  chunks: Chunk[];
  matched: Int32Array;
  /** Entries whose row id no row has, and the two words of the least such id. Empty where there are none. */
  unknown: Int32Array;
  leastUnknown: Int32Array;
  /** The first value that cannot be used. */
  faults: Map<number, { rowId: string; value: number }>;
}

function grown(values: Int32Array, length: number): Int32Array {
  if (length <= values.length) return values;
  const larger = new Int32Array(length);
  larger.set(values);
  return larger;
}

/** Sends entries to their rows' partitions. */
export class EntryRouter {
  private matched: Int32Array = new Int32Array(0);
  private unknown: Int32Array = new Int32Array(0);
  private leastUnknown: Int32Array = new Int32Array(0);
  private readonly faults: RoutedEntries['faults'] = new Map();

  constructor(
    private readonly index: RowIndex,
    private readonly writer: ShuffleWriter,
    private readonly missing: 'drop' | 'error' | 'impute',
  ) {}

  /** The row ids lie `stride` apart. `numbers` are below `covariates`, or −1 for an entry to pass over. */
  add(rowIds: Int32Array, stride: number, numbers: Int32Array, covariates: number, values: NumberArray): void {
    const { writer } = this;
    this.matched = grown(this.matched, covariates);
    for (let first = 0; first < values.length; ) {
      if (writer.count === CHUNK_RECORDS) writer.flush();
      const end = Math.min(values.length, first + CHUNK_RECORDS - writer.count);
      writer.count = this.route(rowIds, stride, numbers, values, first, end);
      first = end;
    }
  }

  finish(): RoutedEntries {
    const { matched, unknown, leastUnknown, faults } = this;
    return { chunks: this.writer.finish(), matched, unknown, leastUnknown, faults };
  }

  /** Returns the writer's new count. */
  private route(
    rowIds: Int32Array,
    stride: number,
    numbers: Int32Array,
    values: NumberArray,
    first: number,
    end: number,
  ): number {
    const { writer, matched } = this;
    const { slots, isDense } = this.index;
    const { words, buckets, values: written } = writer;
    let { count } = writer;
    for (let k = first; k < end; k++) {
      const number = numbers[k];
      if (number < 0) continue;
      const low = rowIds[stride * k];
      const high = rowIds[stride * k + 1];
      const slot = slotOf(slots, isDense, low, high);
      const partition = slots[slot + 2];
      if (partition < 0 || slots[slot] !== low || slots[slot + 1] !== high) {
        this.countUnknown(number, low, high);
        continue;
      }
      const value = values[k];
      if (value !== 1) {
        writer.valued = true;
        if (!(Math.abs(value) <= MAX_MAGNITUDE)) this.noteUnusable(number, low, high, value);
      }
      matched[number]++;
      buckets[count] = partition;
      written[count] = value;
      words[2 * count] = slots[slot + 3];
      words[2 * count + 1] = number;
      count++;
    }
    return count;
  }

  private countUnknown(number: number, low: number, high: number): void {
    if (number >= this.unknown.length) {
      this.unknown = grown(this.unknown, this.matched.length);
      this.leastUnknown = grown(this.leastUnknown, 2 * this.matched.length);
    }
    const least = this.leastUnknown;
    const at = 2 * number;
    if (this.unknown[number]++ > 0 && !isBelow(low, high, least[at], least[at + 1])) return;
    least[at] = low;
    least[at + 1] = high;
  }

  private noteUnusable(number: number, low: number, high: number, value: number): void {
    if ((Number.isNaN(value) && this.missing !== 'error') || this.faults.has(number)) return;
    this.faults.set(number, { rowId: idText(low, high), value });
  }
}

export const isBelow = (low: number, high: number, otherLow: number, otherHigh: number): boolean =>
  high < otherHigh || (high === otherHigh && low >>> 0 < otherLow >>> 0);
