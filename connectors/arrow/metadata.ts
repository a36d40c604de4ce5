import { Date as DateType } from 'apache-arrow/fb/date';
import { Decimal } from 'apache-arrow/fb/decimal';
import { Duration } from 'apache-arrow/fb/duration';
import type { Field } from 'apache-arrow/fb/field';
import { FixedSizeBinary } from 'apache-arrow/fb/fixed-size-binary';
import { FloatingPoint } from 'apache-arrow/fb/floating-point';
import { Int } from 'apache-arrow/fb/int';
import { Interval } from 'apache-arrow/fb/interval';
import { Schema } from 'apache-arrow/fb/schema';
import { Timestamp } from 'apache-arrow/fb/timestamp';
import { Union } from 'apache-arrow/fb/union';
import { pandasTraits } from '../pandas-metadata.js';
import { checkColumnCount } from '../text/limits.js';
import {
  type ArrowField,
  type ArrowType,
  checkRange,
  Damage,
  EXTENSION_KEY,
  MAX_METADATA_BYTES,
  Type,
  withExtension,
} from './types.js';

// apache-arrow's own reader trusts every count, decompresses every column and takes a cut stream for a whole one,
// so only its generated accessors are used.

/** The nodes and buffers that a column takes in a record batch, its children's included. */
export interface Footprint {
  nodes: number;
  buffers: number;
  /** Its view arrays. Each has further buffers, as many as the record batch says. */
  views: number;
}

export interface IpcField extends ArrowField {
  footprint: Footprint;
  dictionaryId?: bigint;
}

const MAX_DEPTH = 64;
const MAX_FIELDS = 1_000_000;
const MAX_NAME_BYTES = 10_000;
const MAX_ZONE_BYTES = 200;
const MAX_METADATA_KEYS = 100;
const AS_BYTES = 1;
const DICTIONARY = -1;

/** Two, unless listed. */
const BUFFER_COUNTS: Partial<Record<Type, number>> = {
  [Type.Null]: 0,
  [Type.RunEndEncoded]: 0,
  [Type.Struct_]: 1,
  [Type.FixedSizeList]: 1,
  [Type.Binary]: 3,
  [Type.LargeBinary]: 3,
  [Type.Utf8]: 3,
  [Type.LargeUtf8]: 3,
  [Type.ListView]: 3,
  [Type.LargeListView]: 3,
};

export function present<T>(value: T | null | undefined): T {
  if (value === null || value === undefined) throw new Damage('a part of its metadata is missing');
  return value;
}

/** The digits of a second that a TimeUnit counts. */
export function timeDigits(unit: number): number {
  if (!(unit >= 0 && unit <= 3)) throw new Damage('a unit of time is not valid');
  return 3 * unit;
}

/** flatbuffers' own decoding is not used, since it would trust the length. */
function textOf(stored: string | Uint8Array | null, most: number): string {
  const bytes = (stored ?? new Uint8Array(0)) as Uint8Array;
  if (bytes.length > most) throw new Damage(`a name in its metadata is longer than ${most} bytes`);
  return Buffer.from(bytes).toString();
}

/** Reads the names of one schema's fields. They could all point at the same bytes, and so outgrow the file. */
export function nameReader(): (field: Field) => string {
  let total = 0;
  return (field) => {
    const name = textOf(field.name(AS_BYTES), MAX_NAME_BYTES);
    total += name.length;
    checkRange(0, total, MAX_METADATA_BYTES);
    return name;
  };
}

/** What the custom metadata of a schema or a field hold under `key`. */
function metadataValue(owner: Schema | Field, key: string): string | undefined {
  for (let k = 0; k < Math.min(owner.customMetadataLength(), MAX_METADATA_KEYS); k++) {
    const pair = present(owner.customMetadata(k));
    const stored = pair.key(AS_BYTES);
    if (stored?.length === key.length && textOf(stored, key.length) === key)
      return textOf(pair.value(AS_BYTES), owner instanceof Schema ? MAX_METADATA_BYTES : MAX_NAME_BYTES);
  }
  return undefined;
}

