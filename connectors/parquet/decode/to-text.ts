import { isUtf8 } from 'node:buffer';
import { decimalText, isoDate, isoTimestamp } from '../../../src/table/time.js';
import { type ColumnType, kindOf } from '../footer/column-type.js';
import { bigintReader, endOf, startOf } from './integers.js';
import type { PlainValues } from './plain.js';
import { numberReader } from './to-numbers.js';

/** Binary keys would all collapse into replacement characters, so what is not UTF-8 is spelled in hexadecimal. */
export function bytesText(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, end);
  const isBinary = text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end));
  return isBinary ? `\\x${bytes.toString('hex', start, end)}` : text;
}

export const uuidText = (bytes: Buffer, start: number, end: number): string =>
  bytes.toString('hex', start, end).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

function bytesReader(values: PlainValues, { meaning, width }: ColumnType): (k: number) => string {
  const bytes = Buffer.from(values.bytes.buffer, values.bytes.byteOffset, values.bytes.length);
  const spell = meaning === 'uuid' ? uuidText : bytesText;
  return (k) => spell(bytes, startOf(values, width, k), endOf(values, width, k));
}

/** Reads each value as text with nothing lost. */
export function textReader(values: PlainValues, type: ColumnType): (k: number) => string {
  const kind = kindOf(type);
  if (kind === 'text') return bytesReader(values, type);
  if (kind === 'date' || (kind === 'number' && type.meaning !== 'decimal')) {
    const read = numberReader(values, type);
    return (k) => (kind === 'date' ? isoDate(read(k)) : String(read(k)));
  }
  const read = bigintReader(values, type);
  if (kind === 'timestamp') return (k) => isoTimestamp(read(k), type.scale);
  return kind === 'number' ? (k) => decimalText(read(k), type.scale) : (k) => String(read(k));
}
