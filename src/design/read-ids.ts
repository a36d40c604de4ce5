import { InputError } from '../errors.js';
import { type Column, denseValues } from '../table/column.js';
import { checkKey } from '../table/read-key.js';
import type { Batch } from '../table/source.js';

const SHORT = /^(?:0|-?[1-9]\d{0,14})(?:\.0+)?$/;
const LONG = /^-?[1-9]\d{15,18}$/;

function putNumber(words: Int32Array, at: number, value: number): boolean {
  words[2 * at] = value | 0;
  words[2 * at + 1] = Math.floor(value / 2 ** 32);
  return Number.isSafeInteger(value);
}

function putText(words: Int32Array, ids: BigInt64Array, at: number, text: string): boolean {
  if (SHORT.test(text)) return putNumber(words, at, Number(text));
  if (!LONG.test(text)) return false;
  const id = BigInt(text);
  ids[at] = id;
  return ids[at] === id;
}

/** The 64-bit integer that a text such as 7 or 7.0 is, in decimal. */
export function wholeId(written: string): string | undefined {
  const text = written.trim();
  if (SHORT.test(text)) return text.includes('.') ? text.slice(0, text.indexOf('.')) : text;
  return LONG.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? text : undefined;
}

function refuse(batch: Batch, name: string, row: number, value: string): never {
  const reason =
    Math.abs(Number(value)) >= 1e11 && !/^-?0/.test(value)
      ? 'which may have lost digits or is beyond 64 bits. Store ids as 64-bit integers, with every digit'
      : 'but a rowId, or an id that is not stored as text, must be a whole number with no leading zeros. Correct it';
  throw new InputError(`${batch.locate(row)}: column "${name}" has "${value.slice(0, 40)}", ${reason}.`);
}

/** Row ids or covariate ids, with one spelling for each. */
export const readIdColumn = async (batch: Batch, name: string): Promise<Column> =>
  checkKey(batch, name, await batch.exact(name), true);

/** Puts a column of 64-bit ids into `words`, two for each row. */
export async function readIds(
  batch: Batch,
  name: string,
  words: Int32Array,
  onMissing: (row: number) => void,
): Promise<void> {
  const found = idWords(batch, name, await readIdColumn(batch, name), words, onMissing);
  if (found !== words) words.set(found);
}

/** The two words of each id of a column: the column's own memory, or else `words`. */
export function idWords(
  batch: Batch,
  name: string,
  column: Column,
  words: Int32Array,
  onMissing: (row: number) => void,
): Int32Array {
  if (column.type === 'integer') {
    const { values, missing } = column;
    if (missing) for (let row = missing.indexOf(1); row >= 0; row = missing.indexOf(1, row + 1)) onMissing(row);
    return wordsOf(values);
  }
  if (column.type === 'text') {
    const { codes, levels } = column;
    const ids = new BigInt64Array(levels.length);
    const known = wordsOf(ids);
    const valid = levels.map((level, code) => putText(known, ids, code, level.trim()));
    for (let row = 0; row < batch.rows; row++) {
      const code = codes[row];
      if (code >= 0 && valid[code]) {
        words[2 * row] = known[2 * code];
        words[2 * row + 1] = known[2 * code + 1];
      } else if (code < 0 || levels[code].trim() === '') onMissing(row);
      else refuse(batch, name, row, levels[code]);
    }
  } else {
    const values = denseValues(column);
    for (let row = 0; row < batch.rows; row++) {
      if (Number.isNaN(values[row])) onMissing(row);
      else if (!putNumber(words, row, values[row])) refuse(batch, name, row, String(values[row]));
    }
  }
  return words;
}

export const wordsOf = (ids: BigInt64Array): Int32Array => new Int32Array(ids.buffer, ids.byteOffset, 2 * ids.length);
