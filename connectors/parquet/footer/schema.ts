import type { Field } from '../../../src/table/source.js';
import { Damage, requireWithin } from '../fault.js';
import { PHYSICAL, REPETITION } from '../format.js';
import { MAX_COLUMNS } from '../limits.js';
import type { ThriftReader } from '../thrift.js';
import {
  type Annotation,
  type ColumnType,
  columnType,
  convertedAnnotation,
  kindOf,
  readLogicalAnnotation,
} from './column-type.js';

/** A top-level column. */
export interface SchemaColumn extends Field {
  /** Its place among the chunks of a row group. */
  leaf: number;
  optional: boolean;
  /** The number by which a Delta or Iceberg table knows it. */
  fieldId?: number;
  /** Absent where it is nested, or shares its name with another. */
  type?: ColumnType;
  isRepeated?: boolean;
}

export interface Schema {
  columns: Map<string, SchemaColumn>;
  /** The same columns, each at its first leaf. */
  byLeaf: (SchemaColumn | undefined)[];
  leaves: number;
}

interface Element {
  name: string;
  repetition: number;
  children: number;
  fieldId?: number;
  type?: ColumnType;
}

const utf8 = new TextDecoder();

function readElement(reader: ThriftReader): Element {
  let [physical, fixedWidth, repetition, children, converted, scale, precision] = [-1, 0, 0, 0, -1, 0, 0];
  let name = '';
  let logical: Annotation | undefined;
  let fieldId: number | undefined;
  for (let id = reader.field(0); id; id = reader.field(id)) {
    if (id === 1) physical = reader.count();
    else if (id === 2) fixedWidth = Math.max(0, reader.integer());
    else if (id === 3) repetition = reader.integer();
    else if (id === 4) name = utf8.decode(reader.binary());
    else if (id === 5) children = reader.count();
    else if (id === 6) converted = reader.integer();
    else if (id === 7) scale = Math.max(0, reader.integer());
    else if (id === 8) precision = reader.integer();
    else if (id === 9) fieldId = reader.integer();
    else if (id === 10) logical = readLogicalAnnotation(reader);
    else reader.skip();
  }
  if (children > 0 || physical < 0) return { name, repetition, children, fieldId };
  const type = columnType(physical, fixedWidth, logical ?? convertedAnnotation(converted, scale, precision));
  return { name, repetition, children, fieldId, type };
}

/** Reads the list of schema elements, which is the tree of columns in depth-first order. */
export function readSchema(reader: ThriftReader): Schema {
  let elements = reader.list() - 1;
  requireWithin(elements, MAX_COLUMNS, 'columns');
  const columns = new Map<string, SchemaColumn>();
  let leaves = 0;
  for (let top = readElement(reader).children; top > 0; top--) {
    const leaf = leaves;
    let first: Element | undefined;
    for (let open = 1; open > 0; open--) {
      if (elements-- <= 0) throw new Damage('its schema is incomplete');
      const element = readElement(reader);
      first ??= element;
      open += element.children;
      if (element.type) leaves++;
    }
    const { name, repetition, fieldId, type: own } = first as Element;
    const type = repetition === REPETITION.repeated || columns.has(name) ? undefined : own;
    const kind = type ? kindOf(type) : 'other';
    const column: SchemaColumn = { name, kind, leaf, optional: repetition === REPETITION.optional, fieldId, type };
    if (type?.meaning === 'timestamp') {
      // DuckDB and pyarrow take INT96, which has no flag, for a local time.
      column.utc = type.utc ?? false;
      // INT96 is read to the microsecond, since its years outrun 64 bits of nanoseconds.
      column.nanoseconds = type.scale === 9 && type.physical === PHYSICAL.int64;
    }
    if (type?.meaning === 'interval') column.onRequest = true;
    if (columns.has(name)) column.isRepeated = true;
    columns.set(name, column);
  }
  if (elements !== 0) throw new Damage('its schema has stray parts');
  const byLeaf: Schema['byLeaf'] = new Array(leaves).fill(undefined);
  for (const column of columns.values()) byLeaf[column.leaf] = column;
  return { columns, byLeaf, leaves };
}
