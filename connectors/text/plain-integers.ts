import type { Cells } from './cells.js';

const ZERO = 48;
/** Any number of this many digits fits in 64 bits. */
const MOST_DIGITS = 18;
const TAIL_DIGITS = 6;
const WORD = 2 ** 32;

/** Puts the low and the high word of digits such as 1234, but not 007, at `words[at]`. */
function putDigits(bytes: Buffer, start: number, end: number, words: Int32Array, at: number): boolean {
  if (end === start || end - start > MOST_DIGITS || (bytes[start] === ZERO && end - start > 1)) return false;
  let head = 0;
  let tail = 0;
  for (let next = start; next < end; next++) {
    const digit = bytes[next] - ZERO;
    if (digit < 0 || digit > 9) return false;
    if (next < end - TAIL_DIGITS) head = 10 * head + digit;
    else tail = 10 * tail + digit;
  }
  // head · 10⁶ + tail, in parts that doubles hold exactly.
  const high = Math.floor(head / WORD);
  const low = (head - high * WORD) * 10 ** TAIL_DIGITS + tail;
  words[at] = low | 0;
  words[at + 1] = high * 10 ** TAIL_DIGITS + Math.floor(low / WORD);
  return true;
}

function putWhole(value: number, words: Int32Array, at: number): boolean {
  words[at] = value | 0;
  words[at + 1] = Math.floor(value / WORD);
  return Number.isSafeInteger(value);
}

/** Reads a column into `into` without a string for each row, provided that every cell is a plain whole number. */
export function readPlainIntegers(cells: Cells, slot: number, into: BigInt64Array): boolean {
  const { bytes, offsets, width, rows } = cells;
  const words = new Int32Array(into.buffer, into.byteOffset, 2 * rows);
  for (let row = 0, cell = slot; row < rows; row++, cell += width) {
    const plain = cells.isDouble(cell)
      ? !cells.isSpelled(cell) && putWhole(cells.double(cell), words, 2 * row)
      : putDigits(bytes, offsets[cell] | 0, offsets[cell + 1] | 0, words, 2 * row);
    if (!plain) return false;
  }
  return true;
}
