import { InputError } from '../errors.js';
import { mix32 } from '../system/random.js';
import { type Column, denseValues } from '../table/column.js';

/** Never part of UTF-8, so it can stand between the columns of a key. */
const SEPARATOR = 0xff;
const MAX_BATCH_KEY_BYTES = 30_000_000;
const INT64_TEXT = /^(0|-?[1-9]\d{0,17})$/;

/** Row i has bytes ends[i] … ends[i + 1] − 1. */
export interface Keys {
  bytes: Uint8Array;
  ends: Int32Array;
}

/** The keys of a batch, as the UTF-8 of the text that table/keys.ts compares, made without a string for each row. */
export class KeyBytes implements Keys {
  bytes: Buffer;
  readonly ends: Int32Array;
  /** Whether every value of the newest column reads as a 64-bit integer. */
  integers = true;
  /** 1 for a row that lacks a value in some column. */
  readonly gaps: Uint8Array;
  private length = 0;

  /** Extends the `earlier` columns' keys by `column`. A null or blank value counts as missing. */
  constructor(rows: number, column: Column, earlier: KeyBytes | undefined, onMissing: (row: number) => void) {
    this.bytes = Buffer.allocUnsafe((earlier?.length ?? 0) + 8 * rows + 64);
    this.ends = new Int32Array(rows + 1);
    this.gaps = earlier?.gaps ?? new Uint8Array(rows);
    const append = this.appender(column);
    for (let row = 0; row < rows; row++) {
      if (earlier) {
        this.reserve(earlier.ends[row + 1] - earlier.ends[row] + 1);
        for (let at = earlier.ends[row]; at < earlier.ends[row + 1]; at++)
          this.bytes[this.length++] = earlier.bytes[at];
        this.bytes[this.length++] = SEPARATOR;
      }
      if (!append(row)) {
        this.gaps[row] = 1;
        onMissing(row);
      }
      this.ends[row + 1] = this.length;
    }
  }

  /** FNV-1a, mixed. Folds follow the order of these hashes, so it must never change. */
  hash(row: number): number {
    let hash = 0x811c9dc5 | 0;
    for (let at = this.ends[row]; at < this.ends[row + 1]; at++) hash = Math.imul(hash ^ this.bytes[at], 0x01000193);
    return mix32(hash);
  }

  private appender(column: Column): (row: number) => boolean {
    if (column.type === 'text') {
      return (row) => {
        const text = column.codes[row] < 0 ? '' : column.levels[column.codes[row]];
        if (text.trim() === '') return false;
        this.integers &&= INT64_TEXT.test(text);
        return this.appendText(text);
      };
    }
    if (column.type === 'integer') {
      const { values, missing } = column;
      const halves = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
      return (row) => {
        if (missing?.[row]) return false;
        const small = halves[2 * row + 1] === 0 && halves[2 * row] >= 0;
        return small ? this.appendDigits(halves[2 * row]) : this.appendText(values[row].toString());
      };
    }
    const values = denseValues(column);
    return (row) => {
      const value = values[row];
      if (value >= 0 && value === (value | 0)) return this.appendDigits(value | 0);
      if (Number.isNaN(value)) return false;
      this.integers &&= Number.isSafeInteger(value);
      return this.appendText(String(value));
    };
  }

  private appendDigits(value: number): true {
    this.reserve(10);
    for (let rest = value; rest >= 10; rest = (rest / 10) | 0) this.length++;
    let at = this.length++;
    let rest = value;
    do {
      this.bytes[at--] = 48 + (rest % 10);
      rest = (rest / 10) | 0;
    } while (rest > 0);
    return true;
  }

  private appendText(text: string): true {
    this.reserve(3 * text.length);
    this.length += this.bytes.write(text, this.length);
    return true;
  }

  private reserve(bytes: number): void {
    if (this.length + bytes <= this.bytes.length) return;
    if (this.length > MAX_BATCH_KEY_BYTES) {
      throw new InputError('The values of the --set columns average more than 200 bytes. Use a shorter key.');
    }
    const larger = Buffer.allocUnsafe(
      Math.max(this.length + bytes, Math.min(2 * this.length, MAX_BATCH_KEY_BYTES + 1024)),
    );
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }
}

/** The text of each column of a key. */
export function splitKey(key: Uint8Array): string[] {
  const bytes = Buffer.from(key.buffer, key.byteOffset, key.length);
  const parts: string[] = [];
  for (let start = 0; start <= bytes.length; ) {
    const found = bytes.indexOf(SEPARATOR, start);
    const end = found < 0 ? bytes.length : found;
    parts.push(bytes.toString('utf8', start, end));
    start = end + 1;
  }
  return parts;
}
