import { wordsOf } from '../design/read-ids.js';

// A 64-bit id is two 32-bit words, the low one first, so that no BigInt is made for an entry.

/** Signed, since V8 boxes larger numbers. Buckets take the top bits, and tables the low ones. */
export function hashId(low: number, high: number): number {
  const mixed = Math.imul(low ^ (low >>> 15) ^ Math.imul(high, 0x2c1b3c6d), 0x297a2d39);
  const again = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
  return again ^ (again >>> 15);
}

export const idText = (low: number, high: number): string =>
  high === low >> 31 ? String(low) : ((BigInt(high) << 32n) + BigInt(low >>> 0)).toString();

/** A hash table that numbers ids 0, 1, 2 … in the order in which they are added. */
export class IdTable {
  size = 0;
  /** The ids, by their numbers. It is replaced as the table grows. */
  words: Int32Array;
  /** An id's number plus 1, or 0. At most half are in use. */
  private slots: Int32Array;

  /** `allocate` need not zero its arrays. */
  constructor(
    private readonly allocate: (length: number) => Int32Array = (length: number): Int32Array => new Int32Array(length),
    expected = 0,
  ) {
    const length = 2 ** Math.ceil(Math.log2(Math.max(1024, 2 * expected)));
    this.words = allocate(length);
    this.slots = allocate(length).fill(0);
  }

  /** `find` for ids that lie `stride` apart. The first loop has no branch, so that its cache misses overlap. */
  findAll(ids: Int32Array, first: number, stride: number, count: number, numbers: Int32Array): void {
    const { slots, words } = this;
    const mask = slots.length - 1;
    for (let k = 0, at = first; k < count; k++, at += stride)
      numbers[k] = slots[hashId(ids[at], ids[at + 1]) & mask] - 1;
    for (let k = 0, at = first; k < count; k++, at += stride) {
      const guess = numbers[k];
      if (guess >= 0 && ((words[2 * guess] ^ ids[at]) | (words[2 * guess + 1] ^ ids[at + 1])) !== 0)
        numbers[k] = this.find(ids[at], ids[at + 1]);
    }
  }

  /** Gives each of `count` ids its number, adding those that are new. */
  numberAll(ids: Int32Array, count: number, numbers: Int32Array): void {
    this.findAll(ids, 0, 2, count, numbers);
    for (let k = 0; k < count; k++) {
      if (numbers[k] >= 0) continue;
      this.add(ids[2 * k], ids[2 * k + 1]);
      numbers[k] = this.find(ids[2 * k], ids[2 * k + 1]);
    }
  }

  /** The id's number, or -1. */
  find(low: number, high: number): number {
    return this.slots[this.slotOf(low, high)] - 1;
  }

  /** Returns whether the id is new. */
  add(low: number, high: number): boolean {
    const slot = this.slotOf(low, high);
    if (this.slots[slot] !== 0) return false;
    this.words[2 * this.size] = low;
    this.words[2 * this.size + 1] = high;
    this.slots[slot] = ++this.size;
    if (2 * this.size === this.slots.length) this.grow();
    return true;
  }

  addAll(ids: BigInt64Array): this {
    const words = wordsOf(ids);
    for (let at = 0; at < words.length; at += 2) this.add(words[at], words[at + 1]);
    return this;
  }

  /** A copy of the ids from number `first` on. */
  ids(first: number = 0): BigInt64Array {
    const ids = new BigInt64Array(this.size - first);
    wordsOf(ids).set(this.words.subarray(2 * first, 2 * this.size));
    return ids;
  }

  private slotOf(low: number, high: number): number {
    const { slots, words } = this;
    const mask = slots.length - 1;
    for (let slot = hashId(low, high) & mask; ; slot = (slot + 1) & mask) {
      const next = slots[slot];
      if (next === 0 || (words[2 * next - 2] === low && words[2 * next - 1] === high)) return slot;
    }
  }

  private grow(): void {
    const { words, size } = this;
    this.words = this.allocate(4 * size);
    this.slots = this.allocate(4 * size).fill(0);
    this.size = 0;
    for (let at = 0; at < 2 * size; at += 2) this.add(words[at], words[at + 1]);
  }
}
