import { type Column, denseValues } from '../../src/table/column.js';
import { keyReader } from '../../src/table/keys.js';
import type { FieldKind } from '../../src/table/source.js';
import { DAY_MS } from '../where/value.js';

/** Microseconds show only where there are some. A time past the year 275760 stays a number. */
function isoTime(milliseconds: number): string {
  const whole = Math.floor(milliseconds);
  const micro = Math.min(999, Math.round((milliseconds - whole) * 1000));
  const iso = new Date(whole).toJSON() ?? String(milliseconds);
  return micro > 0 ? iso.replace('Z', `${String(micro).padStart(3, '0')}Z`) : iso;
}

const SPELLINGS: Partial<Record<FieldKind, (value: number) => string>> = {
  boolean: (value) => String(value !== 0),
  date: (days) => isoTime(days * DAY_MS).split('T')[0],
  timestamp: isoTime,
};

/** Reads a column of this kind as text, with null where a value is missing. */
export function textReader(column: Column, kind: FieldKind): (row: number) => string | null {
  const spell = SPELLINGS[kind];
  if (!spell || column.type === 'text' || column.type === 'integer') return keyReader(column);
  const values = denseValues(column);
  return (row) => (Number.isNaN(values[row]) ? null : spell(values[row]));
}
