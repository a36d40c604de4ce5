import { Unsupported } from './fault.js';
import type { Scratch } from './scratch.js';
import { CutOff, ThriftReader } from './thrift.js';

export type Fill = (into: Uint8Array, position: number) => Promise<void>;

/** Serves nearby reads of a file from one buffer. What it returns is valid until the next call. */
export class ByteWindow {
  /** The bytes up to here will all be wanted, so a fetch takes them at once. */
  wantedEnd = 0;
  private start = 0;
  private held: Uint8Array = new Uint8Array(0);

  /** `stride` is the least that it fetches at a time, but never past `end`. */
  constructor(
    private readonly fill: Fill,
    private readonly scratch: Scratch,
    private readonly stride: number,
    public end: number,
  ) {}

  /** As `atLeast`, but only from what has been fetched. A wide table has millions of pages, too many to wait for each. */
  peek(position: number, length: number): Uint8Array | undefined {
    const offset = position - this.start;
    const available = this.end - position;
    const isHeld = offset >= 0 && offset + Math.min(length, available) <= this.held.length;
    return isHeld ? this.held.subarray(offset, Math.min(offset + available, this.held.length)) : undefined;
  }

  /** `length` bytes or more, or all that there are before `end`. */
  async atLeast(position: number, length: number): Promise<Uint8Array> {
    const held = this.peek(position, length);
    if (held) return held;
    const offset = position - this.start;
    const available = this.end - position;
    const kept = this.held.subarray(offset < 0 ? this.held.length : offset);
    const bytes = this.scratch.bytes(Math.min(Math.max(length, this.stride, this.wantedEnd - position), available));
    this.held = bytes.subarray(0, 0);
    bytes.set(kept);
    await this.fill(bytes.subarray(kept.length), position + kept.length);
    this.start = position;
    this.held = bytes;
    return bytes;
  }

  /** As `parse`, but only from what has been fetched. */
  parseHeld<T>(position: number, guess: number, read: (reader: ThriftReader) => T): [T, number] | undefined {
    const bytes = this.peek(position, guess);
    if (!bytes) return undefined;
    const reader = new ThriftReader(bytes);
    try {
      return [read(reader), position + reader.at];
    } catch (error) {
      if (error instanceof CutOff) return undefined;
      throw error;
    }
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
