import { InputError } from '../../src/errors.js';
import { hasValue } from '../../src/table/column.js';
import type { Batch, Source, Split } from '../../src/table/source.js';
import { displayName } from '../bytes/location.js';
import { openBytes } from '../bytes/open-bytes.js';
import { listFiles } from '../dataset/list-files.js';
import { type PartitionColumn, partitionColumns } from '../dataset/partition-columns.js';
import { located, MissingColumn } from './fault.js';
import { type Footer, readFooter } from './footer/footer.js';
import { StatedMeanings } from './footer/key-values.js';
import type { Schema } from './footer/schema.js';
import { SchemaCache } from './footer/schema-cache.js';
import { MergedSchema } from './merge-schemas.js';
import { plainFiles } from './plain-files.js';
import { planSplits, type ScannedFile } from './plan-splits.js';
import type { Pruning } from './pruning.js';
import { createSplitReader } from './split-reader.js';

export interface ParquetOptions {
  /** Keeps the rows for which this SQL-like expression is true. */
  where?: string;
  /** With 1, a duration is its bare number of ticks. */
  readingVersion?: number;
  signal?: AbortSignal;
}

type ListedFile = { location: string; partitions: PartitionColumn[] };

/** Footers that are fetched side by side. */
const REMOTE_FOOTERS = 8;

async function scanFiles(
  files: readonly ListedFile[],
  merged: MergedSchema,
  pruning: Pruning | undefined,
  { readingVersion, signal }: ParquetOptions,
): Promise<ScannedFile[]> {
  const schemas = new SchemaCache();
  const meanings = new StatedMeanings(readingVersion !== 1);
  const statisticsOf = (schema: Schema): Set<number> => new Set(pruning?.tested(schema).map(({ leaf }) => leaf));
  const scan = async (file: ListedFile): Promise<ListedFile & Footer & { version: string }> => {
    const source = await openBytes(file.location, { signal });
    const footer = await readFooter(source, schemas, statisticsOf).finally(() => source.close());
    return { ...file, ...footer, version: source.version };
  };
  const step = files.some(({ location }) => location.includes('://')) ? REMOTE_FOOTERS : 1;
  const scanned: ScannedFile[] = [];
  for (let first = 0; first < files.length; first += step) {
    for (const { schema: stored, keyValues, ...file } of await Promise.all(
      files.slice(first, first + step).map(scan),
    )) {
      const { schema, durations } = await meanings.of(stored, keyValues).catch((error: unknown) => {
        throw located(error, displayName(file.location));
      });
      scanned.push({ ...file, aliases: merged.add(schema).aliases, durations, tested: pruning?.tested(schema) ?? [] });
    }
  }
  return scanned;
}

/** Reads on until it meets a value. A column that cannot be read is taken to have some, unless the file lacks it. */
async function holdsValue(file: ScannedFile, name: string, signal?: AbortSignal): Promise<boolean> {
  const reader = createSplitReader({ signal });
  try {
    for (const split of planSplits([file], []))
      if (hasValue(await (await reader.read(split, [name])).exact(name))) return true;
    return false;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return !(error instanceof MissingColumn);
  } finally {
    await reader.close();
  }
}

/**
 * Opens files, folders, globs and URLs of Parquet as one table. It reads their footers, and the start of any column
 * whose type differs between them.
 */
export async function openParquet(
  locations: string | readonly string[],
  options: ParquetOptions = {},
): Promise<Source> {
  const { where, readingVersion, signal } = options;
  const listed = await listFiles([locations].flat(), { signal });
  const partitions = partitionColumns(listed);
  const pruning = where === undefined ? undefined : new (await import('./pruning.js')).Pruning(where);
  const mayMatch = pruning?.files(partitions);
  // Where every partition is ruled out, the first file still gives the columns.
  const isNeeded = (index: number): boolean =>
    !mayMatch || mayMatch[index] || (index === 0 && !mayMatch.includes(true));
  const needed = listed.flatMap(({ location }, index) =>
    isNeeded(index) ? [{ location, partitions: partitions[index] }] : [],
  );
  const merged = new MergedSchema();
  const files = await scanFiles(needed, merged, pruning, options);
  await merged.settleKinds((file, name) => holdsValue(files[file], name, signal));
  const fields = merged.fields(partitions[0]);
  const splits = planSplits(files, merged.conflicts, pruning?.selection(fields));
  const reader = createSplitReader({ signal });
  const source: Source = {
    fields,
    estimatedRows: splits.reduce((sum, split) => sum + split.rows, 0),
    warnings: [],
    async *batches(columns: readonly string[]): AsyncIterable<Batch> {
      for (const split of splits) {
        const batch = await reader.read(split, columns);
        if (batch.rows > 0) yield batch;
      }
    },
    splits: async (): Promise<Split[]> => splits,
    async fingerprint(): Promise<string> {
      const { createHash } = await import('node:crypto');
      const hash = createHash('sha256').update(JSON.stringify([where, readingVersion !== 1]));
      for (const file of files) hash.update(JSON.stringify([file.location, file.version, file.partitions]));
      return hash.digest('hex');
    },
    close: (): Promise<void> => reader.close(),
  };
  if (where === undefined) plainFiles.set(source, { files, isUniform: merged.isUniform, floats: merged.floats });
  return source;
}
