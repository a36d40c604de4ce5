import type { FieldKind } from '../../../src/table/source.js';
import { Damage } from '../fault.js';
import { CONVERTED, PHYSICAL } from '../format.js';
import type { ThriftReader } from '../thrift.js';

/** What the stored values stand for. */
export interface Annotation {
  meaning:
    | 'plain'
    | 'unsigned'
    | 'decimal'
    | 'date'
    | 'time'
    | 'timestamp'
    | 'duration'
    | 'interval'
    | 'float16'
    | 'uuid'
    | 'null'
    | 'opaque';
  /** Digits after the point of a decimal, or of the seconds of a time, timestamp or duration. */
  scale: number;
  precision: number;
  /** Of a timestamp: it is an instant, and not a local time. */
  utc?: boolean;
}

export interface ColumnType extends Annotation {
  physical: number;
  /** Bytes of a plain value; 0 for booleans and byte arrays. */
  width: number;
}

const MAX_DECIMAL_DIGITS = 1000;

const annotation = (meaning: Annotation['meaning'], scale: number = 0): Annotation => ({
  meaning,
  scale,
  precision: 0,
});

/** For a ConvertedType, or −1 where there is none. The signed integers lie between the unsigned ones and JSON. */
export function convertedAnnotation(converted: number, scale: number, precision: number): Annotation {
  if (converted === CONVERTED.decimal) return { meaning: 'decimal', scale, precision };
  if (converted === CONVERTED.date) return annotation('date');
  if (converted === CONVERTED.timeMicros) return annotation('time', 6);
  if (converted === CONVERTED.interval) return annotation('interval');
  if (converted === CONVERTED.timestampMillis) return annotation('timestamp', 3);
  if (converted === CONVERTED.timestampMicros) return annotation('timestamp', 6);
  if (converted >= CONVERTED.uint8 && converted <= CONVERTED.json)
    return annotation(converted <= CONVERTED.uint64 ? 'unsigned' : 'plain');
  return annotation(converted <= CONVERTED.utf8 || converted === CONVERTED.enum ? 'plain' : 'opaque');
}

/** By the field numbers of the LogicalType union. */
const LOGICAL_MEANINGS = new Map<number, Annotation['meaning']>([
  [1, 'plain'],
  [4, 'plain'],
  [5, 'decimal'],
  [6, 'date'],
  [7, 'time'],
  [8, 'timestamp'],
  [10, 'unsigned'],
  [11, 'null'],
  [12, 'plain'],
  [14, 'uuid'],
  [15, 'float16'],
]);

/** The number of the member that a union holds. */
function unionMember(reader: ThriftReader, read: (member: number) => void): number {
  const member = reader.field(0);
  if (member === 0) return 0;
  read(member);
  reader.skipStruct();
  return member;
}

export function readLogicalAnnotation(reader: ThriftReader): Annotation {
  const result = annotation('opaque');
  unionMember(reader, (member) => {
    const meaning = LOGICAL_MEANINGS.get(member) ?? 'opaque';
    result.meaning = meaning;
    for (let id = reader.field(0); id; id = reader.field(id)) {
      if (meaning === 'decimal' && id <= 2) result[id === 1 ? 'scale' : 'precision'] = reader.count();
      else if (meaning === 'timestamp' && id === 1) result.utc = reader.boolean();
      else if ((meaning === 'timestamp' || meaning === 'time') && id === 2)
        result.scale = 3 * unionMember(reader, () => reader.skip());
      else if (meaning === 'unsigned' && id === 2 && reader.boolean()) result.meaning = 'plain';
      else reader.skip();
    }
  });
  return result;
}

function fitsStorage({ meaning, physical, width, scale }: ColumnType): boolean {
  const isInteger = physical === PHYSICAL.int32 || physical === PHYSICAL.int64;
  if (meaning === 'unsigned') return isInteger;
  if (meaning === 'decimal') return (isInteger || physical >= PHYSICAL.bytes) && scale <= MAX_DECIMAL_DIGITS;
  if (meaning === 'date') return physical === PHYSICAL.int32;
  if (meaning === 'interval') return physical === PHYSICAL.fixed && width === 12;
  if (meaning === 'timestamp' || meaning === 'time') return physical === PHYSICAL.int64 && scale >= 3 && scale <= 9;
  if (meaning === 'float16' || meaning === 'uuid')
    return physical === PHYSICAL.fixed && width === (meaning === 'uuid' ? 16 : 2);
  return true;
}

export function columnType(
  physical: number,
  fixedWidth: number,
  { meaning, scale, precision, utc }: Annotation,
): ColumnType {
  const width = [0, 4, 8, 12, 4, 8, 0, fixedWidth][physical];
  if (width === undefined) throw new Damage('a column has no known type');
  if (physical === PHYSICAL.int96) return { physical, width, meaning: 'timestamp', scale: 9, precision };
  const type = { physical, width, meaning, scale, precision, utc };
  const isValid = fitsStorage(type) && (physical !== PHYSICAL.fixed || width > 0);
  return isValid ? type : { ...type, meaning: 'opaque' };
}

export function kindOf({ physical, meaning, scale }: ColumnType): FieldKind {
  if (meaning === 'opaque' || meaning === 'time') return 'other';
  if (meaning === 'duration' || meaning === 'interval') return 'number';
  if (meaning === 'date' || meaning === 'timestamp') return meaning;
  if (meaning === 'decimal') return scale === 0 ? 'integer' : 'number';
  if (meaning === 'float16' || physical === PHYSICAL.float || physical === PHYSICAL.double) return 'number';
  if (physical === PHYSICAL.boolean) return 'boolean';
  return physical >= PHYSICAL.bytes ? 'text' : 'integer';
}
