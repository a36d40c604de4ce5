import { InputError } from '../errors.js';
import type { Column, NumberColumn, TextColumn } from './column.js';
import { tidied } from './find-field.js';
import type { Batch } from './source.js';

/** From here on, not every whole number is a 32-bit float. */
const FLOAT_LIMIT = 2 ** 24;
/** C's %g, and so awk, write every digit below this. */
const NEVER_ROUNDED = 1e6;
/** Excel shortens from here, and R from 15 digits. */
const EXCEL_LIMIT = 1e11;
const R_LIMIT = 1e15;

/** R's 1e+05, Excel's 1.23457E+11 and Java's 1.0E7, but not the id 1E3. */
const EXPONENT = /^(-?)([1-9])(?:[.,](\d{1,40}))?(e\+|(?<=[.,]\d{1,40})e(?=[7-9]|\d\d))(\d{1,3})$/i;
/** R writes 123000000 as 1.23e+08, since that is shorter. */
const SHORT_EXPONENT = /^-?[1-9](?:\.\d{1,4})?e\+(?:0\d|1[0-4])$/;
/** pandas' way with a double. */
const LONG_DOUBLE = /^-?\d{16,}\.0$/;
/** Any key that is not left as it is has one of these. */
const SUSPECT = /^\s|\s$|\de\+?\d{1,3}$|\d{16}\.0$|[\u0300-\u036f]/i;

interface ExponentKey {
  /** The whole number in full. */
  text: string;
  /** How many digits that has. */
  length: number;
  /** Whether zeros had to be added, which may stand for lost digits. */
  padded: boolean;
  /** Whether no other key could make up for that. */
  hopeless: boolean;
  /** 1e+05, the first number of its length. */
  isPowerOfTen: boolean;
}

/** Undefined for anything but a whole number with an exponent. */
function exponentKey(level: string): ExponentKey | undefined {
  const [, sign, first, fraction = '', mark, exponent] = EXPONENT.exec(level) ?? [];
  if (first === undefined) return undefined;
  const length = Number(exponent) + 1;
  const written = first + fraction;
  if (/[1-9]/.test(written.slice(length))) return undefined;
  const digits = written.slice(0, length).padEnd(length, '0');
  const value = Number(digits);
  const padded = written.length < length && value >= NEVER_ROUNDED;
  const hopeless = value > Number.MAX_SAFE_INTEGER || (padded && value >= (mark === 'E+' ? EXCEL_LIMIT : R_LIMIT));
  return { text: sign + digits, length, padded, hopeless, isPowerOfTen: /^10*$/.test(digits) };
}

function refuse(batch: Batch, name: string, row: number, problem: string): never {
  throw new InputError(
    `${batch.locate(row)}: column "${name}" ${problem}, so different ids may have become one. Export the ids again from their origin, with every digit, as 64-bit integers or as text.`,
  );
}

function checkFloats(batch: Batch, name: string, column: NumberColumn): void {
  const { values } = column;
  if (!(values instanceof Float64Array || values instanceof Float32Array)) return;
  const limit = values instanceof Float32Array ? FLOAT_LIMIT : Number.MAX_SAFE_INTEGER + 1;
  let k = 0;
  while (k < values.length && !(Math.abs(values[k]) >= limit)) k++;
  if (k === values.length) return;
  const type = values instanceof Float32Array ? '32-bit floats' : 'doubles';
  const problem = `has ${values[k]}, and holds ${type}, which have lost digits at that size`;
  refuse(batch, name, column.type === 'sparse' ? column.rows[k] : k, problem);
}

/**
 * R and Java drop only zeros, and other writers round. The two are told apart by the keys around: one that rounds
 * leaves no key of that length with all its digits, and %g none from a million on. Where there are no such keys, R's
 * short spelling gets the benefit of the doubt, since nine in ten of the keys that %g rounds have six digits.
 */
function respelled(batch: Batch, name: string, { codes, levels: given }: TextColumn, isUnique: boolean): TextColumn {
  const levels = given.map(tidied);
  const keys = levels.map(exponentKey);
  const fullLengths = new Set<number>();
  for (const [code, key] of keys.entries()) {
    if (key && !key.padded) fullLengths.add(key.length);
    else if (/^-?[1-9]\d*$/.test(levels[code])) fullLengths.add(levels[code].replace('-', '').length);
  }
  const writesInFull = [...fullLengths].some((length) => length >= String(NEVER_ROUNDED).length);
  const isRounded = keys.map((key, code) => {
    if (!key) return LONG_DOUBLE.test(levels[code]) && !Number.isSafeInteger(Number(levels[code]));
    const isVouchedFor = fullLengths.has(key.length) || (key.isPowerOfTen && fullLengths.has(key.length - 1));
    if (key.hopeless || !key.padded || isVouchedFor) return key.hopeless;
    if (!SHORT_EXPONENT.test(levels[code])) return true;
    if (writesInFull || isUnique) return false;
    if (!batch.warn || Math.abs(Number(key.text)) >= EXCEL_LIMIT) return true;
    batch.warn(
      `In column "${name}", ids with an exponent were taken for round numbers, as R writes them. If they were rounded, different ids have become one.`,
    );
    return false;
  });
  const row = isRounded.includes(true) ? codes.findIndex((code) => isRounded[code]) : -1;
  if (row >= 0) {
    const cause = 'which may have lost digits, as a spreadsheet or a double rounds a long number';
    refuse(batch, name, row, `has "${levels[codes[row]].slice(0, 40)}", ${cause}`);
  }
  return { type: 'text', codes, levels: levels.map((level, code) => keys[code]?.text ?? level) };
}

/**
 * A column that tells sets, strata, clusters, folds or rows apart, with one spelling for each key. Refuses keys that
 * may have lost digits. With a `readingVersion` of 1 they are taken as they are, as the first release took them.
 */
export async function readKey(batch: Batch, name: string, readingVersion?: number): Promise<Column> {
  const column = await batch.exact(name);
  return readingVersion === 1 ? column : checkKey(batch, name, column);
}

/** As `readKey`, for a column that has been read. `isUnique`: keys that had become one would be refused as repeats. */
export function checkKey(batch: Batch, name: string, column: Column, isUnique: boolean = false): Column {
  if (column.type === 'integer') return column;
  if (column.type !== 'text') checkFloats(batch, name, column);
  else if (column.levels.some((level) => SUSPECT.test(level))) return respelled(batch, name, column, isUnique);
  return column;
}
