import { MB } from '../../src/system/byte-size.js';
import { decimalText, ticksPerDay } from '../../src/table/time.js';
import { bytesText, uuidText } from '../parquet/decode/to-text.js';
import { DAY_MS } from '../where/value.js';
import {
  type ArrowColumn,
  type ArrowType,
  checkRange,
  Damage,
  kindOf,
  type Region,
  Type,
  type Value,
} from './types.js';

type Reader = (row: number) => Value;

interface ArrayClass<A> {
  new (buffer: ArrayBufferLike, offset: number, length: number): A;
  BYTES_PER_ELEMENT: number;
}

const SMALL_INTEGERS: Record<string, ArrayClass<ArrayLike<number>>> = {
  s8: Int8Array,
  s16: Int16Array,
  s32: Int32Array,
  u8: Uint8Array,
  u16: Uint16Array,
  u32: Uint32Array,
};
const VIEW_BYTES = 16;
const INLINE_BYTES = 12;
const MAX_TEXT_BYTES = 32 * MB;
/** Of one dictionary or a thousand rows. Views may overlap, so a small file could stand for any amount of text. */
const MAX_VIEWED_BYTES = 256 * MB;

function typed<A>(Class: ArrayClass<A>, region: Region, start: number, count: number): A {
  const size = Class.BYTES_PER_ELEMENT;
  const bytes = region(start * size, count * size);
  const aligned = bytes.byteOffset % size === 0 ? bytes : Uint8Array.from(bytes);
  return new Class(aligned.buffer, aligned.byteOffset, count);
}

function bitReader(region: Region, first: number, count: number): (row: number) => number {
  const shift = first % 8;
  const bytes = region((first - shift) / 8, Math.ceil((shift + count) / 8));
  return (row) => (bytes[(shift + row) >> 3] >> ((shift + row) & 7)) & 1;
}

