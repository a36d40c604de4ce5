import { InputError } from '../../../src/errors.js';
import { type Column, denseValues, type NumberArray } from '../../../src/table/column.js';
import type { Field } from '../../../src/table/source.js';
import { parseMicroseconds, parseValue } from '../../where/value.js';

export function misfit(field: Field, value: unknown): InputError {
  return new InputError(`Column "${field.name}" is written as ${field.kind}, and the value ${value} does not fit.`);
}

/** Any column as numbers, with NaN where a value is missing. */
export function asNumbers(column: Column, field: Field): NumberArray {
  if (column.type === 'integer') {
    return Float64Array.from(column.values, (value, row) => (column.missing?.[row] ? Number.NaN : Number(value)));
  }
  if (column.type !== 'text') return denseValues(column);
  const levels = column.levels.map((level) => Number(parseValue(level, field.kind)));
  return Float64Array.from(column.codes, (code) => {
    if (code >= 0 && Number.isNaN(levels[code])) throw misfit(field, column.levels[code]);
    return code < 0 ? Number.NaN : levels[code];
  });
}

function parseInteger(text: string, field: Field): bigint {
  // 007 is not 7: it belongs in a text column.
  if (field.kind === 'integer' && /^(0|-?[1-9]\d*)$/.test(text)) return BigInt(text);
  const microseconds = field.kind === 'timestamp' ? parseMicroseconds(text) : undefined;
  if (microseconds === undefined) throw misfit(field, text);
  return microseconds;
}

/** Reads any column as 64-bit integers (timestamps in microseconds), with null where a value is missing. */
export function integerReader(column: Column, field: Field): (row: number) => bigint | null {
  const scale = field.kind === 'timestamp' ? 1000 : 1;
  if (column.type === 'integer' && scale === 1) return (row) => (column.missing?.[row] ? null : column.values[row]);
  const checked = (value: bigint): bigint => {
    if (BigInt.asIntN(64, value) !== value) throw misfit(field, value);
    return value;
  };
  if (column.type === 'text') {
    return (row) => (column.codes[row] < 0 ? null : checked(parseInteger(column.levels[column.codes[row]], field)));
  }
  const values = asNumbers(column, field);
  return (row) => {
    if (Number.isNaN(values[row])) return null;
    const value = scale === 1 ? values[row] : Math.round(values[row] * scale);
    if (!Number.isInteger(value)) throw misfit(field, value);
    return checked(BigInt(value));
  };
}
