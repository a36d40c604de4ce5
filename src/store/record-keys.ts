import { type Column, denseValues } from '../table/column.js';
import { keyReader } from '../table/keys.js';
import type { RecordCursor } from './record-spill.js';

/** Below these, a byte is an ASCII character. */
const WIDE_CHARACTER = 0x80;
const NEXT_COLUMN = 0x81;

/** A row's value where it is a whole number from 0 to 2³¹ − 1, and -1 otherwise. */
function smallIntegerReader(column: Column): (row: number) => number {
  if (column.type === 'text') return () => -1;
  if (column.type === 'integer') {
    const halves = new Int32Array(column.values.buffer, column.values.byteOffset, 2 * column.values.length);
    return (row) => (halves[2 * row + 1] === 0 && !column.missing?.[row] ? halves[2 * row] : -1);
  }
  const values = denseValues(column);
  return (row) => ((values[row] | 0) === values[row] ? values[row] | 0 : -1);
}

/** Turns a row's key columns into bytes that are equal exactly when `keyReader` gives equal texts. */
export class KeyEncoder {
  bytes = new Uint8Array(256);
  private readonly parts: { small: (row: number) => number; text: (row: number) => string | null }[];

  constructor(columns: readonly Column[]) {
    this.parts = columns.map((column) => ({ small: smallIntegerReader(column), text: keyReader(column) }));
  }

  /** Fills `bytes` and returns the length, which is 0 only where a part of the key is missing. */
  encode(row: number): number {
    let length = 0;
    for (const part of this.parts) {
      const small = part.small(row);
      if (small >= 0) {
        length = this.appendDigits(length, small);
      } else {
        const text = part.text(row);
        if (text === null) return 0;
        length = this.appendText(length, text);
      }
      this.bytes[length++] = NEXT_COLUMN;
    }
    return length;
  }

  private reserve(length: number): Uint8Array {
    if (length > this.bytes.length) {
      const larger = new Uint8Array(2 * length);
      larger.set(this.bytes);
      this.bytes = larger;
    }
    return this.bytes;
  }

  private appendDigits(start: number, value: number): number {
    const bytes = this.reserve(start + 11);
    let end = start + 1;
    for (let bound = 10; bound <= value; bound *= 10) end++;
    for (let at = end - 1, rest = value; at >= start; at--, rest = (rest / 10) | 0) bytes[at] = 0x30 + (rest % 10);
    return end;
  }

  private appendText(start: number, text: string): number {
    const bytes = this.reserve(start + 3 * text.length + 1);
    let at = start;
    for (let k = 0; k < text.length; k++) {
      const unit = text.charCodeAt(k);
      if (unit >= WIDE_CHARACTER) {
        bytes[at++] = WIDE_CHARACTER;
        bytes[at++] = unit >>> 8;
      }
      bytes[at++] = unit;
    }
    return at;
  }
}

const INDEX_SEED = -7;

/** Numbers the distinct keys of records from 0, in room that is fixed at the start and touched only as it fills. */
export class KeyIndex {
  size = 0;
  /** Each slot is a key's number plus 1, or 0. The first `mask + 1` are in use. */
  private readonly slots: Int32Array;
  private mask = 15;
  private readonly hashes: Int32Array;
  private readonly starts: Uint32Array;
  private keys: Uint8Array;
  private last = -1;

  /** At most this, for each key of `capacity`, a power of two. Long keys fill the index sooner. */
  static readonly BYTES_A_KEY = 32;

  constructor(readonly capacity: number) {
    this.slots = new Int32Array(Math.max(16, 2 * capacity));
    this.hashes = new Int32Array(capacity);
    this.starts = new Uint32Array(capacity + 1);
    this.keys = new Uint8Array(16 * capacity);
  }

  clear(): void {
    this.slots.fill(0, 0, this.mask + 1);
    [this.size, this.mask, this.last] = [0, 15, -1];
  }

  /** The key's number. A new key gets the next, or -1 if the index is full. One key always fits. */
  numberOf(record: RecordCursor): number {
    if (this.last < 0 || !this.matches(this.last, record)) this.last = this.find(record);
    return this.last;
  }

  private find(record: RecordCursor): number {
    const hash = record.hash(INDEX_SEED) | 0;
    for (let slot = hash & this.mask; ; slot = (slot + 1) & this.mask) {
      const known = this.slots[slot] - 1;
      if (known < 0) return this.insert(record, hash, slot);
      if (this.hashes[known] === hash && this.matches(known, record)) return known;
    }
  }

  private matches(known: number, { bytes, keyStart, valueStart }: RecordCursor): boolean {
    let at = this.starts[known];
    if (this.starts[known + 1] - at !== valueStart - keyStart) return false;
    for (let k = keyStart; k < valueStart; k++) if (this.keys[at++] !== bytes[k]) return false;
    return true;
  }

  private insert({ bytes, keyStart, valueStart }: RecordCursor, hash: number, slot: number): number {
    let at = this.starts[this.size];
    const end = at + valueStart - keyStart;
    if (this.size === 0 && end > this.keys.length) this.keys = new Uint8Array(end);
    if (this.size === this.capacity || end > this.keys.length) return -1;
    for (let k = keyStart; k < valueStart; k++) this.keys[at++] = bytes[k];
    this.hashes[this.size] = hash;
    this.starts[++this.size] = end;
    this.slots[slot] = this.size;
    if (2 * this.size > this.mask + 1) this.spread();
    return this.size - 1;
  }

  private spread(): void {
    this.mask = 2 * this.mask + 1;
    const { slots, mask } = this;
    slots.fill(0, 0, mask + 1);
    for (let known = 0; known < this.size; known++) {
      let slot = this.hashes[known] & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = known + 1;
    }
  }
}
