import type { Data, ReadOptions } from '../../../connectors/open-source.js';
import type { JoinedEntries } from '../../../src/covariates/entry-columns.js';
import { bucketBitsFor } from '../../../src/covariates/join-bucket.js';
import type { Chunk } from '../../../src/covariates/shuffle.js';
import { type BatchIds, joinToBatches, type Places, type WantedIds } from '../../../src/ingest/batch-join.js';
import { ThreadPool } from '../../../src/passes/threads/thread-pool.js';
import type { JobControl } from '../../../src/progress.js';
import { ScratchFolder } from '../../../src/system/scratch-folder.js';
import { MIN_MEMORY, planMemory } from '../../../src/workspace/memory-plan.js';
import { digestOfValue } from '../cache/digest.js';
import type { ClusterSettings } from '../options/cluster-options.js';
import { openCovariates, sideOptions } from '../sources/covariates.js';
import { loadSplitReader } from '../sources/split-reader.js';
import type { Cluster } from './cluster.js';
import { ClusterRunner } from './cluster-runner.js';
import { countPieces, dataChanged, type FileTable, type Pieces, piecesOf, UNREACHABLE_DATA } from './pieces.js';

// Long covariates for `score`. Each batch is a partition of the join, so workers go over the data three times: to count
// the batches, to note where each row id is, and to score.

export type ScoringSettings = ClusterSettings & ReadOptions & JobControl & { covariates?: Data };

export interface PlacingJob {
  table?: FileTable;
  columns: readonly string[];
  rowId: string;
  bucketBits: number;
}

export interface PlacedPiece {
  places: Chunk[];
  /** One for each batch. */
  digests: string[];
}

/** What a piece needs to find its batches' entries, and to be sure that its rows are those that were joined. */
export interface JoinedPiece {
  firstBatch: number;
  digests: string[];
}

export interface Joining extends WantedIds {
  data: Pieces;
  /** All that scoring will read of the data. */
  columns: readonly string[];
  rowId: string;
}

export const digestOfIds = ({ words, gaps }: BatchIds): string => digestOfValue([words, Int32Array.from(gaps)]);

async function placeRows(
  cluster: Cluster,
  { data, columns, rowId }: Joining,
  control: JobControl,
): Promise<Places & { pieces: JoinedPiece[] }> {
  const counts = await countPieces(cluster, data, columns, control);
  const bucketBits = bucketBitsFor(counts.reduce((sum, { rows }) => sum + rows, 0));
  let partitions = 0;
  const inputs = data.pieces.map((piece, number) => {
    const firstBatch = partitions;
    partitions += counts[number].batches;
    return { piece, number, firstBatch };
  });
  const job: PlacingJob = { table: data.table, columns, rowId, bucketBits };
  const places: Chunk[] = [];
  const pieces: JoinedPiece[] = [];
  for await (const [placed, number] of cluster.map<PlacedPiece>('places', job, inputs)) {
    if (placed.digests.length !== counts[number].batches) throw dataChanged();
    for (const chunk of placed.places) places.push(chunk);
    pieces.push({ firstBatch: inputs[number].firstBatch, digests: placed.digests });
  }
  return { places, partitions, bucketBits, pieces };
}

export async function joinOnWorkers(
  cluster: Cluster,
  joining: Joining,
  options: ScoringSettings,
): Promise<{ joined: JoinedEntries; pieces: JoinedPiece[]; warnings: string[] }> {
  const { signal, cacheDir } = options;
  const table = await openCovariates(options.covariates as Data, options);
  const scratch = new ScratchFolder(cacheDir);
  const plan = planMemory(MIN_MEMORY, 1);
  const pool = new ThreadPool({ plan, folder: () => scratch.path, createReader: loadSplitReader, signal });
  try {
    const entries = await piecesOf(options.covariates as Data, table.source, sideOptions(options));
    const runner = new ClusterRunner(cluster, pool, undefined, entries);
    const { pieces, ...places } = await placeRows(cluster, joining, options);
    const { warnings, ...joined } = await joinToBatches(table, joining, places, runner, options);
    if (!entries) warnings.push(`${UNREACHABLE_DATA}, so the driver read the covariates itself.`);
    return { joined, pieces, warnings: [...warnings, ...runner.warnings] };
  } finally {
    await pool.close();
    await table.source.close();
    scratch.remove();
  }
}
