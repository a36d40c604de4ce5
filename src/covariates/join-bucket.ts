import type { KernelScratch } from '../workspace/task-scratch.js';
import { EntryRouter, type RoutedEntries } from './entry-router.js';
import { IdTable } from './id-table.js';
import { indexWords, loadRowIndex } from './row-index.js';
import { CHUNK_RECORDS, type Chunk, ShuffleReader, ShuffleWriter } from './shuffle.js';

// A hash join on the row id. Rows and entries are both dealt into buckets by its hash, and each bucket is joined alone.

/** A bucket's rows are in memory at once; its entries never are. */
const BUCKET_ROWS = 131_072;
const MIN_BUCKET_BITS = 2;

export const bucketBitsFor = (rows: number): number =>
  Math.max(MIN_BUCKET_BITS, Math.ceil(Math.log2(rows / BUCKET_ROWS)));

export interface JoinJob {
  /** Where each row id is, as written by `addPlace`. */
  places: Chunk[];
  entries: Chunk[];
  partitions: number;
  /** The key of every entry is among these. Each has its column in `columns`, or −1 where it is not wanted. */
  keys: BigInt64Array;
  columns: Int32Array;
  missing: 'drop' | 'error' | 'impute';
}

/** Sends the entries of one bucket of row ids to their rows' partitions. A covariate's number is its column. */
export function joinBucket(scratch: KernelScratch, job: JoinJob, bucket: number): RoutedEntries {
  const reader = new ShuffleReader(scratch, 4);
  const rows = job.places.reduce((sum, chunk) => sum + reader.load(chunk, bucket).end / 4, 0);
  // A count far above the plan means that ids repeat, which is found before the index fills.
  const slots = scratch.ints(indexWords(Math.min(rows, 2 * BUCKET_ROWS)));
  const index = loadRowIndex(scratch.arena.kernels, slots, reader, job.places, bucket);
  const router = new EntryRouter(
    scratch,
    index,
    new ShuffleWriter(scratch, `joined-${bucket}`, job.partitions, 2),
    job.missing,
  );
  const keys = new IdTable(job.keys.length);
  keys.addAll(job.keys);
  const { columns } = job;
  const covariates = columns.reduce((most, column) => Math.max(most, column + 1), 0);
  const [numbers, values] = [scratch.ints(CHUNK_RECORDS), scratch.doubles(CHUNK_RECORDS)];
  const joinPage = ({ words, end, stride }: ShuffleReader): void => {
    const count = end / stride;
    keys.numberAll(words, 2, stride, count, numbers);
    for (let k = 0; k < count; k++) {
      numbers[k] = columns[numbers[k]];
      values[k] = reader.valueAt(stride * k);
    }
    router.add(words, stride, numbers, covariates, values.subarray(0, count));
  };
  for (const chunk of job.entries) joinPage(reader.load(chunk, bucket));
  return router.finish();
}
