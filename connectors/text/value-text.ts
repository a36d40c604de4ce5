import { type Column, denseValues } from '../../src/table/column.js';
import { keyReader } from '../../src/table/keys.js';
import type { Field } from '../../src/table/source.js';
import { isoDate, isoTimestamp, ticksOf } from '../../src/table/time.js';

/** A local time has no Z, which would make it an instant. */
function timeText(milliseconds: number | string, utc: boolean): string {
  const ticks = ticksOf(milliseconds, 9);
  if (ticks === undefined) return String(milliseconds);
  return isoTimestamp(ticks, 9).slice(0, utc ? undefined : -1);
}

/** Reads a column of this field as text, with null where a value is missing. */
export function textReader(column: Column, { kind, utc = true }: Omit<Field, 'name'>): (row: number) => string | null {
  if (column.type === 'text' && kind === 'timestamp')
    return (row) => (column.codes[row] < 0 ? null : timeText(column.levels[column.codes[row]], utc));
  if (column.type === 'text' || column.type === 'integer') return keyReader(column);
  const spellings: Partial<Record<Field['kind'], (value: number) => string>> = {
    boolean: (value) => String(value !== 0),
    date: (days) => (Number.isFinite(days) ? isoDate(days) : String(days)),
    timestamp: (milliseconds) => timeText(milliseconds, utc),
  };
  const spell = spellings[kind];
  if (!spell) return keyReader(column);
  const values = denseValues(column);
  return (row) => (Number.isNaN(values[row]) ? null : spell(values[row]));
}
