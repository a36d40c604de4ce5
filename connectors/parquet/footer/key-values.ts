import { readPandasMetadata } from '../../pandas-metadata.js';
import { Damage } from '../fault.js';
import { NOT_FEATURES, PHYSICAL } from '../format.js';
import type { ThriftReader } from '../thrift.js';
import type { ColumnType } from './column-type.js';
import type { Schema, SchemaColumn } from './schema.js';

/** What a footer's key-value metadata say, where Parquet's own types cannot. */
export interface KeyValues {
  pandas?: string;
  'ARROW:schema'?: string;
  [NOT_FEATURES]?: string;
}

const KEYS = ['pandas', 'ARROW:schema', NOT_FEATURES] as const;
const isKnown = (key: string): key is keyof KeyValues => KEYS.some((known) => known === key);

const textOf = (bytes: Uint8Array): string => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();

export function readKeyValues(reader: ThriftReader): KeyValues {
  const found: KeyValues = {};
  for (let left = reader.list(); left > 0; left--) {
    let key = '';
    for (let id = reader.field(0); id; id = reader.field(id)) {
      if (id === 1) key = textOf(reader.binary());
      else if (id === 2 && isKnown(key)) found[key] = textOf(reader.binary());
      else reader.skip();
    }
  }
  return found;
}

export const asDuration = (type: ColumnType, digits: number): ColumnType => ({
  ...type,
  meaning: 'duration',
  scale: digits,
});

/** pyarrow and polars store a duration as a bare integer, and fastparquet as a time of day. */
const mayBeDuration = ({ type }: SchemaColumn): boolean =>
  type?.physical === PHYSICAL.int64 && (type.meaning === 'plain' || type.meaning === 'time');

async function arrowDurations(base64: string): Promise<[string, number][]> {
  const found = (await import('../../arrow/embedded-schema.js')).durationsIn(Buffer.from(base64, 'base64'));
  if (!found) throw new Damage('its ARROW:schema metadata cannot be read');
  return found;
}

function namesIn(json: string = '[]'): string[] {
  try {
    return JSON.parse(json).map(String);
  } catch {
    throw new Damage(`its ${NOT_FEATURES} metadata cannot be read`);
  }
}

/** The schema with what the metadata say of its columns. It is the same object where they say nothing. */
async function withStatedMeaning(schema: Schema, stated: KeyValues, readsDurations: boolean): Promise<Schema> {
  const pandas = readPandasMetadata(stated.pandas);
  const changed = new Map<string, SchemaColumn>();
  if (readsDurations && [...schema.columns.values()].some(mayBeDuration)) {
    // pandas' description outlives a cast of the column, so Arrow's counts for more.
    const arrow = stated['ARROW:schema'];
    for (const [name, digits] of arrow ? await arrowDurations(arrow) : pandas.durations) {
      const column = schema.columns.get(name);
      if (!column?.type || !mayBeDuration(column)) continue;
      const type = asDuration(column.type, column.type.meaning === 'time' ? column.type.scale : digits);
      changed.set(name, { ...column, kind: 'number', type });
    }
  }
  for (const name of pandas.index) {
    const column = changed.get(name) ?? schema.columns.get(name);
    if (column) changed.set(name, { ...column, rowIndex: true });
  }
  for (const name of pandas.categories) {
    const column = changed.get(name) ?? schema.columns.get(name);
    if (column && column.kind !== 'text') changed.set(name, { ...column, categories: true });
  }
  for (const name of namesIn(stated[NOT_FEATURES])) {
    const column = changed.get(name) ?? schema.columns.get(name);
    if (column) changed.set(name, { ...column, notFeature: true });
  }
  if (changed.size === 0) return schema;
  const byLeaf = schema.byLeaf.map((column) => column && (changed.get(column.name) ?? column));
  return { ...schema, columns: new Map([...schema.columns, ...changed]), byLeaf };
}

export interface StatedSchema {
  schema: Schema;
  /** Each duration column with the digits of a second that it counts. Absent where there is none. */
  durations?: [string, number][];
}

/** Applies each file's metadata to its schema. Files that state the same as the one before share its result. */
export class StatedMeanings {
  private last: { stored: Schema; stated: KeyValues; result: StatedSchema } | undefined;

  constructor(private readonly readsDurations: boolean) {}

  async of(stored: Schema, stated: KeyValues): Promise<StatedSchema> {
    const { last } = this;
    if (last?.stored === stored && KEYS.every((key) => last.stated[key] === stated[key])) return last.result;
    const schema = await withStatedMeaning(stored, stated, this.readsDurations);
    const durations = [...schema.columns.values()].flatMap(({ name, type }): [string, number][] =>
      type?.meaning === 'duration' ? [[name, type.scale]] : [],
    );
    this.last = { stored, stated, result: { schema, durations: durations.length > 0 ? durations : undefined } };
    return this.last.result;
  }
}
