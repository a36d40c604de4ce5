import { Unsupported } from './fault.js';
import type { Scratch } from './scratch.js';
import { CutOff, ThriftReader } from './thrift.js';

export type Fill = (into: Uint8Array, position: number) => Promise<void>;

/** Serves nearby reads of a file from one buffer. What it returns is valid until the next call. */
export class ByteWindow {
  private start = 0;
  private held: Uint8Array = new Uint8Array(0);

  /** `stride` is the least that it fetches at a time, but never past `end`. */
  constructor(
    private readonly fill: Fill,
    private readonly scratch: Scratch,
    private readonly stride: number,
    public end: number,
  ) {}

  /** `length` bytes or more, or all that there are before `end`. */
  async atLeast(position: number, length: number): Promise<Uint8Array> {
    const offset = position - this.start;
    const available = this.end - position;
    if (offset >= 0 && offset + Math.min(length, available) <= this.held.length) {
      return this.held.subarray(offset, offset + available);
    }
    const kept = this.held.subarray(offset < 0 ? this.held.length : offset);
    const bytes = this.scratch.bytes(Math.min(Math.max(length, this.stride), available));
    this.held = bytes.subarray(0, 0);
    bytes.set(kept);
    await this.fill(bytes.subarray(kept.length), position + kept.length);
    this.start = position;
    this.held = bytes;
    return bytes;
  }

  /** Parses Thrift of unknown length, with more bytes each time that they run out. Also returns where it ended. */
  async parse<T>(
    position: number,
    guess: number,
    limit: number,
    read: (reader: ThriftReader) => T,
  ): Promise<[T, number]> {
    for (let length = Math.min(guess, limit); ; ) {
      const reader = new ThriftReader(await this.atLeast(position, length));
      try {
        return [read(reader), position + reader.at];
      } catch (error) {
        const had = reader.bytes.length;
        if (!(error instanceof CutOff) || position + had >= this.end) throw error;
        if (had >= limit) throw new Unsupported(`has a piece of metadata larger than the limit of ${limit} bytes`);
        length = Math.min(limit, 2 * Math.max(had, length));
      }
    }
  }
}
