import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../src/errors.js';
import { hasValue } from '../../src/table/column.js';
import type { Source } from '../../src/table/source.js';
import { displayName } from '../bytes/location.js';
import { openBytes } from '../bytes/open-bytes.js';
import { readEach } from '../bytes/read-each.js';
import { listFiles } from '../dataset/list-files.js';
import { type PartitionColumn, partitionColumns } from '../dataset/partition-columns.js';
import { located, MissingColumn } from './fault.js';
import { type Footer, readFooter } from './footer/footer.js';
import { StatedMeanings } from './footer/key-values.js';
import type { Schema } from './footer/schema.js';
import { SchemaCache } from './footer/schema-cache.js';
import { groupFiles } from './group-files.js';
import { limitHeapFor, memoryWarnings } from './many-files.js';
import { MergedSchema } from './merge-schemas.js';
import { plainFiles } from './plain-files.js';
import { planSplits, type ScannedFile } from './plan-splits.js';
import type { Pruning } from './pruning.js';
import type { ParquetSplit, SplitGroup } from './split.js';
import { createSplitReader } from './split-reader.js';
import { splitSource } from './split-source.js';

export interface ParquetOptions {
  /** Keeps the rows for which this SQL-like expression is true. */
  where?: string;
  /** With 1, a duration is its bare number of ticks. */
  readingVersion?: number;
  /** The budget, of which very many files are warned. */
  memory?: string | number;
  /** Local copies to read in place of some URLs. */
  copies?: ReadonlyMap<string, string>;
  signal?: AbortSignal;
}

type ListedFile = { location: string; partitions: PartitionColumn[] };

const NONE: never[] = [];

async function scanFiles(
  files: readonly ListedFile[],
  merged: MergedSchema,
  pruning: Pruning | undefined,
  { readingVersion, copies, signal }: ParquetOptions,
): Promise<ScannedFile[]> {
  const schemas = new SchemaCache();
  const meanings = new StatedMeanings(readingVersion !== 1);
  const statisticsOf = (schema: Schema): Set<number> => new Set(pruning?.tested(schema).map(({ leaf }) => leaf));
  const scan = async (file: ListedFile): Promise<Footer & { version: string }> => {
    const source = await openBytes(copies?.get(file.location) ?? file.location, { signal });
    const named = { ...source, name: displayName(file.location) };
    const footer = await readFooter(named, schemas, statisticsOf).finally(() => source.close());
    return { ...footer, version: source.version };
  };
  const isRemote = files.some(({ location }) => location.includes('://'));
  const scanned: ScannedFile[] = [];
  let last: { stored: Schema; aliases: ScannedFile['aliases'] } | undefined;
  for await (const [footer, { location, partitions }] of readEach(files, isRemote, scan)) {
    const { version, schemaEntry, groups } = footer;
    const { schema, durations } = await meanings.of(footer.schema, footer.keyValues).catch((error: unknown) => {
      throw located(error, displayName(location));
    });
    const { aliases: own } = merged.add(schema);
    // pandas states something else in each file, which makes a new schema of the same stored one.
    const isAsBefore = footer.schema === last?.stored && isDeepStrictEqual(own, last.aliases);
    if (!last || !isAsBefore) last = { stored: footer.schema, aliases: own };
    const { aliases } = last;
    const tested = pruning?.tested(schema) ?? NONE;
    const copy = copies?.get(location);
    scanned.push({ location, copy, partitions, version, schemaEntry, groups, aliases, durations, tested });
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

/** Joins the splits of small files, but only where they store their columns alike, so that no value changes its type. */
function inGroups(splits: readonly ParquetSplit[], files: number, columns: number): (ParquetSplit | SplitGroup)[] {
  const groups = groupFiles(splits, files, columns, (a, b) => a.aliases === b.aliases);
  return Array.from(groups, (parts) => {
    const rows = parts.reduce((sum, part) => sum + part.rows, 0);
    return parts.length === 1 ? parts[0] : { format: 'parquet', location: parts[0].location, rows, parts };
  });
}

/**
 * Opens files, folders, globs and URLs of Parquet as one table. It reads their footers, and the start of any column
 * whose type differs between them.
 */
export async function openParquet(
  locations: string | readonly string[],
  options: ParquetOptions = {},
): Promise<Source> {
  const { where, readingVersion, memory, signal } = options;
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
  const files = await scanFiles(needed, merged, pruning, options).finally(limitHeapFor(needed.length));
  await merged.settleKinds((file, name) => holdsValue(files[file], name, signal));
  const fields = merged.fields(partitions[0]);
  const splits = inGroups(planSplits(files, merged.conflicts, pruning?.selection(fields)), files.length, fields.length);
  const source: Source = {
    fields,
    ...splitSource(splits, createSplitReader({ signal }), files.length),
    warnings: memoryWarnings(files.length, memory),
    async fingerprint(): Promise<string> {
      const { createHash } = await import('node:crypto');
      const hash = createHash('sha256').update(JSON.stringify([where, readingVersion !== 1]));
      for (const file of files) hash.update(JSON.stringify([file.location, file.version, file.partitions]));
      return hash.digest('hex');
    },
  };
  if (where === undefined) plainFiles.set(source, { files, isUniform: merged.isUniform, floats: merged.floats });
  return source;
}
