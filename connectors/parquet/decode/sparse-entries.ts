import type { SparseColumn } from '../../../src/table/column.js';
import type { ColumnType } from '../footer/column-type.js';
import { listBitsInKernel, suitsKernel } from '../page-kernels.js';
import { Scratch, wordView } from '../scratch.js';
import { badIndex } from './builder.js';
import { BITS_PER_LOAD, type Runs } from './hybrid.js';
import type { PlainValues } from './plain.js';
import { numberReader } from './to-numbers.js';

/** A column is sparse while at most this share of its rows is not zero. */
const SPARSE_SHARE = 1 / 8;
const MOST_SAMPLES = 512;
const GOLDEN_STEP = (Math.sqrt(5) - 1) / 2;

/** Finds the values that are not zero, a word at a time. An `add` that returns false has found too many. */
export class SparseEntries {
  private readonly rowScratch = new Scratch();
  private readonly valueScratch = new Scratch();
  private rows: Int32Array = new Int32Array(0);
  private values: Float64Array = new Float64Array(0);
  private count = 0;

  start(rows: number): void {
    const capacity = Math.floor(rows * SPARSE_SHARE);
    this.rows = this.rowScratch.int32s(capacity);
    this.values = this.valueScratch.float64s(capacity);
    this.count = 0;
  }

  /** For values of 4 or 8 bytes whose zero is all zero bits. */
  addPlain(values: PlainValues, type: ColumnType, firstRow: number): boolean {
    const { bytes, count } = values;
    const { width } = type;
    if (looksDense(bytes, count, width)) return false;
    const view = wordView(bytes);
    const read = numberReader(values, type);
    const isSet = (k: number): boolean =>
      (view.getInt32(k * width, true) | view.getInt32((k + 1) * width - 4, true)) !== 0;
    const perBlock = 32 / width;
    for (let k = 0; k < count; ) {
      k = (firstSetBlock(view, k * width, bytes.length) / width) | 0;
      for (const end = Math.min(count, k + perBlock); k < end; k++) {
        if (isSet(k) && !this.add(firstRow + k, read(k))) return false;
      }
    }
    return true;
  }

  /** `zero` is the index of 0 in the dictionary. */
  addIndices(runs: Runs, dictionary: Float64Array, zero: number, firstRow: number, rows: number): boolean {
    const { width, view } = runs;
    if (width === 0 || width > BITS_PER_LOAD || zero >> width !== 0) return false;
    const perLoad = (BITS_PER_LOAD / width) | 0;
    const loadBits = perLoad * width;
    const mask = (1 << width) - 1;
    let zeros = 0;
    for (let k = 0; k < perLoad; k++) zeros |= zero << (k * width);
    for (let row = firstRow, left = rows; left > 0; ) {
      const length = runs.take(left);
      const end = row + length;
      left -= length;
      if (runs.isPacked && width === 1 && dictionary.length > 1 && suitsKernel(length >> 3)) {
        if (!this.addBits(runs, length, zero, dictionary[1 - zero], row)) return false;
      } else if (runs.isPacked) {
        const startBit = runs.bit;
        const endBit = startBit + length * width;
        for (let bit = startBit; ; bit += loadBits) {
          bit = firstOtherLoad(view, bit, endBit, loadBits, zeros);
          if (bit >= endBit) break;
          const word = view.getInt32(bit >>> 3, true) >> (bit & 7);
          for (let others = (word ^ zeros) & ((1 << Math.min(loadBits, endBit - bit)) - 1); others !== 0; ) {
            const shift = (((31 - Math.clz32(others & -others)) / width) | 0) * width;
            others &= ~(mask << shift);
            const found = row + (((bit + shift - startBit) / width) | 0);
            if (!this.add(found, lookUp(dictionary, (word >> shift) & mask))) return false;
          }
        }
      } else if (runs.value !== zero) {
        for (; row < end; row++) if (!this.add(row, lookUp(dictionary, runs.value))) return false;
      }
      row = end;
    }
    return true;
  }

  /** Writes out the rows before `end`. */
  fill(dense: Float64Array, end: number): void {
    if (end > 0) dense.fill(0, 0, end);
    for (let k = 0; k < this.count && this.rows[k] < end; k++) dense[this.rows[k]] = this.values[k];
  }

  column(length: number): SparseColumn & { values: Float64Array } {
    const { count } = this;
    return {
      type: 'sparse',
      length,
      rows: new Uint32Array(this.rows.buffer, 0, count),
      values: this.values.subarray(0, count),
    };
  }

  /** For a packed run of one bit a row, whose rows that are not zero have `value`. */
  private addBits(runs: Runs, length: number, zero: number, value: number, firstRow: number): boolean {
    const { view, bit } = runs;
    const head = -bit & 7;
    for (let k = 0; k < head; k++) if (runs.packedAt(bit + k) !== zero && !this.add(firstRow + k, value)) return false;
    const bits = new Uint8Array(view.buffer, view.byteOffset + (bit + head) / 8, (length - head + 7) >> 3);
    const found = listBitsInKernel(bits, length - head, zero, firstRow + head, this.rows.subarray(this.count));
    if (found < 0) return false;
    this.values.fill(value, this.count, this.count + found);
    this.count += found;
    return true;
  }

  private add(row: number, value: number): boolean {
    if (this.count === this.rows.length) return false;
    this.rows[this.count] = row;
    this.values[this.count++] = value;
    return true;
  }
}

/** Samples until the count of non-zeros strays clearly from the limit. Golden steps never keep time with a set's rows. */
function looksDense(bytes: Uint8Array, count: number, width: number): boolean {
  for (let k = 0, surplus = 0; k < MOST_SAMPLES && surplus > -3; k++) {
    let at = width * Math.floor(((k * GOLDEN_STEP) % 1) * count);
    const end = at + width;
    while (at < end && bytes[at] === 0) at++;
    surplus += Number(at < end) - SPARSE_SHARE;
    if (surplus > 6) return true;
  }
  return false;
}

function lookUp(dictionary: Float64Array, index: number): number {
  if (index >= dictionary.length) throw badIndex();
  return dictionary[index];
}

/** Passes over `loadBits` bits at a time while they equal `zeros`. */
function firstOtherLoad(view: DataView, start: number, end: number, loadBits: number, zeros: number): number {
  const used = (1 << loadBits) - 1;
  let bit = start;
  while (bit < end && ((view.getInt32(bit >>> 3, true) >> (bit & 7)) & used) === zeros) bit += loadBits;
  return bit;
}

/** Passes over 32 bytes at a time while they are all zero. */
function firstSetBlock(view: DataView, start: number, end: number): number {
  let at = start;
  for (; at + 32 <= end; at += 32) {
    const low =
      view.getInt32(at, true) |
      view.getInt32(at + 4, true) |
      view.getInt32(at + 8, true) |
      view.getInt32(at + 12, true);
    const high =
      view.getInt32(at + 16, true) |
      view.getInt32(at + 20, true) |
      view.getInt32(at + 24, true) |
      view.getInt32(at + 28, true);
    if ((low | high) !== 0) break;
  }
  return at;
}
