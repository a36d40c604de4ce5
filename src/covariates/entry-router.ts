import { MAX_MAGNITUDE } from '../design/layout.js';
import type { KernelScratch } from '../workspace/task-scratch.js';
import { MAX_KEYS } from './id-reader.js';
import { idText } from './id-table.js';
import type { RowIndex } from './row-index.js';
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
  /** The first `covariates` are in use. */
  private readonly matched: Int32Array;
  private covariates = 0;
  private readonly odd: Int32Array;
  private unknown: Int32Array = new Int32Array(0);
  private leastUnknown: Int32Array = new Int32Array(0);
  private readonly faults: RoutedEntries['faults'] = new Map();

  constructor(
    private readonly scratch: KernelScratch,
    private readonly index: RowIndex,
    private readonly writer: ShuffleWriter,
    private readonly missing: 'drop' | 'error' | 'impute',
  ) {
    this.matched = scratch.ints(MAX_KEYS);
    this.odd = scratch.ints(2 + CHUNK_RECORDS);
  }

  /**
   * The arrays are in the arena, and the row ids lie `stride` apart. `numbers` are below `covariates`, or −1 for an entry
   * to pass over.
   */
  add(rowIds: Int32Array, stride: number, numbers: Int32Array, covariates: number, values: Float64Array): void {
    const { writer, matched, odd } = this;
    const { slots, size, least } = this.index;
    matched.fill(0, this.covariates, covariates);
    this.covariates = covariates;
    for (let first = 0, end = 0; first < values.length; first = end) {
      if (writer.count === CHUNK_RECORDS) writer.flush();
      end = Math.min(values.length, first + CHUNK_RECORDS - writer.count);
      writer.count = this.scratch.arena.kernels.routeEntries(
        slots,
        size,
        least,
        rowIds.byteOffset,
        4 * stride,
        numbers.byteOffset,
        values.byteOffset,
        first,
        end,
        MAX_MAGNITUDE,
        matched.byteOffset,
        writer.words.byteOffset,
        writer.buckets.byteOffset,
        writer.values.byteOffset,
        writer.count,
        odd.byteOffset,
      );
      writer.valued ||= odd[0] === 1;
      for (let at = 2; at < 2 + odd[1]; at++) {
        const k = odd[at] < 0 ? ~odd[at] : odd[at];
        if (odd[at] < 0) this.countUnknown(numbers[k], rowIds[stride * k], rowIds[stride * k + 1]);
        else this.noteUnusable(numbers[k], rowIds[stride * k], rowIds[stride * k + 1], values[k]);
      }
    }
  }

  finish(): RoutedEntries {
    const { unknown, leastUnknown, faults } = this;
    return {
      chunks: this.writer.finish(),
      matched: this.matched.slice(0, this.covariates),
      unknown,
      leastUnknown,
      faults,
    };
  }

  private countUnknown(number: number, low: number, high: number): void {
    if (number >= this.unknown.length) {
      this.unknown = grown(this.unknown, this.covariates);
      this.leastUnknown = grown(this.leastUnknown, 2 * this.covariates);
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
