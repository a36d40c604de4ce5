import { type Column, denseValues } from './column.js';

/** The text by which a key is compared, or null where it is missing. The integer 7 and the text "7" are one key. */
export function keyReader(column: Column): (row: number) => string | null {
  if (column.type === 'text') return (row) => (column.codes[row] < 0 ? null : column.levels[column.codes[row]]);
  if (column.type === 'integer') return (row) => (column.missing?.[row] ? null : column.values[row].toString());
  const values = denseValues(column);
  return (row) => (Number.isNaN(values[row]) ? null : String(values[row]));
}
