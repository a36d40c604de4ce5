import { Damage } from '../fault.js';
import type { ColumnType } from '../footer/column-type.js';
import { PHYSICAL } from '../format.js';
import { wordView } from '../scratch.js';
import type { PlainValues } from './plain.js';

const JULIAN_DAY_OF_1970 = 2_440_588n;
const DAY_MICROSECONDS = 86_400_000_000n;
const MAX_DECIMAL_BYTES = 64;

export const startOf = (values: PlainValues, width: number, k: number): number => values.starts?.[k] ?? k * width;
export const endOf = (values: PlainValues, width: number, k: number): number => values.ends?.[k] ?? (k + 1) * width;

/** Nanoseconds since 1970. Spark lets its microseconds wrap at 64 bits, so the same wrap undoes it. */
function int96At(view: DataView, at: number): bigint {
  const nanoseconds = view.getBigInt64(at, true);
  const days = BigInt(view.getInt32(at + 8, true)) - JULIAN_DAY_OF_1970;
  return BigInt.asIntN(64, days * DAY_MICROSECONDS + nanoseconds / 1000n) * 1000n + (nanoseconds % 1000n);
}

/** Reads the stored integers exactly: a decimal without its point, a date or a timestamp in its own unit. */
export function bigintReader(values: PlainValues, { physical, meaning, width }: ColumnType): (k: number) => bigint {
  const view = wordView(values.bytes);
  const isUnsigned = meaning === 'unsigned';
  if (physical === PHYSICAL.int32)
    return (k) => BigInt(isUnsigned ? view.getUint32(4 * k, true) : view.getInt32(4 * k, true));
  if (physical === PHYSICAL.int64)
    return (k) => (isUnsigned ? view.getBigUint64(8 * k, true) : view.getBigInt64(8 * k, true));
  if (physical === PHYSICAL.int96) return (k) => int96At(view, 12 * k);
  return (k) => {
    const [start, end] = [startOf(values, width, k), endOf(values, width, k)];
    if (end - start > MAX_DECIMAL_BYTES) throw new Damage('a decimal is too long');
    let value = 0n;
    for (let at = start; at < end; at++) value = (value << 8n) | BigInt(values.bytes[at]);
    return BigInt.asIntN(8 * (end - start), value);
  };
}

/** The same integers as doubles, without a bigint: exact below 2⁵³. */
export function roundedReader(values: PlainValues, type: ColumnType): (k: number) => number {
  const { physical, meaning, width } = type;
  const view = wordView(values.bytes);
  if (physical === PHYSICAL.int32) {
    return meaning === 'unsigned' ? (k) => view.getUint32(4 * k, true) : (k) => view.getInt32(4 * k, true);
  }
  if (physical === PHYSICAL.int64) {
    if (meaning === 'unsigned') return (k) => view.getUint32(8 * k + 4, true) * 2 ** 32 + view.getUint32(8 * k, true);
    return (k) => view.getInt32(8 * k + 4, true) * 2 ** 32 + view.getUint32(8 * k, true);
  }
  if (physical === PHYSICAL.int96) return (k) => Number(int96At(view, 12 * k));
  return (k) => {
    const start = startOf(values, width, k);
    const end = endOf(values, width, k);
    let value = start < end ? view.getInt8(start) : 0;
    for (let at = start + 1; at < end; at++) value = value * 256 + values.bytes[at];
    return value;
  };
}
