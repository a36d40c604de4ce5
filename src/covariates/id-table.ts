import { wordsOf } from '../design/read-ids.js';

// A 64-bit id is two 32-bit words, the low one first, so that no BigInt is made for an entry.

/** Signed, since V8 boxes larger numbers. Buckets take the top bits, and tables the low ones. */
export function hashId(low: number, high: number): number {
  const mixed = Math.imul(low ^ (low >>> 15) ^ Math.imul(high, 0x2c1b3c6d), 0x297a2d39);
  const again = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
  return again ^ (again >>> 15);
}

export function idText(low: number, high: number): string {
  const rounded = high * 2 ** 32 + (low >>> 0);
  return String(Number.isSafeInteger(rounded) ? rounded : (BigInt(high) << 32n) + BigInt(low >>> 0));
}

/** With so few slots in use, nearly every id is in the first that is tried, and the branch is predicted. */
const SLOTS_PER_ID = 4;

/** A hash table that numbers ids 0, 1, 2 … in the order in which they are added. */
export class IdTable {
  size = 0;
  /** The ids, by their numbers. It is replaced as the table grows. */
  words: Int32Array;
  /** An id's number, or −1. */
  private slots: Int32Array;

  constructor(expected = 0) {
    const capacity = 2 ** Math.ceil(Math.log2(Math.max(4096, expected + 1)));
    this.words = new Int32Array(2 * capacity);
    this.slots = new Int32Array(SLOTS_PER_ID * capacity).fill(-1);
  }

  /** Gives each of `count` ids its number, adding those that are new. They lie `stride` apart from `first` on. */
  numberAll(ids: Int32Array, first: number, stride: number, count: number, numbers: Int32Array): void {
    for (let k = 0, at = first; k < count; k++, at += stride) numbers[k] = this.add(ids[at], ids[at + 1]);
  }

  /** Returns the id's number, which for a new id is the size before. */
  add(low: number, high: number): number {
    const { slots, words } = this;
    const mask = slots.length - 1;
    let slot = hashId(low, high) & mask;
    for (let known = slots[slot]; known >= 0; known = slots[slot]) {
      if (words[2 * known] === low && words[2 * known + 1] === high) return known;
      slot = (slot + 1) & mask;
    }
    const number = this.size++;
    words[2 * number] = low;
    words[2 * number + 1] = high;
    slots[slot] = number;
    if (2 * this.size === words.length) this.grow();
    return number;
  }

  /** Returns their numbers. */
  addAll(ids: BigInt64Array): Int32Array {
    const numbers = new Int32Array(ids.length);
    this.numberAll(wordsOf(ids), 0, 2, ids.length, numbers);
    return numbers;
  }

  /** A copy of the ids from number `first` on. */
  ids(first: number = 0): BigInt64Array {
    const ids = new BigInt64Array(this.size - first);
    wordsOf(ids).set(this.words.subarray(2 * first, 2 * this.size));
    return ids;
  }

  private grow(): void {
    const { words, size } = this;
    this.words = new Int32Array(4 * size);
    this.slots = new Int32Array(2 * SLOTS_PER_ID * size).fill(-1);
    this.size = 0;
    for (let at = 0; at < 2 * size; at += 2) this.add(words[at], words[at + 1]);
  }
}
