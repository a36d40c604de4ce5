import { type Column, denseValues } from '../table/column.js';
import { keyReader } from '../table/keys.js';
import type { RecordCursor } from './record-spill.js';

// One part of a key is a whole number below 2³¹ as itself, or a tag and then more words.
const INT64_TAG = -1;
/** A text's tag is this minus its length. The text follows, two UTF-16 units a word. */
const TEXT_TAG = -2;

const DECIMAL = /^(?:0|-?[1-9]\d{0,18})$/;

const int64 = new BigInt64Array(1);
const int64Halves = new Int32Array(int64.buffer);

/** Turns a row's key columns into words that are equal exactly when `keyReader` gives equal texts. */
export class KeyEncoder {
  words = new Int32Array(64);
  private length = 0;
  /** Each appends its column's part, or returns false where that is missing. */
  private readonly parts: ((row: number) => boolean)[];

  constructor(columns: readonly Column[]) {
    this.parts = columns.map((column) => this.partOf(column));
  }

  /** Fills `words` and returns how many, which is 0 only where a part of the key is missing. */
  encode(row: number): number {
    this.length = 0;
    for (let k = 0; k < this.parts.length; k++) if (!this.parts[k](row)) return 0;
    return this.length;
  }

  private partOf(column: Column): (row: number) => boolean {
    if (column.type === 'integer') {
      const halves = new Int32Array(column.values.buffer, column.values.byteOffset, 2 * column.values.length);
      return (row) => !column.missing?.[row] && this.appendInteger(halves[2 * row], halves[2 * row + 1]);
    }
    const textOf = keyReader(column);
    if (column.type === 'text') return (row) => this.appendText(textOf(row));
    const values = denseValues(column);
    return (row) => {
      const whole = values[row] | 0;
      return whole === values[row] ? this.appendInteger(whole, whole >> 31) : this.appendText(textOf(row));
    };
  }

  private append(word: number): void {
    if (this.length === this.words.length) {
      const larger = new Int32Array(2 * this.length);
      larger.set(this.words);
      this.words = larger;
    }
    this.words[this.length++] = word;
  }

  private appendInteger(low: number, high: number): boolean {
    if (high !== 0 || low < 0) {
      this.append(INT64_TAG);
      this.append(high);
    }
    this.append(low);
    return true;
  }

  private appendText(text: string | null): boolean {
    if (text === null) return false;
    if (DECIMAL.test(text)) {
      const value = BigInt(text);
      int64[0] = value;
      if (int64[0] === value) return this.appendInteger(int64Halves[0], int64Halves[1]);
    }
    this.append(TEXT_TAG - text.length);
    for (let k = 0; k < text.length; k += 2) {
      this.append(text.charCodeAt(k) | (k + 1 < text.length ? text.charCodeAt(k + 1) << 16 : 0));
    }
    return true;
  }
}

const INDEX_SEED = -7;

/** Numbers the distinct keys of records from 0, in memory that is reserved at the start and touched only as it fills. */
export class KeyIndex {
  size = 0;
  /** Each slot is a key's number plus 1, or 0. The first `mask + 1` are in use. */
  private readonly slots: Int32Array;
  private mask = 15;
  private readonly hashes: Int32Array;
  private readonly starts: Int32Array;
  private keys: Int32Array;
  private last = -1;

  /** `capacity` is a power of two, and each key of it takes 48 bytes. Long keys fill the index sooner. */
  constructor(readonly capacity: number) {
    this.slots = new Int32Array(Math.max(16, 2 * capacity));
    this.hashes = new Int32Array(capacity);
    this.starts = new Int32Array(capacity + 1);
    this.keys = new Int32Array(8 * capacity);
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
    const hash = record.hash(INDEX_SEED);
    for (let slot = hash & this.mask; ; slot = (slot + 1) & this.mask) {
      const known = this.slots[slot] - 1;
      if (known < 0) return this.insert(record, hash, slot);
      if (this.hashes[known] === hash && this.matches(known, record)) return known;
    }
  }

  private matches(known: number, { words, keyStart, keyEnd }: RecordCursor): boolean {
    let at = this.starts[known];
    if (this.starts[known + 1] - at !== keyEnd - keyStart) return false;
    for (let k = keyStart; k < keyEnd; k++) if (this.keys[at++] !== words[k]) return false;
    return true;
  }

  private insert({ words, keyStart, keyEnd }: RecordCursor, hash: number, slot: number): number {
    let at = this.starts[this.size];
    const end = at + keyEnd - keyStart;
    if (this.size === 0 && end > this.keys.length) this.keys = new Int32Array(end);
    if (this.size === this.capacity || end > this.keys.length) return -1;
    for (let k = keyStart; k < keyEnd; k++) this.keys[at++] = words[k];
    this.hashes[this.size] = hash;
    this.starts[++this.size] = end;
    this.slots[slot] = this.size;
    if (2 * this.size > this.mask + 1) this.rehash();
    return this.size - 1;
  }

  private rehash(): void {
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