function halfFloat(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

/** The stored values themselves, where they are plain numbers. Nulls are not marked. */
export function plainNumbers(
  type: ArrowType,
  region: Region,
  start: number,
  count: number,
): ArrayLike<number> | undefined {
  if (type.typeId === Type.FloatingPoint) {
    if (type.precision === 0) return Float32Array.from(typed(Uint16Array, region, start, count), halfFloat);
    return type.precision === 1 ? typed(Float32Array, region, start, count) : typed(Float64Array, region, start, count);
  }
  if (type.typeId === Type.Date && type.unit === 0) return typed(Int32Array, region, start, count);
  const Class = type.typeId === Type.Int && SMALL_INTEGERS[`${type.isSigned ? 's' : 'u'}${type.bitWidth}`];
  return Class ? typed(Class, region, start, count) : undefined;
}

function decimalReader({ bitWidth = 128, scale = 0 }: ArrowType, region: Region, start: number, count: number): Reader {
  if (![32, 64, 128, 256].includes(bitWidth) || Math.abs(scale) > 400) throw new Damage('a decimal type is not valid');
  const size = bitWidth / 32;
  const words = typed(Int32Array, region, start * size, count * size);
  return (row) => {
    let value = BigInt(words[(row + 1) * size - 1]);
    for (let k = size - 2; k >= 0; k--) value = (value << 32n) | BigInt(words[row * size + k] >>> 0);
    return decimalText(value, scale);
  };
}

const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

function checkTextLength(length: number): void {
  if (length > MAX_TEXT_BYTES) throw new Damage(`a text value is longer than the limit of ${MAX_TEXT_BYTES / MB} MB`);
}

function stringReader({ type, buffers }: ArrowColumn, start: number, count: number): Reader {
  const offsets =
    type.typeId === Type.Utf8 || type.typeId === Type.Binary
      ? typed(Int32Array, buffers[0], start, count + 1)
      : Float64Array.from(typed(BigInt64Array, buffers[0], start, count + 1), Number);
  const bytes = asBuffer(buffers[1](offsets[0], offsets[count] - offsets[0]));
  return (row) => {
    const [from, length] = [offsets[row] - offsets[0], offsets[row + 1] - offsets[row]];
    checkRange(from, length, bytes.length);
    checkTextLength(length);
    return bytesText(bytes, from, from + length);
  };
}

function viewReader({ buffers }: ArrowColumn, start: number, count: number): Reader {
  const views = asBuffer(buffers[0](start * VIEW_BYTES, count * VIEW_BYTES));
  let total = 0;
  return (row) => {
    const at = row * VIEW_BYTES;
    const length = views.readUInt32LE(at);
    if (length <= INLINE_BYTES) return bytesText(views, at + 4, at + 4 + length);
    const index = views.readUInt32LE(at + 8) + 1;
    checkRange(index, 1, buffers.length);
    checkTextLength(length);
    total += length;
    if (total > MAX_VIEWED_BYTES) throw new Damage(`its string views add up to more than ${MAX_VIEWED_BYTES / MB} MB`);
    return bytesText(asBuffer(buffers[index](views.readUInt32LE(at + 12), length)), 0, length);
  };
}

function fixedReader({ byteWidth = 0, isUuid }: ArrowType, region: Region, start: number, count: number): Reader {
  checkTextLength(byteWidth);
  const bytes = asBuffer(region(start * byteWidth, count * byteWidth));
  const spell = isUuid ? uuidText : bytesText;
  return (row) => spell(bytes, row * byteWidth, (row + 1) * byteWidth);
}

function intervalReader({ unit = 0 }: ArrowType, region: Region, start: number, count: number): Reader {
  const size = [1, 2, 4][unit];
  if (!size) throw new Damage('an interval type is not valid');
  const words = typed(Int32Array, region, start * size, count * size);
  return (row) => {
    const at = row * size;
    if (unit === 1) return (words[at] * ticksPerDay(3) + words[at + 1]) / ticksPerDay(3);
    if (words[at] !== 0) throw new Damage('an interval counts months, which have no fixed number of days');
    if (unit === 0) return 0;
    return (words[at + 1] * ticksPerDay(9) + words[at + 3] * 2 ** 32 + (words[at + 2] >>> 0)) / ticksPerDay(9);
  };
}

function storedReader(column: ArrowColumn, start: number, count: number): Reader {
  const { type, buffers, dictionary = [] } = column;
  if (type.indices) {
    const code = storedReader({ ...column, type: type.indices }, start, count);
    return (row) => {
      const value = dictionary[Number(code(row))];
      if (value === undefined) throw new Damage('a code is not in its dictionary');
      return value;
    };
  }
  const plain = plainNumbers(type, buffers[0], start, count);
  if (plain) return (row) => plain[row];
  if (type.typeId === Type.Null) return () => null;
  if (type.typeId === Type.Bool) return bitReader(buffers[0], column.bitOffset + start, count);
  if (type.typeId === Type.Decimal) return decimalReader(type, buffers[0], start, count);
  if (type.typeId === Type.Interval) return intervalReader(type, buffers[0], start, count);
  if (type.typeId === Type.FixedSizeBinary) return fixedReader(type, buffers[0], start, count);
  if (type.typeId === Type.Utf8View || type.typeId === Type.BinaryView) return viewReader(column, start, count);
  if (kindOf(type) === 'text') return stringReader(column, start, count);
  const longs = typed(BigInt64Array, buffers[0], start, count);
  if (type.typeId === Type.Date) return (row) => Math.floor(Number(longs[row]) / DAY_MS);
  if (type.typeId === Type.Timestamp) return (row) => longs[row];
  if (type.typeId === Type.Duration) {
    const day = ticksPerDay(3 * (type.unit ?? 0));
    return (row) => Number(longs[row]) / day;
  }
  if (type.bitWidth !== 64) throw new Damage('an integer type is not valid');
  return type.isSigned ? (row) => longs[row] : (row) => String(BigInt.asUintN(64, longs[row]));
}

/** Reads `count` rows from `start`, which it numbers from 0. Dates and durations are days, and timestamps their ticks. */
export function valueReader(column: ArrowColumn, start: number, count: number): Reader {
  const stored = storedReader(column, start, count);
  if (!column.validity) return stored;
  const isValid = bitReader(column.validity, column.bitOffset + start, count);
  return (row) => (isValid(row) ? stored(row) : null);
}

export function allValues(column: ArrowColumn, rows: number): Value[] {
  if (rows === 0) return [];
  const read = valueReader(column, 0, rows);
  return Array.from({ length: rows }, (_, row) => read(row));
}
