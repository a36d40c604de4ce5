import type { Batch, Source, Split } from '../../src/table/source.js';
import { openBytes } from '../bytes/open-bytes.js';
import { listFiles } from '../dataset/list-files.js';
import { type PartitionColumn, partitionColumns } from '../dataset/partition-columns.js';
import { type Footer, readFooter } from './footer/footer.js';
import type { Schema } from './footer/schema.js';
import { SchemaCache } from './footer/schema-cache.js';
import { MergedSchema } from './merge-schemas.js';
import { planSplits, type ScannedFile } from './plan-splits.js';
import type { Pruning } from './pruning.js';
import { createSplitReader } from './split-reader.js';

export interface ParquetOptions {
  /** Keeps the rows for which this SQL-like expression is true. */
  where?: string;
  signal?: AbortSignal;
}

type ListedFile = { location: string; partitions: PartitionColumn[] };

/** Footers that are fetched side by side. */
const REMOTE_FOOTERS = 8;

async function scanFiles(
  files: readonly ListedFile[],
  merged: MergedSchema,
  pruning?: Pruning,
  signal?: AbortSignal,
): Promise<ScannedFile[]> {
  const schemas = new SchemaCache();
  const statisticsOf = (schema: Schema): Set<number> => new Set(pruning?.tested(schema).map(({ leaf }) => leaf));
  const scan = async (file: ListedFile): Promise<ListedFile & Footer & { version: string }> => {
    const source = await openBytes(file.location, { signal });
    const footer = await readFooter(source, schemas, statisticsOf).finally(() => source.close());
    return { ...file, ...footer, version: source.version };
  };
  const step = files.some(({ location }) => location.includes('://')) ? REMOTE_FOOTERS : 1;
  const scanned: ScannedFile[] = [];
  for (let first = 0; first < files.length; first += step) {
    for (const { schema, ...file } of await Promise.all(files.slice(first, first + step).map(scan))) {
      scanned.push({ ...file, aliases: merged.add(schema), tested: pruning?.tested(schema) ?? [] });
    }
  }
  return scanned;
}

/** Opens files, folders, globs and URLs of Parquet as one table. It reads their footers and nothing more. */
export async function openParquet(
  locations: string | readonly string[],
  { where, signal }: ParquetOptions = {},
): Promise<Source> {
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
  const files = await scanFiles(needed, merged, pruning, signal);
  const fields = merged.fields(partitions[0]);
  const splits = planSplits(files, merged.conflicts, pruning?.selection(fields));
  const reader = createSplitReader({ signal });
  return {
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
      const hash = createHash('sha256').update(JSON.stringify([where]));
      for (const file of files) hash.update(JSON.stringify([file.location, file.version, file.partitions]));
      return hash.digest('hex');
    },
    close: (): Promise<void> => reader.close(),
  };
}
