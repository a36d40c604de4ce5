import { isUtf8 } from 'node:buffer';
import { DAY_MS } from '../../where/value.js';
import { type ColumnType, kindOf } from '../footer/column-type.js';
import { bigintReader, endOf, startOf } from './integers.js';
import type { PlainValues } from './plain.js';
import { numberReader } from './to-numbers.js';

/** The calendar repeats after 400 years, which carries dates past the range of Date. */
const DAYS_IN_400_YEARS = 146_097;

function isoDate(days: number): string {
  const cycles = Math.floor(days / DAYS_IN_400_YEARS);
  const text = new Date((days - cycles * DAYS_IN_400_YEARS) * DAY_MS).toISOString();
  const year = Number(text.slice(0, 4)) + 400 * cycles;
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  return sign + String(Math.abs(year)).padStart(sign ? 6 : 4, '0') + text.slice(4, 10);
}

/** As `toISOString` writes it, with more digits where they are not zeros. */
function isoTimestamp(ticks: bigint, digits: number): string {
  const second = 10n ** BigInt(digits);
  const day = 86_400n * second;
  const inDay = ((ticks % day) + day) % day;
  const clock = new Date(1000 * Number(inDay / second)).toISOString().slice(10, 20);
  const fraction = String(inDay % second).padStart(digits, '0');
  return `${isoDate(Number((ticks - inDay) / day))}${clock}${fraction.replace(/(?<=^(\d{3})+)(000)+$/, '')}Z`;
}

/** With no trailing zeros, so that 1.50 is the same key as the double 1.5. */
function decimalText(unscaled: bigint, scale: number): string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  const point = digits.length - scale;
  const fraction = digits.slice(point).replace(/0+$/, '');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${fraction && '.'}${fraction}`;
}

function bytesReader(values: PlainValues, { meaning, width }: ColumnType): (k: number) => string {
  const bytes = Buffer.from(values.bytes.buffer, values.bytes.byteOffset, values.bytes.length);
  return (k) => {
    const start = startOf(values, width, k);
    const end = endOf(values, width, k);
    if (meaning === 'uuid')
      return bytes.toString('hex', start, end).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    const text = bytes.toString('utf8', start, end);
    // Binary keys would all collapse into replacement characters.
    const isBinary = text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end));
    return isBinary ? `\\x${bytes.toString('hex', start, end)}` : text;
  };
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
