import { bytesOf } from '../../../src/system/bytes-of.js';
import { ticksPerDay } from '../../../src/table/time.js';
import { Unsupported } from '../fault.js';
import type { ColumnType } from '../footer/column-type.js';
import { PHYSICAL } from '../format.js';
import { wordView } from '../scratch.js';
import { bigintReader, roundedReader } from './integers.js';
import type { PlainValues } from './plain.js';

/** 10²² is the last power of ten that a double holds exactly. */
const MAX_EXACT_POWER = 22;

function float16(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const sign = bits >> 15 ? -1 : 1;
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

function intervalDays(view: DataView, at: number): number {
  if (view.getUint32(at, true) !== 0) throw new Unsupported('counts months, which have no fixed number of days');
  return (view.getInt32(at + 4, true) * ticksPerDay(3) + view.getUint32(at + 8, true)) / ticksPerDay(3);
}

/** Reads each value as its nearest double: dates and durations as days, and timestamps as milliseconds. */
export function numberReader(values: PlainValues, type: ColumnType): (k: number) => number {
  const { physical, meaning, scale } = type;
  const view = wordView(values.bytes);
  if (physical === PHYSICAL.double) return (k) => view.getFloat64(8 * k, true);
  if (physical === PHYSICAL.float) return (k) => view.getFloat32(4 * k, true);
  if (meaning === 'float16') return (k) => float16(view.getUint16(2 * k, true));
  if (meaning === 'interval') return (k) => intervalDays(view, 12 * k);
  const rounded = roundedReader(values, type);
  if (meaning === 'duration') {
    const day = ticksPerDay(scale);
    return (k) => rounded(k) / day;
  }
  if (meaning !== 'decimal' && meaning !== 'timestamp') return rounded;
  const digits = meaning === 'timestamp' ? scale - 3 : scale;
  const divisor = Number(`1e${digits}`);
  const exact = bigintReader(values, type);
  // One division of two exact doubles rounds once, and so gives the same double as the decimal's text does.
  return (k) => {
    const unscaled = rounded(k);
    return digits <= MAX_EXACT_POWER && Math.abs(unscaled) < 2 ** 52
      ? unscaled / divisor
      : Number(`${exact(k)}e-${digits}`);
  };
}

/** Converts all the values. The usual types have loops of their own, since a call for each value costs the most. */
export function convertNumbers(values: PlainValues, type: ColumnType, into: Float64Array): void {
  const { physical, meaning } = type;
  const { count } = values;
  if (physical === PHYSICAL.double) {
    bytesOf(into).set(values.bytes);
    return;
  }
  const view = wordView(values.bytes);
  if (physical === PHYSICAL.float) for (let k = 0; k < count; k++) into[k] = view.getFloat32(4 * k, true);
  else if (physical === PHYSICAL.int32 && meaning === 'plain') {
    for (let k = 0; k < count; k++) into[k] = view.getInt32(4 * k, true);
  } else if (physical === PHYSICAL.int64 && meaning === 'plain') {
    for (let k = 0; k < count; k++) into[k] = view.getInt32(8 * k + 4, true) * 2 ** 32 + view.getUint32(8 * k, true);
  } else {
    const read = numberReader(values, type);
    for (let k = 0; k < count; k++) into[k] = read(k);
  }
}
