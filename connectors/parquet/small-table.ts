import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { InputError } from '../../src/errors.js';
import type { Column } from '../../src/table/column.js';
import { createOutput } from '../bytes/create-output.js';
import { openBytes } from '../bytes/open-bytes.js';
import { ColumnEncoder } from './write/column-encoder.js';
import { FileWriter, requireDistinct } from './write/file-writer.js';
import { appendLevels, appendPage, ChunkBuffer } from './write/page.js';
import { type ColumnSchema, flatSchema, listOfDoublesSchema, type ParquetField } from './write/schema.js';

/** NaN and null are both written as null. */
export type SmallColumn =
  | { name: string; type: 'double' | 'int32'; values: ArrayLike<number | null> }
  | { name: string; type: 'boolean'; values: ArrayLike<boolean | number | null> }
  | { name: string; type: 'text'; values: ArrayLike<string | null> }
  | { name: string; type: 'doubles'; values: readonly ArrayLike<number>[] };

type FlatColumn = Exclude<SmallColumn, { type: 'doubles' }>;

export type SmallRow = Record<string, number | bigint | boolean | string | number[] | null>;

const KINDS = { double: 'number', int32: 'integer', boolean: 'boolean', text: 'text' } as const;

const fieldOf = ({ name, type }: FlatColumn): ParquetField => ({ name, kind: KINDS[type], bits: 32 });

function schemaOf(column: SmallColumn): ColumnSchema {
  return column.type === 'doubles' ? listOfDoublesSchema(column.name) : flatSchema(fieldOf(column));
}

function toColumn(column: FlatColumn): Column {
  if (column.type !== 'text') {
    const values = new Float64Array(column.values.length);
    for (let row = 0; row < values.length; row++) values[row] = Number(column.values[row] ?? Number.NaN);
    return { type: 'dense', values };
  }
  const codes = Int32Array.from(column.values, (value, row) => (value === null ? -1 : row));
  return { type: 'text', codes, levels: Array.from(column.values, (value) => value ?? '') };
}

/** One page for each list. An empty list is a single slot with no value. */
function appendLists(chunk: ChunkBuffer, lists: readonly ArrayLike<number>[]): void {
  for (const list of lists) {
    const slots = Math.max(1, list.length);
    const page = new ByteWriter(64 + 8 * list.length);
    appendLevels(page, new Uint8Array(slots).fill(1, 1), 1);
    appendLevels(page, list.length || new Uint8Array(1), 1);
    page.appendBuffer(Float64Array.from(list).buffer);
    appendPage(chunk, page.getBytes(), slots);
  }
}

/** Writes a table that is whole in memory. */
export async function writeSmallTable(location: string, columns: readonly SmallColumn[]): Promise<void> {
  requireDistinct(columns.map((column) => column.name));
  const rows = columns[0].values.length;
  if (columns.some((column) => column.values.length !== rows)) throw new Error('Columns must be of one length.');
  const output = await createOutput(location);
  try {
    const file = new FileWriter(output, columns.map(schemaOf));
    const encoder = new ColumnEncoder();
    const chunk = new ChunkBuffer();
    for (const column of rows > 0 ? columns : []) {
      if (column.type === 'doubles') appendLists(chunk, column.values);
      else encoder.append(chunk, toColumn(column), fieldOf(column));
      await file.addChunk(chunk);
    }
    if (rows > 0) file.endGroup(rows);
    await file.finish();
  } catch (error) {
    await output.abort();
    throw error;
  }
}

/** Reads a whole table as row objects, lists included. Missing values are null. */
export async function readSmallTable(location: string): Promise<SmallRow[]> {
  const source = await openBytes(location);
  const bytes = new Uint8Array(source.size);
  await source.read(bytes, 0).finally(() => source.close());
  const { parquetReadObjects } = await import('hyparquet');
  try {
    return await parquetReadObjects({ file: bytes.buffer });
  } catch (cause) {
    throw new InputError(`${source.name} is damaged or is not a Parquet file. Write it again.`, { cause });
  }
}
