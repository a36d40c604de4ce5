// The declarations use Node's types, which a project need not list for itself.
/// <reference types="node" preserve="true" />
import type { Source } from '../src/table/source.js';
import { openSink, type WriteOptions } from './open-sink.js';
import { type Data, openSource, type ReadOptions } from './open-source.js';

export { InputError } from '../src/errors.js';
export type {
  Column,
  DenseColumn,
  IntegerColumn,
  NumberColumn,
  SparseColumn,
  TextColumn,
} from '../src/table/column.js';
export { denseValues } from '../src/table/column.js';
export type { Batch, Field, FieldKind, Sink, Source } from '../src/table/source.js';
export type { Data, ReadOptions, WriteOptions };
export { openSink, openSource };

type Connector = (data: Data, options?: Omit<ReadOptions, 'format'>) => Promise<Source>;

const connector =
  (format: string): Connector =>
  (data, options) =>
    openSource(data, { ...options, format });

/** Parquet files, folders, globs and URLs. */
export const openParquet: Connector = connector('parquet');
/** Arrow IPC files and streams, Tables and record batches. */
export const openArrow: Connector = connector('arrow');
/** CSV, TSV and other delimited text. */
export const openCsv: Connector = connector('csv');
/** JSON arrays and JSON Lines. */
export const openJson: Connector = connector('json');

/** The result of a DuckDB query over `data`. */
export function openSql(sql: string, data: Data = [], options: Omit<ReadOptions, 'sql'> = {}): Promise<Source> {
  return openSource(data, { ...options, sql });
}