const intType = (int: Int): ArrowType => ({ typeId: Type.Int, bitWidth: int.bitWidth(), isSigned: int.isSigned() });

function typeOf(field: Field): ArrowType {
  const typeId = field.typeType();
  const details = <T>(accessor: T): T => present(field.type(accessor));
  if (typeId === Type.Int) return intType(details(new Int()));
  if (typeId === Type.FloatingPoint) return { typeId, precision: details(new FloatingPoint()).precision() };
  if (typeId === Type.Date) return { typeId, unit: details(new DateType()).unit() };
  if (typeId === Type.Interval) return { typeId, unit: details(new Interval()).unit() };
  if (typeId === Type.Duration) return { typeId, unit: timeDigits(details(new Duration()).unit()) / 3 };
  if (typeId === Type.Timestamp) {
    const timestamp = details(new Timestamp());
    return {
      typeId,
      unit: timeDigits(timestamp.unit()) / 3,
      timezone: textOf(timestamp.timezone(AS_BYTES), MAX_ZONE_BYTES),
    };
  }
  if (typeId === Type.FixedSizeBinary) {
    const type = { typeId, byteWidth: details(new FixedSizeBinary()).byteWidth() };
    return withExtension(type, metadataValue(field, EXTENSION_KEY));
  }
  if (typeId === Type.Decimal) {
    const decimal = details(new Decimal());
    return { typeId, bitWidth: decimal.bitWidth(), scale: decimal.scale() };
  }
  if (typeId === Type.NONE || !(typeId in Type)) throw new Damage('a column has an unknown type');
  return { typeId };
}

/** The footprint of a column's values, as opposed to its dictionary codes. */
export function ownFootprint(typeId: number): Footprint {
  const views = Number(typeId === Type.Utf8View || typeId === Type.BinaryView);
  return { nodes: 1, buffers: BUFFER_COUNTS[typeId as Type] ?? 2, views };
}

export function readSchema(name: string, schema: Schema, metadataBytes: number): IpcField[] {
  if (schema.endianness() !== 0) throw new Damage('it is big-endian');
  let fieldsSeen = 0;

  function footprintOf(field: Field, depth: number): Footprint {
    if (depth > MAX_DEPTH || ++fieldsSeen > MAX_FIELDS) throw new Damage('its columns are nested past the limit');
    if (field.dictionary()) return ownFootprint(Type.Int);
    const footprint = ownFootprint(typeOf(field).typeId);
    if (field.typeType() === Type.Union) footprint.buffers = present<Union>(field.type(new Union())).mode() + 1;
    for (let k = 0; k < field.childrenLength(); k++) {
      const child = footprintOf(present(field.children(k)), depth + 1);
      for (const part of ['nodes', 'buffers', 'views'] as const) footprint[part] += child[part];
    }
    return footprint;
  }

  const count = schema.fieldsLength();
  if (!(count > 0 && 4 * count <= metadataBytes)) throw new Damage('it has no list of columns');
  checkColumnCount(name, count);
  const fieldName = nameReader();
  const traitsOf = pandasTraits(metadataValue(schema, 'pandas'));
  return Array.from({ length: count }, (_, k): IpcField => {
    const field = present(schema.fields(k));
    const own = fieldName(field);
    const plain = { name: own, ...traitsOf(own), type: typeOf(field), footprint: footprintOf(field, 0) };
    const encoding = field.dictionary();
    if (!encoding) return plain;
    const codes = encoding.indexType();
    const indices = codes ? intType(codes) : { typeId: Type.Int, bitWidth: 32, isSigned: true };
    return { ...plain, type: { typeId: DICTIONARY, indices, dictionary: plain.type }, dictionaryId: encoding.id() };
  });
}
