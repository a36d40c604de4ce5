import type { ByteSource } from '../bytes/byte-source.js';
import { Damage } from './types.js';

export class CutOff extends Damage {}

const READ_BYTES = 2 ** 20;
const NOTHING = new Uint8Array(0);

/** Reads on from a position, in a stream or in a file. Only a file can go back. */
export class Cursor {
  position = 0;
  private chunk: Uint8Array = NOTHING;
  private chunkStart = 0;

  /** `fetch` gives a chunk that starts at or before the position, or undefined at the end. */
  private constructor(private readonly fetch: (cursor: Cursor) => Promise<[number, Uint8Array] | undefined>) {}

  static overStream(chunks: AsyncIterable<Uint8Array>): Cursor {
    const iterator = chunks[Symbol.asyncIterator]();
    return new Cursor(async ({ chunk, chunkStart }) => {
      const next = await iterator.next();
      return next.done ? undefined : [chunkStart + chunk.length, next.value];
    });
  }

  static overFile(file: Pick<ByteSource, 'size' | 'read'>): Cursor {
    const window = Buffer.allocUnsafeSlow(READ_BYTES);
    return new Cursor(async ({ position }) => {
      if (position < 0 || position >= file.size) return undefined;
      const chunk = window.subarray(0, Math.min(READ_BYTES, file.size - position));
      await file.read(chunk, position);
      return [position, chunk];
    });
  }

  async atEnd(): Promise<boolean> {
    while (!(this.position >= this.chunkStart && this.position < this.chunkStart + this.chunk.length)) {
      const next = await this.fetch(this);
      if (!next) return true;
      [this.chunkStart, this.chunk] = next;
    }
    return false;
  }

  /** Hands the next `length` bytes to `take`, piece by piece. A piece is valid only during the call. */
  async pass(length: number, take: (piece: Uint8Array) => void): Promise<void> {
    for (const end = this.position + length; this.position < end; ) {
      if (await this.atEnd()) throw new CutOff();
      const piece = this.chunk.subarray(
        this.position - this.chunkStart,
        Math.min(this.chunk.length, end - this.chunkStart),
      );
      this.position += piece.length;
      take(piece);
    }
  }

  fill(bytes: Uint8Array): Promise<void> {
    const start = this.position;
    return this.pass(bytes.length, (piece) => bytes.set(piece, this.position - start - piece.length));
  }

  async read(length: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(length);
    await this.fill(bytes);
    return bytes;
  }
}
