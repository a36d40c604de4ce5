import { Damage } from '../fault.js';
import { wordView } from '../scratch.js';

/** A load of 32 bits from any bit position holds at least this many that count. */
export const BITS_PER_LOAD = 25;

function unpack(view: DataView, first: number, width: number, into: Int32Array, from: number, end: number): void {
  const mask = (1 << width) - 1;
  for (let k = from, bit = first; k < end; k++, bit += width)
    into[k] = (view.getInt32(bit >>> 3, true) >> (bit & 7)) & mask;
}

/**
 * A cursor over Parquet's mix of repeated and bit-packed runs, which holds levels, booleans and dictionary indices.
 * After `take`, the run is either `value` repeated, or packed values that start at `bit` in `view`.
 */
export class Runs {
  isPacked = false;
  value = 0;
  bit = 0;
  private words: DataView | undefined;
  private at = 0;
  private left = 0;
  private taken = 0;

  constructor(
    private readonly bytes: Uint8Array,
    readonly width: number,
  ) {
    if (width > 32) throw new Damage('a page has an invalid bit width');
  }

  /** Levels with no nulls are one repeated run, and never need it. */
  get view(): DataView {
    this.words ??= wordView(this.bytes);
    return this.words;
  }

  /** Plain booleans are one packed run with no header. */
  static ofBits(bytes: Uint8Array): Runs {
    const runs = new Runs(bytes, 1);
    runs.isPacked = true;
    runs.left = 8 * bytes.length;
    runs.at = bytes.length;
    return runs;
  }

  /** Moves on to the next stretch of one run, and returns its length: at least 1, and at most `most`. */
  take(most: number): number {
    if (this.isPacked) this.bit += this.taken * this.width;
    while (this.left === 0) this.startRun();
    this.taken = Math.min(this.left, most);
    this.left -= this.taken;
    return this.taken;
  }

  copy(): Runs {
    return Object.assign(new Runs(this.bytes, this.width), this);
  }

  skip(count: number): void {
    for (let left = count; left > 0; ) left -= this.take(left);
  }

  /** The packed value that starts at `bit`. */
  packedAt(bit: number): number {
    const { view, width } = this;
    const low = view.getInt32(bit >>> 3, true) >>> (bit & 7);
    if (width <= BITS_PER_LOAD) return low & ((1 << width) - 1);
    const high = (view.getUint8((bit >>> 3) + 4) << 1) << (31 - (bit & 7));
    return (low | high) & (-1 >>> (32 - width));
  }

  /** Fills `into` with the next values. */
  read(into: Int32Array): void {
    for (let done = 0; done < into.length; ) {
      const end = done + this.take(into.length - done);
      if (!this.isPacked) for (const { value } = this; done < end; ) into[done++] = value;
      else if (this.width <= BITS_PER_LOAD) unpack(this.view, this.bit, this.width, into, done, end);
      else for (let { bit } = this; done < end; bit += this.width) into[done++] = this.packedAt(bit);
      done = end;
    }
  }

  private startRun(): void {
    const { bytes, width } = this;
    let header = 0;
    for (let shift = 0, byte = 128; byte > 127; shift += 7) {
      if (this.at >= bytes.length || shift > 28) throw new Damage('a page has too few values');
      byte = bytes[this.at++];
      header |= (byte & 127) << shift;
    }
    const count = header >>> 1;
    this.isPacked = (header & 1) === 1;
    this.bit = 8 * this.at;
    if (this.isPacked) {
      // Writers may leave off the padding of the last run.
      const length = Math.min(count * width, bytes.length - this.at);
      this.left = length === count * width ? 8 * count : Math.floor((8 * length) / width);
      this.at += length;
      return;
    }
    this.value = 0;
    if (this.at + ((width + 7) >> 3) > bytes.length) throw new Damage('a page has too few values');
    for (let shift = 0; shift < width; shift += 8) this.value |= bytes[this.at++] << shift;
    this.left = count;
  }
}
