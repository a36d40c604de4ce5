import { bytesOf } from '../system/bytes-of.js';
import type { TaskScratch } from '../workspace/task-scratch.js';

// A record is two or four 32-bit words and a double. Records go to files in chunks: an index of where each bucket's
// records start, and then the records by bucket. A chunk whose doubles are all 1 leaves them out.

export const CHUNK_RECORDS = 131_072;

/** Which of 2^bits buckets or partitions a hash falls in. */
export const partitionOf = (hash: number, bits: number): number => (bits === 0 ? 0 : hash >>> (32 - bits));

export interface Chunk {
  file: string;
  /** Byte offsets of the index and of the first record. */
  index: number;
  records: number;
  /** Its records have their doubles. */
  valued: boolean;
}

const doublesOf = (words: Int32Array): Float64Array =>
  new Float64Array(words.buffer, words.byteOffset, words.length / 2);

/** Divides records among buckets, in one file. */
export class ShuffleWriter {
  /** The caller puts a record's words here, at the place that `add` returns. */
  readonly words: Int32Array;
  private readonly values: Float64Array;
  private readonly buckets: Int32Array;
  private readonly sorted: Int32Array;
  private readonly starts: Int32Array;
  private readonly chunks: Chunk[] = [];
  private count = 0;
  private valued = false;
  private fileBytes = 0;

  constructor(
    private readonly scratch: TaskScratch,
    private readonly file: string,
    buckets: number,
    private readonly width: 2 | 4,
  ) {
    this.words = scratch.ints(width * CHUNK_RECORDS);
    this.values = scratch.doubles(CHUNK_RECORDS);
    this.buckets = scratch.ints(CHUNK_RECORDS);
    this.sorted = scratch.ints((width + 2) * CHUNK_RECORDS);
    this.starts = new Int32Array(buckets + 2);
  }

  add(bucket: number, value: number): number {
    if (this.count === CHUNK_RECORDS) this.flush();
    this.buckets[this.count] = bucket;
    this.values[this.count] = value;
    this.starts[bucket + 2]++;
    if (value !== 1) this.valued = true;
    return this.width * this.count++;
  }

  finish(): Chunk[] {
    if (this.count > 0) this.flush();
    return this.chunks;
  }

  private flush(): void {
    const { words, values, buckets, sorted, starts, count, width, valued, file } = this;
    const stride = valued ? width + 2 : width;
    const doubles = doublesOf(sorted);
    for (let bucket = 2; bucket < starts.length; bucket++) starts[bucket] += starts[bucket - 1];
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
    const chunk = { file, index: this.fileBytes, records: this.fileBytes + starts.byteLength, valued };
    const { files } = this.scratch;
    if (this.fileBytes === 0) files.create(file);
    files.write(file, bytesOf(starts), chunk.index);
    files.write(file, bytesOf(sorted.subarray(0, stride * count)), chunk.records);
    this.chunks.push(chunk);
    this.fileBytes = chunk.records + 4 * stride * count;
    this.count = 0;
    this.valued = false;
    starts.fill(0);
  }
}

/** Holds one chunk's part of a bucket at a time: records `stride` apart in `words`, up to `end`. */
export class ShuffleReader {
  readonly words: Int32Array;
  stride = 0;
  end = 0;
  private readonly doubles: Float64Array;
  private readonly bounds = new Int32Array(2);

  constructor(
    private readonly scratch: TaskScratch,
    private readonly width: 2 | 4,
  ) {
    this.words = scratch.ints((width + 2) * CHUNK_RECORDS);
    this.doubles = doublesOf(this.words);
  }

  load({ file, index, records, valued }: Chunk, bucket: number): this {
    const { bounds } = this;
    this.scratch.files.read(file, bytesOf(bounds), index + 4 * bucket);
    this.stride = valued ? this.width + 2 : this.width;
    this.end = this.stride * (bounds[1] - bounds[0]);
    this.scratch.files.read(file, bytesOf(this.words.subarray(0, this.end)), records + 4 * this.stride * bounds[0]);
    return this;
  }

  valueAt(at: number): number {
    return this.stride === this.width ? 1 : this.doubles[(at + this.width) >> 1];
  }
}
