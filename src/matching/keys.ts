import { mix32 } from '../system/random.js';
import { type Column, denseValues } from '../table/column.js';

// A key is three 32-bit words. A 64-bit integer, however it is stored, is its two halves and 0. Anything else is a
// 95-bit hash of its text, with an odd third word: of a billion different texts, two agree once in 10¹¹ runs.

export const KEY_WORDS = 3;
/** The third word where there is no value. */
export const NO_KEY = 2;

const DECIMAL = /^(?:0|-?[1-9]\d{0,18})$/;
const int64 = new BigInt64Array(1);
const int64Halves = new Int32Array(int64.buffer);

/** Of the key that starts at `keys[at]`. */
export const hashOfKey = (keys: Int32Array, at: number): number =>
  mix32(keys[at] ^ mix32((keys[at + 1] + keys[at + 2]) | 0)) | 0;

function put(keys: Int32Array, at: number, first: number, second: number, third: number): void {
  keys[at] = first;
  keys[at + 1] = second;
  keys[at + 2] = third;
}

export function copyKey(from: Int32Array, at: number, into: Int32Array, to: number): void {
  put(into, to, from[at], from[at + 1], from[at + 2]);
}

function putNumber(keys: Int32Array, at: number, value: number): void {
  if ((value | 0) === value) put(keys, at, value | 0, value >> 31, 0);
  else if (Number.isSafeInteger(value)) put(keys, at, value | 0, Math.floor(value / 2 ** 32), 0);
  else putText(keys, at, Number.isNaN(value) ? '' : String(value));
}

function putText(keys: Int32Array, at: number, text: string): void {
  if (text.charCodeAt(0) <= 57 && DECIMAL.test(text)) {
    const value = BigInt(text);
    int64[0] = value;
    if (int64[0] === value) {
      put(keys, at, int64Halves[0], int64Halves[1], 0);
      return;
    }
  }
  let a = 0x243f6a88 ^ text.length;
  let b = 0x13198a2e;
  let c = 0x03707344;
  for (let k = 0; k < text.length; k++) {
    a = Math.imul(a ^ text.charCodeAt(k), 0x85ebca6b);
    a ^= a >>> 15;
    b = Math.imul(b ^ a, 0xc2b2ae35);
    b ^= b >>> 13;
    c = Math.imul(c ^ b, 0x27d4eb2f);
    c ^= c >>> 16;
  }
  put(keys, at, a, b, text === '' ? NO_KEY : c | 1);
}

/** Makes the keys of one column after another, in an array that it reuses. Empty text is a missing value. */
export class KeyMaker {
  private keys = new Int32Array(0);
  private ofLevels = new Int32Array(0);

  keysOf(column: Column, rows: number): Int32Array {
    if (this.keys.length < KEY_WORDS * rows) this.keys = new Int32Array(KEY_WORDS * rows);
    const keys = this.keys.subarray(0, KEY_WORDS * rows);
    if (column.type === 'integer') {
      const { values, missing } = column;
      const halves = new Int32Array(values.buffer, values.byteOffset, 2 * rows);
      for (let row = 0; row < rows; row++) put(keys, KEY_WORDS * row, halves[2 * row], halves[2 * row + 1], 0);
      if (missing) for (let row = 0; row < rows; row++) if (missing[row]) keys[KEY_WORDS * row + 2] = NO_KEY;
    } else if (column.type === 'text') {
      const known = this.levelKeys(column.levels);
      for (let row = 0; row < rows; row++) {
        const at = KEY_WORDS * (column.codes[row] + 1);
        put(keys, KEY_WORDS * row, known[at], known[at + 1], known[at + 2]);
      }
    } else {
      const values = denseValues(column);
      for (let row = 0; row < rows; row++) putNumber(keys, KEY_WORDS * row, values[row]);
    }
    return keys;
  }

  /** The key of a missing value, and then those of the levels. */
  private levelKeys(levels: readonly string[]): Int32Array {
    if (this.ofLevels.length <= KEY_WORDS * levels.length)
      this.ofLevels = new Int32Array(2 * KEY_WORDS * (levels.length + 1));
    put(this.ofLevels, 0, 0, 0, NO_KEY);
    for (let code = 0; code < levels.length; code++) putText(this.ofLevels, KEY_WORDS * (code + 1), levels[code]);
    return this.ofLevels;
  }
}

/** Makes each of `keys` a hash of itself and of its row's key in `more`. It is missing where either is. */
export function combineKeys(keys: Int32Array, more: Int32Array): void {
  for (let at = 0; at < keys.length; at += KEY_WORDS) {
    const isMissing = keys[at + 2] === NO_KEY || more[at + 2] === NO_KEY;
    let a = keys[at];
    let b = keys[at + 1];
    let c = keys[at + 2];
    // Two rounds spread the first key over all three words before the second is added.
    for (let round = 1; round <= 2; round++) {
      a = mix32(a + c + round) | 0;
      b = mix32(b + a) | 0;
      c = mix32(c + b) | 0;
    }
    put(keys, at, a ^ more[at], b ^ more[at + 1], isMissing ? NO_KEY : (c ^ more[at + 2]) | 1);
  }
}
