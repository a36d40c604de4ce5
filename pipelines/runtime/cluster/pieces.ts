import { resolve } from 'node:path';
import { schemeOf } from '../../../connectors/bytes/location.js';
import { type DatasetFile, listFiles } from '../../../connectors/dataset/list-files.js';
import { type Data, locationsOf, openListedFiles, type ReadOptions } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import type { JobControl } from '../../../src/progress.js';
import type { Batch, Source, Split } from '../../../src/table/source.js';
import { type Cluster, inGroups } from './cluster.js';

/** Kept low, since the reader of each piece samples the table's first files again to find the columns' kinds. */
const MAX_PIECES = 1024;
/** Such a path means another file in each process. */
const OWN_DESCRIPTOR = /^\/(dev\/(stdin$|fd\/)|proc\/self\/)/;

/** Consecutive rows that one worker reads alone: some Parquet splits, or the files `first` … `end` − 1 of a table. */
export type Piece = { splits: Split[] } | { first: number; end: number };

/** Files that are read from start to end. */
export interface FileTable {
  files: DatasetFile[];
  options: Pick<
    ReadOptions,
    'where' | 'categorical' | 'format' | 'delimiter' | 'decimal' | 'encoding' | 'rowsIn' | 'readingVersion'
  >;
}

export interface Pieces {
  pieces: Piece[];
  table?: FileTable;
}

export interface PieceCount {
  rows: number;
  batches: number;
}

export const dataChanged = (): InputError =>
  new InputError('The data changed while they were being read. Run again once they are complete.');

export const UNREACHABLE_DATA = 'Workers cannot reach a stream, a table in memory or the result of --sql';

/** Cuts a table into pieces. Undefined where workers cannot reach it: a stream, a table in memory, a query result. */
export async function piecesOf(data: Data, source: Source, given: ReadOptions): Promise<Pieces | undefined> {
  const locations = locationsOf(data);
  if (locations?.some((location) => OWN_DESCRIPTOR.test(location))) return undefined;
  const splits = await source.splits?.();
  if (splits) return { pieces: splits.map((split) => ({ splits: [split] })) };
  if (!locations || !source.fingerprint) return undefined;
  const { where, categorical, format, delimiter, decimal, encoding, rowsIn, readingVersion, signal } = given;
  const files = (await listFiles(locations, { signal })).map(({ location, partitions }) => ({
    location: schemeOf(location) === 'file' ? resolve(location) : location,
    partitions,
  }));
  return {
    table: { files, options: { where, categorical, format, delimiter, decimal, encoding, rowsIn, readingVersion } },
    pieces: inGroups([...files.keys()], MAX_PIECES).map((some) => ({ first: some[0], end: some[0] + some.length })),
  };
}

/** Has workers count the rows and batches of each piece. Where a batch ends depends on the `columns` that are read. */
export async function countPieces(
  cluster: Cluster,
  { pieces, table }: Pieces,
  columns: readonly string[],
  { onProgress }: JobControl,
): Promise<PieceCount[]> {
  const inputs = pieces.map((piece) => ({ piece }));
  const counts: PieceCount[] = [];
  for await (const [count] of cluster.map<PieceCount>('count', { columns, table }, inputs)) {
    counts.push(count);
    onProgress?.({ stage: 'count', done: counts.length, total: pieces.length });
  }
  return counts;
}

/** A piece's batches that have rows. What the user should hear of them is added to `warnings`. */
export async function* batchesOf(
  piece: Piece,
  table: FileTable | undefined,
  columns: readonly string[],
  warnings: string[],
  signal: AbortSignal,
): AsyncGenerator<Batch> {
  if ('splits' in piece) {
    const reader = (await import('../../../connectors/split-reader.js')).createSplitReader({ signal });
    try {
      for (const split of piece.splits) {
        const batch = await reader.read(split, columns);
        if (batch.rows > 0) yield batch;
      }
    } finally {
      await reader.close();
    }
    return;
  }
  const { files, options } = table as FileTable;
  const source = await openListedFiles(files, piece, { ...options, signal });
  try {
    for await (const batch of source.batches(columns)) if (batch.rows > 0) yield batch;
    warnings.push(...source.warnings);
  } finally {
    await source.close();
  }
}
