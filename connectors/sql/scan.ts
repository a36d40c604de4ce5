import { loosely } from '../../src/table/find-field.js';
import type { Field, FieldKind } from '../../src/table/source.js';
import { ticksPerDay } from '../../src/table/time.js';
import { schemeOf } from '../bytes/location.js';
import type { PartitionColumn } from '../dataset/partition-columns.js';
import { hasMisflaggedPages, type PlainFiles } from '../parquet/plain-files.js';
import type { ScannedFile } from '../parquet/plan-splits.js';
import { parseMicroseconds } from '../where/value.js';
import type { ViewContext } from './open-view.js';
import { quoteName, quotePath, quoteText } from './query-text.js';
import { sqlType, type View, type ViewColumn, viewColumns } from './view.js';

/** A SELECT for each partition lets DuckDB skip those that a query rules out, but it is slow to plan very many. */
const MOST_SELECTS = 500;
const MOST_EXPRESSIONS = 50_000;
/** DuckDB's number of a row's file. */
const FILE_INDEX = 'file_index';

function readParquet(files: readonly ScannedFile[], hive: boolean): string {
  const paths = files.map(({ location }) => quotePath(location));
  return `read_parquet([${paths.join(', ')}], union_by_name = true, hive_partitioning = ${hive})`;
}

function literal({ value }: PartitionColumn, kind: FieldKind): string {
  if (value !== null && kind === 'timestamp') return `make_timestamp(${parseMicroseconds(value)})`;
  return `${value === null ? 'NULL' : quoteText(value)}::${sqlType(kind)}`;
}

/** The partition keys are ours: DuckDB would type them otherwise, and take folders above the table for keys. */
function select(files: readonly ScannedFile[], columns: readonly ViewColumn[], floats: ReadonlySet<string>): string {
  const durations = new Map(files[0].durations);
  const expression = ({ name, kind }: Field): string => {
    const key = files[0].partitions.findIndex((partition) => partition.name === name);
    if (key >= 0) {
      const values = files.map(({ partitions }) => literal(partitions[key], kind));
      return new Set(values).size === 1 ? values[0] : `[${values.join(', ')}][${FILE_INDEX}::BIGINT + 1]`;
    }
    const digits = durations.get(name);
    if (digits !== undefined) return `${quoteName(name)}::DOUBLE / ${ticksPerDay(digits)}`;
    // NaN is a missing value here, while to DuckDB it is the greatest number.
    return floats.has(name) ? `nullif(${quoteName(name)}, 'NaN')` : quoteName(name);
  };
  const selected = columns.map(({ field, sqlName }) => `${expression(field)} AS ${quoteName(sqlName)}`);
  return `SELECT ${selected.join(', ')} FROM ${readParquet(files, false)}`;
}

function byPartition(files: readonly ScannedFile[]): ScannedFile[][] {
  const runs: ScannedFile[][] = [];
  for (const [k, file] of files.entries()) {
    const isNew = k === 0 || file.partitions.some(({ value }, key) => value !== files[k - 1].partitions[key].value);
    if (isNew) runs.push([]);
    runs[runs.length - 1].push(file);
  }
  return runs;
}

/** Lets DuckDB read local Parquet files itself, where it will see the values that our reader gives. */
export async function scan(
  { files, isUniform, floats }: PlainFiles,
  fields: readonly Field[],
  { categorical = [], uses, readingVersion }: ViewContext,
): Promise<View | undefined> {
  if (files.some(({ location }) => schemeOf(location) !== 'file')) return undefined;
  // A model of that version was fitted on DuckDB's own reading.
  if (readingVersion === 1) return { query: `FROM ${readParquet(files, files[0].partitions.length > 0)}`, columns: [] };
  const keys = new Set(files[0].partitions.map(({ name }) => name));
  // As a category, the folder dose=1.0 keeps its spelling.
  const isSpelled = ({ name, kind }: Field): boolean =>
    kind === 'number' && keys.has(name) && categorical.some((given) => loosely(given) === loosely(name));
  const columns = viewColumns(fields.map((field) => (isSpelled(field) ? { ...field, kind: 'text' } : field)));
  const stored = fields.flatMap(({ name, kind }) => (kind === 'other' || keys.has(name) ? [] : name));
  // Only a copy can keep the key 1.10 apart from 1.1.
  const isCode = ({ name, kind, value }: PartitionColumn): boolean =>
    kind === 'number' && uses.get(loosely(name))?.use === 'keys' && value !== null && String(Number(value)) !== value;
  const isAlike =
    isUniform &&
    !files.some(({ partitions }) => partitions.some(isCode)) &&
    files.every(({ durations }) => String(durations) === String(files[0].durations)) &&
    columns.every(({ field, sqlName }) => field.name === sqlName && !['', FILE_INDEX].includes(sqlName.toLowerCase()));
  if (!isAlike || (await hasMisflaggedPages(files, stored))) return undefined;
  const runs = byPartition(files);
  const isFew = runs.length <= Math.min(MOST_SELECTS, MOST_EXPRESSIONS / fields.length);
  return { query: (isFew ? runs : [files]).map((run) => select(run, columns, floats)).join(' UNION ALL '), columns };
}
