import { sharedInts } from './budget.js';
import { copyKey, hashOfKey, KEY_WORDS, NO_KEY } from './keys.js';

/** Calls `visit` with all the keys, some at a time and in order. `first` is the row of the first that it is given. */
export type KeyScan = (visit: (keys: Int32Array, first: number) => void) => void;

/** Of keys that are integers and lie close together: their common high word, least low word and range. */
export interface DirectRange {
  high: number;
  least: number;
  span: number;
}

/** A table's arrays, which another thread can share. */
export interface KeyTableState {
  direct?: DirectRange;
  /** A key's slot is its distance from the least, or else some bits of its hash. Its bucket is the slot >>> this. */
  shift: number;
  mask: number;
  /** One bit for each slot that is in use. */
  occupied: Int32Array;
  starts: Int32Array;
  keys: Int32Array;
  rows: Int32Array;
  /** Where each part starts. No key is in two. */
  parts: Int32Array;
}

/** At most: the key, its row, a bucket's start, and its share of two sets of bits. */
export const TABLE_BYTES_PER_KEY = 4 * KEY_WORDS + 4 + 4 + 8;
const MAX_SLOTS_PER_KEY = 32;
const LONGEST_INSERTION = 64;
const MOST_PARTS = 512;
const LEAST_PART_BITS = 12;

/**
 * Rows sorted by key, in linear time. The order of the keys follows from the keys alone, never from that of the rows.
 * Rows with no key are left out.
 */
export class KeyTable {
  private selected = new Int32Array(0);

  constructor(readonly state: KeyTableState) {}

  /**
   * Deals the keys into parts, and then sorts each part within the processor's cache. A caller with more to move passes
   * `stage`, which is told the place that each row of a piece is dealt to, or −1. `rows` then holds those places.
   */
  static build(scan: KeyScan, stage?: (places: Int32Array, first: number) => void): KeyTable {
    const { count, direct } = surveyKeys(scan);
    const slots = direct?.span ?? 2 ** Math.min(30, Math.ceil(Math.log2(8 * count + 32)));
    const shift = Math.max(0, Math.ceil(Math.log2(slots / Math.max(count, 1))));
    const partShift = Math.max(shift + LEAST_PART_BITS, Math.ceil(Math.log2(slots / MOST_PARTS)));
    const lengths = [(slots >>> shift) + 2, KEY_WORDS * count, count, (slots >>> 5) + 1, (slots >>> partShift) + 2];
    const [starts, keys, rows, occupied, parts] = lengths.map(sharedInts);
    const table = new KeyTable({ direct, shift, mask: slots - 1, occupied, starts, keys, rows, parts });
    scan((some) => table.countParts(some, partShift));
    for (let part = 1; part < parts.length; part++) parts[part] += parts[part - 1];
    const next = parts.slice();
    scan((some, first) => {
      const places = table.deal(some, partShift, next, stage ? undefined : first);
      stage?.(places, first);
    });
    const buckets = 2 ** (partShift - shift);
    for (let part = 0; part < parts.length - 1; part++)
      table.sortPart(parts[part], parts[part + 1], part * buckets, Math.min((part + 1) * buckets, starts.length - 1));
    return table;
  }

  /** The rows, with equal keys together. */
  get rows(): Int32Array {
    return this.state.rows;
  }

  /** The first place in `rows` after `place` that has another key. */
  endOf(place: number): number {
    const { keys, rows } = this.state;
    let end = place + 1;
    while (end < rows.length && this.compare(end, keys, KEY_WORDS * place) === 0) end++;
    return end;
  }

