import { InputError } from '../../../src/errors.js';
import type { Field } from '../../../src/table/source.js';
import { CONVERTED, PHYSICAL, REPETITION } from '../format.js';

/** `bits: 32` stores an integer field as INT32. */
export interface ParquetField extends Field {
  bits?: 32;
}

/** A Thrift struct as hyparquet-writer takes it. */
export type Struct = { [field: `field_${number}`]: unknown };

/** One top-level column, with its SchemaElements from the top down to the only leaf. */
export interface ColumnSchema {
  physical: number;
  path: string[];
  elements: Struct[];
}

const ANNOTATIONS: Partial<Record<Field['kind'], Struct>> = {
  text: { field_6: CONVERTED.utf8, field_10: { field_1: {} } },
  date: { field_6: CONVERTED.date, field_10: { field_6: {} } },
};

function annotationOf({ kind, utc = false, nanoseconds }: Field): Struct | undefined {
  if (kind !== 'timestamp') return ANNOTATIONS[kind];
  return { field_10: { field_8: { field_1: utc, field_2: nanoseconds ? { field_3: {} } : { field_2: {} } } } };
}

export function physicalOf({ name, kind, bits }: ParquetField): number {
  if (kind === 'other') throw new InputError(`Column "${name}" is nested or opaque, and cannot be written.`);
  if (kind === 'number') return PHYSICAL.double;
  if (kind === 'boolean') return PHYSICAL.boolean;
  if (kind === 'text') return PHYSICAL.bytes;
  return kind === 'date' || (kind === 'integer' && bits === 32) ? PHYSICAL.int32 : PHYSICAL.int64;
}

export function flatSchema(field: ParquetField): ColumnSchema {
  const physical = physicalOf(field);
  const element = { field_1: physical, field_3: REPETITION.optional, field_4: field.name, ...annotationOf(field) };
  return { physical, path: [field.name], elements: [element] };
}

export function listOfDoublesSchema(name: string): ColumnSchema {
  return {
    physical: PHYSICAL.double,
    path: [name, 'list', 'element'],
    elements: [
      { field_3: REPETITION.required, field_4: name, field_5: 1, field_6: CONVERTED.list },
      { field_3: REPETITION.repeated, field_4: 'list', field_5: 1 },
      { field_1: PHYSICAL.double, field_3: REPETITION.required, field_4: 'element' },
    ],
  };
}
