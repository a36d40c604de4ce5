import { bytesOf } from '../system/bytes-of.js';
import type { TaskScratch } from '../workspace/task-scratch.js';

// A record is two or four 32-bit words and a double. Records are written in chunks: an index of where each bucket's
// records start, and then the records by bucket. A chunk whose doubles are all 1 leaves them out, and then packs each
// pair of words into one if their bits fit.

export const CHUNK_RECORDS = 131_072;

/** Which of 2^bits buckets or partitions a hash falls in. */
export const partitionOf = (hash: number, bits: number): number => (bits === 0 ? 0 : hash >>> (32 - bits));

export interface Chunk {
  /** Absent for a chunk in the arena. */
  file?: string;
  /** Byte offsets, or addresses, of the index and of the first record. */
  index: number;
  records: number;
  /** The words that a record takes. */
  stride: number;
  /** In a packed record, the bits below the second word. Otherwise 0. */
  shift: number;
}

export const filesOfChunks = (chunks: readonly Chunk[]): string[] => [
  ...new Set(chunks.flatMap(({ file }) => file ?? [])),
];

const doublesOf = (words: Int32Array): Float64Array =>
  new Float64Array(words.buffer, words.byteOffset, words.length >> 1);

/** The shift that packs these pairs, or 0. */
function packingShift(words: Int32Array, count: number): number {
  let firsts = 1;
  let seconds = 1;
  for (let at = 0; at < 2 * count; at += 2) {
    firsts |= words[at];
    seconds |= words[at + 1];
  }
  return Math.clz32(firsts) + Math.clz32(seconds) > 32 ? 32 - Math.clz32(firsts) : 0;
}

/** Divides records among buckets: in the arena until `takeSpace` returns 0, and then in one file. */
export class ShuffleWriter {
  /** The caller puts a record's words here, at the place that `add` returns. */
  readonly words: Int32Array;
  /** In place of `add`, a tight loop may fill these from `count` on, raise that, and call `flush` when they are full. */
  readonly values: Float64Array;
  readonly buckets: Int32Array;
  count = 0;
  /** Some value is not 1. */
  valued = false;
  private readonly sorted: Int32Array;
  private readonly starts: Int32Array;
  private readonly chunks: Chunk[] = [];
  private fileBytes = 0;

  constructor(
    private readonly scratch: TaskScratch,
    private readonly file: string,
    buckets: number,
    private readonly width: 2 | 4,
    private readonly takeSpace?: (bytes: number) => number,
  ) {
    this.words = scratch.ints(width * CHUNK_RECORDS);
    this.values = scratch.doubles(CHUNK_RECORDS);
    this.buckets = scratch.ints(CHUNK_RECORDS);
    this.sorted = scratch.ints((width + 2) * CHUNK_RECORDS);
    // An even length keeps the doubles after it aligned.
    this.starts = new Int32Array((buckets + 3) & ~1);
  }

  add(bucket: number, value: number): number {
    if (this.count === CHUNK_RECORDS) this.flush();
    this.buckets[this.count] = bucket;
    this.values[this.count] = value;
    if (value !== 1) this.valued = true;
    return this.width * this.count++;
  }

  finish(): Chunk[] {
    if (this.count > 0) this.flush();
    return this.chunks;
  }

  flush(): void {
    const { starts, count, width, valued, file } = this;
    const { arena, files } = this.scratch;
    const shift = valued || width === 4 ? 0 : packingShift(this.words, count);
    const stride = valued ? width + 2 : shift > 0 ? 1 : width;
    const address = this.takeSpace?.(starts.byteLength + 4 * stride * count) ?? 0;
    const index = address || this.fileBytes;
    const records = index + starts.byteLength;
    const sorted = address ? arena.intsAt(records, stride * count) : this.sorted.subarray(0, stride * count);
    this.findStarts();
    if (shift > 0) this.sortPacked(sorted, shift);
    else this.sort(sorted, stride);
    if (address) arena.intsAt(index, starts.length).set(starts);
    else {
      if (index === 0) files.create(file);
      files.write(file, bytesOf(starts), index);
      files.write(file, bytesOf(sorted), records);
      this.fileBytes = records + sorted.byteLength;
    }
    this.chunks.push({ ...(!address && { file }), index, records, stride, shift });
    this.count = 0;
    this.valued = false;
  }

  /** Leaves bucket k's start at k + 1, which sorting then turns into its end. */
  private findStarts(): void {
    const { buckets, count } = this;
    const starts = this.starts.fill(0);
    for (let k = 0; k < count; k++) starts[buckets[k] + 2]++;
    for (let bucket = 2; bucket < starts.length; bucket++) starts[bucket] += starts[bucket - 1];
  }

  private sortPacked(sorted: Int32Array, shift: number): void {
    const { words, buckets, starts, count } = this;
    for (let k = 0; k < count; k++) sorted[starts[buckets[k] + 1]++] = words[2 * k] | (words[2 * k + 1] << shift);
  }

  private sort(sorted: Int32Array, stride: number): void {
    const { words, values, buckets, starts, count, width, valued } = this;
    const doubles = doublesOf(sorted);
    for (let k = 0, from = 0; k < count; k++, from += width) {
      const to = stride * starts[buckets[k] + 1]++;
      sorted[to] = words[from];
      sorted[to + 1] = words[from + 1];
      if (width === 4) {
        sorted[to + 2] = words[from + 2];
        sorted[to + 3] = words[from + 3];
      }
      if (valued) doubles[(to + width) >> 1] = values[k];
    }
  }
}

/**
 * Holds one chunk's part of a bucket at a time: records `stride` apart in `words`, up to `end`. Packed or not, the pair
 * at `at` is `words[at] & mask` and `words[at + second] >> shift`.
 */
export class ShuffleReader {
  words: Int32Array;
  stride = 0;
  end = 0;
  mask = -1;
  second = 1;
  shift = 0;
  valued = false;
  private doubles: Float64Array;
  private readonly buffer: Int32Array;
  private readonly bounds = new Int32Array(2);

  constructor(
    private readonly scratch: TaskScratch,
    private readonly width: 2 | 4,
  ) {
    this.buffer = scratch.ints((width + 2) * CHUNK_RECORDS);
    this.words = this.buffer;
    this.doubles = doublesOf(this.buffer);
  }

  load({ file, index, records, stride, shift }: Chunk, bucket: number): this {
    const { arena, files } = this.scratch;
    const bounds = file === undefined ? arena.intsAt(index + 4 * bucket, 2) : this.bounds;
    if (file !== undefined) files.read(file, bytesOf(bounds), index + 4 * bucket);
    const start = records + 4 * stride * bounds[0];
    this.end = stride * (bounds[1] - bounds[0]);
    this.words = file === undefined ? arena.intsAt(start, this.end) : this.buffer.subarray(0, this.end);
    if (file !== undefined) files.read(file, bytesOf(this.words), start);
    this.stride = stride;
    this.shift = shift;
    this.mask = shift > 0 ? (1 << shift) - 1 : -1;
    this.second = shift > 0 ? 0 : 1;
    this.valued = stride > this.width;
    if (this.valued) this.doubles = doublesOf(this.words);
    return this;
  }

  valueAt(at: number): number {
    return this.valued ? this.doubles[(at + this.width) >> 1] : 1;
  }
}
