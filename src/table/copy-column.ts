import type { Column, NumberArray } from './column.js';

/** A Buffer's slice would be a view. */
const copyNumbers = (values: NumberArray): NumberArray =>
  values instanceof Uint8Array ? new Uint8Array(values) : values.slice();

/** The same values in arrays of their own, which outlast the next read. */
export function copyColumn(column: Column): Column {
  if (column.type === 'text') return { type: 'text', codes: column.codes.slice(), levels: column.levels.slice() };
  if (column.type === 'integer')
    return { type: 'integer', values: column.values.slice(), missing: column.missing?.slice() };
  if (column.type === 'dense') return { type: 'dense', values: copyNumbers(column.values) };
  return { ...column, rows: column.rows.slice(), values: copyNumbers(column.values) };
}
