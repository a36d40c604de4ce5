import { InputError } from '../../../src/errors.js';
import { type Column, denseValues, type NumberArray } from '../../../src/table/column.js';
import type { Field } from '../../../src/table/source.js';
import { ticksOf } from '../../../src/table/time.js';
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

/** A timestamp's ticks, from its milliseconds or its ISO 8601 text. */
function timestampTicks(value: number | string, { nanoseconds }: Field): bigint | undefined {
  const ticks = ticksOf(value, nanoseconds ? 9 : 6);
  if (ticks !== undefined || typeof value === 'number') return ticks;
  const microseconds = parseMicroseconds(value);
  if (microseconds === undefined || !nanoseconds) return microseconds;
  return microseconds * 1000n + BigInt((/\.\d{6}(\d+)/.exec(value)?.[1] ?? '').padEnd(3, '0'));
}

function integerOf(value: number | string): bigint | undefined {
  // 007 is not 7: it belongs in a text column.
  const isWhole = typeof value === 'number' ? Number.isInteger(value) : /^(0|-?[1-9]\d*)$/.test(value);
  return isWhole ? BigInt(value) : undefined;
}

/** Reads any column as 64-bit integers (timestamps in their field's ticks), with null where a value is missing. */
export function integerReader(column: Column, field: Field): (row: number) => bigint | null {
  const isTimestamp = field.kind === 'timestamp';
  if (column.type === 'integer' && !isTimestamp) return (row) => (column.missing?.[row] ? null : column.values[row]);
  const convert = (value: number | string): bigint => {
    const integer = isTimestamp ? timestampTicks(value, field) : integerOf(value);
    if (integer === undefined || BigInt.asIntN(64, integer) !== integer) throw misfit(field, value);
    return integer;
  };
  if (column.type === 'text')
    return (row) => (column.codes[row] < 0 ? null : convert(column.levels[column.codes[row]]));
  const values = asNumbers(column, field);
  return (row) => (Number.isNaN(values[row]) ? null : convert(values[row]));
}
