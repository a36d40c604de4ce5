import { bytesOf } from '../system/bytes-of.js';
import type { KernelScratch } from '../workspace/task-scratch.js';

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

/** Divides records among buckets: in the arena until `takeSpace` returns 0, and then in one file. */
export class ShuffleWriter {
  /** The caller puts a record's words here, at the place that `add` returns. */
  readonly words: Int32Array;
  /** In place of `add`, a kernel may fill these from `count` on, raise that, and call `flush` when they are full. */
  readonly values: Float64Array;
  readonly buckets: Int32Array;
  count = 0;
  /** Some value is not 1. */
  valued = false;
  /** The start of the space where a chunk is put together for the file. */
  private readonly starts: Int32Array;
  private readonly chunks: Chunk[] = [];
  private fileBytes = 0;

  constructor(
    private readonly scratch: KernelScratch,
    private readonly file: string,
    buckets: number,
    private readonly width: 2 | 4,
    private readonly takeSpace?: (bytes: number) => number,
  ) {
    this.words = scratch.ints(width * CHUNK_RECORDS);
    this.values = scratch.doubles(CHUNK_RECORDS);
    this.buckets = scratch.ints(CHUNK_RECORDS);
    // An even length keeps the doubles after it aligned.
    const indexWords = (buckets + 3) & ~1;
    this.starts = scratch.ints(indexWords + (width + 2) * CHUNK_RECORDS).subarray(0, indexWords);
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
    const [words, values, buckets] = [this.words.byteOffset, this.values.byteOffset, this.buckets.byteOffset];
    const shift = valued || width === 4 ? 0 : arena.kernels.packingShift(words, count);
    const stride = valued ? width + 2 : shift > 0 ? 1 : width;
    const bytes = starts.byteLength + 4 * stride * count;
    const address = this.takeSpace?.(bytes) ?? 0;
    const at = address || starts.byteOffset;
    arena.intsAt(at, starts.length).fill(0);
    const sorted = at + starts.byteLength;
    arena.kernels.sortRecords(words, values, buckets, count, width, stride, shift, at, starts.length, sorted);
    const index = address || this.fileBytes;
    if (!address) {
      if (index === 0) files.create(file);
      files.write(file, arena.bytesAt(at, bytes), index);
      this.fileBytes += bytes;
    }
    this.chunks.push({ ...(!address && { file }), index, records: index + starts.byteLength, stride, shift });
    this.count = 0;
    this.valued = false;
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
    private readonly scratch: KernelScratch,
    private readonly width: 2 | 4,
  ) {
    this.buffer = scratch.ints((width + 2) * CHUNK_RECORDS);
    this.words = this.buffer;
    this.doubles = doublesOf(this.buffer);
  }

  load({ file, index, records, stride, shift }: Chunk, bucket: number): this {
    const { arena, shared, files } = this.scratch;
    const bounds = file === undefined ? shared.intsAt(index + 4 * bucket, 2) : this.bounds;
    if (file !== undefined) files.read(file, bytesOf(bounds), index + 4 * bucket);
    const start = records + 4 * stride * bounds[0];
    this.end = stride * (bounds[1] - bounds[0]);
    const isInPlace = file === undefined && arena === shared;
    this.words = isInPlace ? arena.intsAt(start, this.end) : this.buffer.subarray(0, this.end);
    if (file !== undefined) files.read(file, bytesOf(this.words), start);
    else if (!isInPlace) this.words.set(shared.intsAt(start, this.end));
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
