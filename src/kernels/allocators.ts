import { InputError } from '../errors.js';
import { type Arena, alignUp } from './arena.js';
import type { Address } from './kernels.js';

export interface Region {
  start: Address;
  end: Address;
}

/** A cache line, so that threads never share one. */
const ALIGNMENT = 64;

/** One thread's working space: take from the top, and put `top` back to free. Content is arbitrary. */
export class Stack {
  top: Address;

  constructor(
    private readonly arena: Arena,
    private readonly region: Region,
  ) {
    this.top = region.start;
  }

  get free(): number {
    return this.region.end - this.top;
  }

  take(bytes: number): Address {
    if (bytes > this.free) throw new Error(`A thread's working space has no room for ${bytes} more bytes.`);
    // As an integer: the engine compiles again whatever meets an address that it holds as a double.
    const address = this.top >>> 0;
    this.top += alignUp(bytes, ALIGNMENT);
    return address;
  }

  doubles(length: number): Float64Array {
    return this.arena.doublesAt(this.take(8 * length), length);
  }

  zeros(length: number): Float64Array {
    const vector = this.doubles(length);
    this.arena.kernels.fill(vector.byteOffset, 0, length);
    return vector;
  }

  ints(length: number): Int32Array {
    return this.arena.intsAt(this.take(4 * length), length);
  }

  clear(): void {
    this.top = this.region.start;
  }
}

/** The main thread's space for the solver's vectors and matrices. First fit, so the low pages are used again. */
export class Heap {
  readonly size: number;
  /** Rising, and never adjacent. */
  private readonly gaps: Region[];

  constructor(
    readonly arena: Arena,
    region: Region,
  ) {
    this.size = region.end - region.start;
    this.gaps = [{ ...region }];
  }

  /** Zeros, or nothing where there is no room. */
  tryZeros(length: number): Float64Array | undefined {
    const bytes = alignUp(8 * Math.max(1, length), ALIGNMENT);
    const index = this.gaps.findIndex((gap) => gap.end - gap.start >= bytes);
    if (index < 0) return undefined;
    const gap = this.gaps[index];
    const vector = this.arena.doublesAt(gap.start, length);
    gap.start += bytes;
    if (gap.start === gap.end) this.gaps.splice(index, 1);
    this.arena.kernels.fill(vector.byteOffset, 0, length);
    return vector;
  }

  zeros(length: number): Float64Array {
    const vector = this.tryZeros(length);
    if (vector) return vector;
    throw new InputError('The model has too many coefficients for the memory budget. Raise --memory.');
  }

  release(...vectors: Float64Array[]): void {
    for (const { byteOffset: start, byteLength } of vectors) {
      const gap = { start, end: start + alignUp(Math.max(1, byteLength), ALIGNMENT) };
      const after = this.gaps.findIndex((other) => other.start > start);
      const index = after < 0 ? this.gaps.length : after;
      if (this.gaps[index]?.start === gap.end) gap.end = this.gaps.splice(index, 1)[0].end;
      if (this.gaps[index - 1]?.end === gap.start) this.gaps[index - 1].end = gap.end;
      else this.gaps.splice(index, 0, gap);
    }
  }
}

const LOW = 0;
const HIGH = 1;

/** Space for data that any thread may take, from either end. Only one end is in use at a time. */
export class SharedSpace {
  private readonly ends: Uint32Array;

  constructor(
    arena: Arena,
    private readonly region: Region,
  ) {
    this.ends = new Uint32Array(arena.buffer, region.start, 2);
  }

  get free(): number {
    return Atomics.load(this.ends, HIGH) - Atomics.load(this.ends, LOW);
  }

  clearLow(): void {
    Atomics.store(this.ends, LOW, this.region.start + ALIGNMENT);
  }

  clearHigh(): void {
    Atomics.store(this.ends, HIGH, this.region.end);
  }

  /** 0 where that would leave less than `keepFree`. */
  takeLow(bytes: number, keepFree: number = 0): Address {
    const size = alignUp(bytes, ALIGNMENT);
    for (;;) {
      const low = Atomics.load(this.ends, LOW);
      if (low + size + keepFree > Atomics.load(this.ends, HIGH)) return 0;
      if (Atomics.compareExchange(this.ends, LOW, low, low + size) === low) return low;
    }
  }

  /** 0 where that would pass the middle. */
  takeHigh(bytes: number): Address {
    const size = alignUp(bytes, ALIGNMENT);
    for (;;) {
      const high = Atomics.load(this.ends, HIGH);
      if (high - size < (this.region.start + this.region.end) / 2) return 0;
      if (Atomics.compareExchange(this.ends, HIGH, high, high - size) === high) return high - size;
    }
  }
}
