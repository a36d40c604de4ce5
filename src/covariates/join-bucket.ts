import { MAX_MAGNITUDE } from '../design/layout.js';
import { InputError } from '../errors.js';
import type { TaskScratch } from '../workspace/task-scratch.js';
import { hashId, IdTable, idText } from './id-table.js';
import { CHUNK_RECORDS, type Chunk, partitionOf, ShuffleReader, ShuffleWriter } from './shuffle.js';

// A hash join on the row id. Rows and entries are both dealt into buckets by its hash, and each bucket is joined alone.

/** A bucket's rows are in memory at once; its entries never are. */
const BUCKET_ROWS = 131_072;
const MIN_BUCKET_BITS = 2;

export const bucketBitsFor = (rows: number): number =>
  Math.max(MIN_BUCKET_BITS, Math.ceil(Math.log2(rows / BUCKET_ROWS)));

/** Notes that a row id belongs to a row of a partition. `writer` has records of four words. */
export function addPlace(
  writer: ShuffleWriter,
  bits: number,
  low: number,
  high: number,
  partition: number,
  row: number,
): void {
  const at = writer.add(partitionOf(hashId(low, high), bits), 1);
  writer.words[at] = low;
  writer.words[at + 1] = high;
  writer.words[at + 2] = partition;
  writer.words[at + 3] = row;
}

export interface JoinJob {
  /** Where each row id is, as written by `addPlace`. */
  places: Chunk[];
  entries: Chunk[];
  partitions: number;
  /** The covariates that are wanted. Each one's place here is its column. */
  ids: readonly string[];
  /** The key of every entry is among these. Each has its column, or −1, in `columns`. */
  keys: BigInt64Array;
  columns: Int32Array;
  missing: 'drop' | 'error';
}

export interface JoinedBucket {
  /** Records of a row, a column and a value, in buckets by partition. */
  chunks: Chunk[];
  matched: number;
  /** Entries whose row id no row has, and the least such id. */
  unknown: number;
  example?: bigint;
}

/** Returns the rows' ids, and by their numbers each one's partition and row. */
function loadPlaces(
  scratch: TaskScratch,
  reader: ShuffleReader,
  chunks: Chunk[],
  bucket: number,
): [IdTable, Int32Array] {
  const count = chunks.reduce((sum, chunk) => sum + reader.load(chunk, bucket).end / 4, 0);
  // A count far above the plan means that ids repeat, which is soon found.
  const expected = Math.min(count, 2 * BUCKET_ROWS);
  const rows = new IdTable(scratch.ints, expected);
  const places = count === expected ? scratch.ints(2 * count) : new Int32Array(2 * count);
  for (const chunk of chunks) {
    const { words, end } = reader.load(chunk, bucket);
    for (let at = 0; at < end; at += 4) {
      places[2 * rows.size] = words[at + 2];
      places[2 * rows.size + 1] = words[at + 3];
      if (!rows.add(words[at], words[at + 1])) {
        throw new InputError(
          `The data have more than one row with rowId ${idText(words[at], words[at + 1])}. Covariates are joined on it, so give each row its own.`,
        );
      }
    }
  }
  return [rows, places];
}

function checkUnusableValue(value: number, words: Int32Array, at: number, id: string, { missing }: JoinJob): void {
  if (Number.isNaN(value) && missing === 'drop') return;
  const fault = Number.isNaN(value)
    ? 'no value, but --missing is "error". Fill it in, or use --missing drop'
    : Number.isFinite(value)
      ? `the value ${value}, but values above 1e150 overflow. Rescale it`
      : 'an infinite value, but a model cannot use it. Correct it, or make it missing';
  throw new InputError(`Covariate ${id} of rowId ${idText(words[at], words[at + 1])} has ${fault}.`);
}

/** Sends the entries of one bucket of row ids to their rows' partitions. */
export function joinBucket(scratch: TaskScratch, job: JoinJob, bucket: number): JoinedBucket {
  const reader = new ShuffleReader(scratch, 4);
  const writer = new ShuffleWriter(scratch, `joined-${bucket}`, job.partitions, 2);
  const [rows, places] = loadPlaces(scratch, reader, job.places, bucket);
  const keys = new IdTable(scratch.ints, job.keys.length).addAll(job.keys);
  const [rowOf, keyOf] = [scratch.ints(CHUNK_RECORDS), scratch.ints(CHUNK_RECORDS)];
  let [matched, unknown, leastLow, leastHigh] = [0, 0, 0, Infinity];
  const joinPage = ({ words, end, stride }: ShuffleReader): void => {
    rows.findAll(words, 0, stride, end / stride, rowOf);
    keys.findAll(words, 2, stride, end / stride, keyOf);
    for (let k = 0, at = 0; at < end; k++, at += stride) {
      const column = job.columns[keyOf[k]];
      if (column < 0) continue;
      const row = rowOf[k];
      if (row < 0) {
        unknown++;
        if (words[at + 1] < leastHigh || (words[at + 1] === leastHigh && words[at] >>> 0 < leastLow))
          [leastLow, leastHigh] = [words[at] >>> 0, words[at + 1]];
        continue;
      }
      const value = reader.valueAt(at);
      if (!(Math.abs(value) <= MAX_MAGNITUDE)) checkUnusableValue(value, words, at, job.ids[column], job);
      const to = writer.add(places[2 * row], value);
      writer.words[to] = places[2 * row + 1];
      writer.words[to + 1] = column;
      matched++;
    }
  };
  for (const chunk of job.entries) joinPage(reader.load(chunk, bucket));
  const example = unknown > 0 ? BigInt(idText(leastLow, leastHigh)) : undefined;
  return { chunks: writer.finish(), matched, unknown, example };
}