  /** The first place in `rows` with the key that starts at `keys[at]`, or −1. */
  find(keys: Int32Array, at: number): number {
    const slot = this.slotOf(keys, at);
    if (slot < 0) return -1;
    const { starts, shift } = this.state;
    const end = starts[(slot >>> shift) + 1];
    let low = starts[slot >>> shift];
    for (let high = end; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.compare(middle, keys, at) < 0) low = middle + 1;
      else high = middle;
    }
    return low < end && this.compare(low, keys, at) === 0 ? low : -1;
  }

  /** The rows of `keys` that are in the table, and perhaps a few others. Valid until the next call. */
  candidates(keys: Int32Array): Int32Array {
    const { occupied } = this.state;
    const selected = this.spare(keys.length / KEY_WORDS);
    let count = 0;
    for (let row = 0; row < selected.length; row++) {
      const slot = this.slotOf(keys, KEY_WORDS * row);
      if (slot >= 0 && (occupied[slot >> 5] >> slot) & 1) selected[count++] = row;
    }
    return selected.subarray(0, count);
  }

  /** How many of `keys` are in the table. */
  countKnown(keys: Int32Array): number {
    const { direct, starts, shift, mask, keys: known } = this.state;
    if (direct) return this.candidates(keys).length;
    const guesses = this.spare(keys.length / KEY_WORDS);
    const last = this.rows.length - 1;
    let count = 0;
    for (let first = 0; first < guesses.length; first += 256) {
      const end = Math.min(first + 256, guesses.length);
      // Loops with no branch on what they load let the cache misses overlap.
      for (let row = first; row < end; row++) guesses[row] = (hashOfKey(keys, KEY_WORDS * row) & mask) >>> shift;
      for (let row = first; row < end; row++) guesses[row] = KEY_WORDS * Math.min(starts[guesses[row]], last);
      for (let row = first; row < end; row++) {
        const from = guesses[row];
        const at = KEY_WORDS * row;
        guesses[row] = (known[from] ^ keys[at]) | (known[from + 1] ^ keys[at + 1]) | (known[from + 2] ^ keys[at + 2]);
      }
      for (let row = first; row < end; row++) if (guesses[row] === 0 || this.find(keys, KEY_WORDS * row) >= 0) count++;
    }
    return count;
  }

  private countParts(keys: Int32Array, partShift: number): void {
    const { parts } = this.state;
    for (let at = 0; at < keys.length; at += KEY_WORDS)
      if (keys[at + 2] !== NO_KEY) parts[(this.slotOf(keys, at) >>> partShift) + 1]++;
  }

  /** Returns the keys' places. Their rows count from `first`, or without that are the places themselves. */
  private deal(some: Int32Array, partShift: number, next: Int32Array, first: number | undefined): Int32Array {
    const { keys, rows } = this.state;
    const places = this.spare(some.length / KEY_WORDS).fill(-1);
    for (let row = 0, at = 0; row < places.length; row++, at += KEY_WORDS) {
      if (some[at + 2] === NO_KEY) continue;
      const place = next[this.slotOf(some, at) >>> partShift]++;
      copyKey(some, at, keys, KEY_WORDS * place);
      rows[place] = first === undefined ? place : first + row;
      places[row] = place;
    }
    return places;
  }

  /** A counting sort of the places `from` … `to` into their buckets, and then a sort within each. */
  private sortPart(from: number, to: number, firstBucket: number, endBucket: number): void {
    const { direct, keys, rows, starts, occupied, shift } = this.state;
    const count = to - from;
    const spare = this.spare((KEY_WORDS + 2) * count);
    const [oldRows, buckets] = [spare.subarray(KEY_WORDS * count), spare.subarray((KEY_WORDS + 1) * count)];
    spare.set(keys.subarray(KEY_WORDS * from, KEY_WORDS * to));
    oldRows.set(rows.subarray(from, to));
    starts[firstBucket] = from;
    for (let k = 0; k < count; k++) {
      const slot = this.slotOf(spare, KEY_WORDS * k);
      occupied[slot >>> 5] |= 1 << slot;
      buckets[k] = slot >>> shift;
      starts[buckets[k]]++;
    }
    for (let bucket = firstBucket + 1; bucket < endBucket; bucket++) starts[bucket] += starts[bucket - 1];
    starts[endBucket] = to;
    for (let k = count - 1; k >= 0; k--) {
      const place = --starts[buckets[k]];
      copyKey(spare, KEY_WORDS * k, keys, KEY_WORDS * place);
      rows[place] = oldRows[k];
    }
    // A bucket of one slot of a direct table has one key.
    if (direct && shift === 0) return;
    for (let bucket = firstBucket; bucket < endBucket; bucket++) this.sort(starts[bucket], starts[bucket + 1]);
  }

  private spare(length: number): Int32Array {
    if (this.selected.length < length) this.selected = new Int32Array(length);
    return this.selected.subarray(0, length);
  }

  /** −1 for a key that can have none. */
  private slotOf(keys: Int32Array, at: number): number {
    const { direct, mask } = this.state;
    if (!direct) return hashOfKey(keys, at) & mask;
    const slot = (keys[at] - direct.least) | 0;
    return slot >= 0 && slot < direct.span && keys[at + 1] === direct.high && keys[at + 2] === 0 ? slot : -1;
  }

  private compare(place: number, other: Int32Array, at: number): number {
    const { keys } = this.state;
    const from = KEY_WORDS * place;
    if (keys[from] !== other[at]) return keys[from] < other[at] ? -1 : 1;
    if (keys[from + 1] !== other[at + 1]) return keys[from + 1] < other[at + 1] ? -1 : 1;
    return keys[from + 2] === other[at + 2] ? 0 : keys[from + 2] < other[at + 2] ? -1 : 1;
  }

  private swap(one: number, other: number): void {
    const { keys, rows } = this.state;
    const row = rows[one];
    rows[one] = rows[other];
    rows[other] = row;
    for (let word = 0; word < KEY_WORDS; word++) {
      const value = keys[KEY_WORDS * one + word];
      keys[KEY_WORDS * one + word] = keys[KEY_WORDS * other + word];
      keys[KEY_WORDS * other + word] = value;
    }
  }

  /** A bucket has few different keys, so a long one is sorted by bringing all of its least key to the front in turn. */
  private sort(start: number, end: number): void {
    const { keys } = this.state;
    let from = start;
    while (end - from > LONGEST_INSERTION) {
      let least = from;
      for (let k = from + 1; k < end; k++) if (this.compare(k, keys, KEY_WORDS * least) < 0) least = k;
      const first = from++;
      this.swap(first, least);
      for (let k = from; k < end; k++) if (this.compare(k, keys, KEY_WORDS * first) === 0) this.swap(k, from++);
    }
    for (let next = from + 1; next < end; next++)
      for (let k = next; k > from && this.compare(k - 1, keys, KEY_WORDS * k) > 0; k--) this.swap(k - 1, k);
  }
}

function surveyKeys(scan: KeyScan): { count: number; direct?: DirectRange } {
  const all = { count: 0, least: 2 ** 31 - 1, most: -(2 ** 31), high: 0, differences: 0 };
  scan((keys) => {
    let { count, least, most, high, differences } = all;
    for (let at = 0; at < keys.length; at += KEY_WORDS) {
      if (keys[at + 2] === NO_KEY) continue;
      if (count++ === 0) high = keys[at + 1];
      differences |= (keys[at + 1] ^ high) | keys[at + 2];
      if (keys[at] < least) least = keys[at];
      if (keys[at] > most) most = keys[at];
    }
    Object.assign(all, { count, least, most, high, differences });
  });
  const { count, least, most, high, differences } = all;
  const span = most - least + 1;
  const isDirect = count > 0 && differences === 0 && span <= Math.min(2 ** 30, MAX_SLOTS_PER_KEY * count);
  return { count, direct: isDirect ? { high: high | 0, least: least | 0, span: span | 0 } : undefined };
}
