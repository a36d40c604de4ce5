import { Type } from 'apache-arrow/fb/type';
import { MB } from '../../src/system/byte-size.js';
import type { FieldKind } from '../../src/table/source.js';

export { Type };

/** A message's metadata, or a file's footer. */
export const MAX_METADATA_BYTES = 64 * MB;
/** One buffer, once decompressed. */
export const MAX_BUFFER_BYTES = 1000 * MB;

/** The data break the format's rules. The source adds the file's name. */
export class Damage extends Error {}

/** The members that apache-arrow's types have, so that those of any copy of it serve as they are. */
export interface ArrowType {
  typeId: number;
  bitWidth?: number;
  isSigned?: boolean;
  /** Of a float: 0 half, 1 single, 2 double. */
  precision?: number;
  scale?: number;
  /** Of a date: 0 days, 1 ms. Of a timestamp or a duration: 0 s, 1 ms, 2 µs, 3 ns. Of an interval: 0 months, 1 days and ms, 2 months, days and ns. */
  unit?: number;
  /** Of a timestamp. One without is a local time. */
  timezone?: string | null;
  /** Of binary values of one size. */
  byteWidth?: number;
  /** Ours, not apache-arrow's: the field's metadata name the extension type `arrow.uuid`. */
  isUuid?: boolean;
  /** Of a dictionary: the types of its codes and of its values. */
  indices?: ArrowType;
  dictionary?: ArrowType;
}

export interface ArrowField {
  name: string;
  type: ArrowType;
  /** pandas' metadata name it as the index. */
  rowIndex?: boolean;
  /** They call it categorical. */
  categories?: boolean;
}

/** Part of a buffer, wherever it is kept. Throws `Damage` past the end. */
export type Region = (start: number, length: number) => Uint8Array;

/** Whole numbers that no double or 64-bit integer holds, and decimals, are their digits. */
export type Value = number | bigint | string | null;

/** One flat column of one record batch. */
export interface ArrowColumn {
  type: ArrowType;
  /** Absent where nothing is null. */
  validity?: Region;
  /** Where row 0 is in a bitmap: slices do not move those. */
  bitOffset: number;
  /** The values; or the offsets or views of text, and then its bytes. */
  buffers: Region[];
  dictionary?: readonly Value[];
}

export interface ArrowBatch {
  rows: number;
  /** The wanted ones, in the order asked for. */
  columns: ArrowColumn[];
}

export function regionOf(view: ArrayBufferView): Region {
  return (start, length) => {
    checkRange(start, length, view.byteLength);
    return new Uint8Array(view.buffer, view.byteOffset + start, length);
  };
}

export function checkRange(start: number, length: number, size: number): void {
  if (!(start >= 0 && length >= 0 && start + length <= size)) throw new Damage('an offset or a length is out of range');
}

export const valueType = (type: ArrowType): ArrowType => type.dictionary ?? type;

export const EXTENSION_KEY = 'ARROW:extension:name';

/** `extension` is what its field's metadata hold under `EXTENSION_KEY`. */
export function withExtension(type: ArrowType, extension: string | undefined): ArrowType {
  if (extension !== 'arrow.uuid' || type.typeId !== Type.FixedSizeBinary || type.byteWidth !== 16) return type;
  return { typeId: type.typeId, byteWidth: 16, isUuid: true };
}

export function kindOf(type: ArrowType): FieldKind {
  const { typeId, scale } = valueType(type);
  switch (typeId) {
    case Type.Int:
      return 'integer';
    case Type.Decimal:
      return scale === 0 ? 'integer' : 'number';
    case Type.Null:
    case Type.FloatingPoint:
    case Type.Duration:
    case Type.Interval:
      return 'number';
    case Type.Bool:
      return 'boolean';
    case Type.Date:
      return 'date';
    case Type.Timestamp:
      return 'timestamp';
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Utf8View:
    case Type.Binary:
    case Type.LargeBinary:
    case Type.BinaryView:
    case Type.FixedSizeBinary:
      return 'text';
    default:
      return 'other';
  }
}
