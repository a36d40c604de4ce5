import type { FieldKind } from '../../src/table/source.js';
import { textReader } from '../parquet/decode/to-text.js';
import { type Annotation, type ColumnType, columnType } from '../parquet/footer/column-type.js';
import { PHYSICAL } from '../parquet/format.js';

// A partition value is spelled as the Parquet reader would spell it, so that it is the same key or level in any file.

export function storedType(physical: number, meaning: Annotation['meaning'] = 'plain', scale: number = 0): ColumnType {
  return columnType(physical, meaning === 'uuid' ? 16 : 0, { meaning, scale, precision: 0 });
}

export function storedText(bytes: Uint8Array, type: ColumnType): string {
  return textReader({ bytes, count: 1, starts: Int32Array.of(0), ends: Int32Array.of(bytes.length) }, type)(0);
}

export const dateText = (days: number): string =>
  storedText(new Uint8Array(Int32Array.of(days).buffer), storedType(PHYSICAL.int32, 'date'));

export const timestampText = (microseconds: bigint): string =>
  storedText(new Uint8Array(BigInt64Array.of(microseconds).buffer), storedType(PHYSICAL.int64, 'timestamp', 6));

/** NaN is a missing value. An infinity is written as a number too large for a double, which is how it parses. */
export const numberText = (value: number): string | null =>
  Number.isNaN(value) ? null : String(value).replace('Infinity', '1e999');

/** The digits after the point of `decimal(10, 2)`; undefined for another type. */
export function decimalScale(type: string): number | undefined {
  const match = /^decimal\(\s*\d+\s*,\s*(\d+)\s*\)$/.exec(type);
  return match ? Number(match[1]) : undefined;
}

const NAMES_OF_KINDS: [FieldKind, RegExp][] = [
  ['integer', /^(byte|short|int|integer|long)$/],
  ['number', /^(float|double)$/],
  ['boolean', /^boolean$/],
  ['text', /^(string|binary|uuid|fixed\[\s*\d+\s*\]|(var)?char\(\d+\))$/],
  ['date', /^date$/],
  ['timestamp', /^timestamp(tz|_ntz)?$/],
];

/** For a type of either format. Nested types are objects. */
export function kindOfType(type: unknown): FieldKind {
  if (typeof type !== 'string') return 'other';
  const scale = decimalScale(type);
  if (scale !== undefined) return scale === 0 ? 'integer' : 'number';
  return NAMES_OF_KINDS.find(([, names]) => names.test(type))?.[0] ?? 'other';
}
