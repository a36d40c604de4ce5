import pLimit from 'p-limit';
import type { ByteSource } from './byte-source.js';

const BLOCK_BYTES = 2_000_000;
/** Fetching a gap this small costs less than another request. */
const GAP_BYTES = 128_000;
const BLOCKS_AHEAD = 6;
const CONCURRENT_READS = 4;

interface Block {
  start: number;
  end: number;
  buffer?: Uint8Array;
  loading?: Promise<void>;
}

/** Joins ranges that follow each other closely, and cuts them into blocks, in the order given. */
function planBlocks(ranges: readonly (readonly [number, number])[]): Block[] {
  const blocks: Block[] = [];
  for (const [start, end] of ranges) {
    for (let from = start; from < end; from = blocks[blocks.length - 1].end) {
      const last = blocks.at(-1);
      if (last && from >= last.start && from <= last.end + GAP_BYTES && from < last.start + BLOCK_BYTES) {
        last.end = Math.max(last.end, Math.min(end, last.start + BLOCK_BYTES));
      } else blocks.push({ start: from, end: Math.min(end, from + BLOCK_BYTES) });
    }
  }
  return blocks;
}

/** Fetches planned ranges of a remote file a few blocks before they are read, into buffers that it reuses. */
export class ReadAhead {
  private readonly limit = pLimit(CONCURRENT_READS);
  private readonly spare: Uint8Array[] = [];
  /** The blocks still to come. Those at the front are loading. */
  private blocks: Block[] = [];

  /** Drops the last plan. Returns a `read` that also serves bytes outside the new one, by a request of their own. */
  async start(source: ByteSource, ranges: readonly (readonly [number, number])[]): Promise<ByteSource['read']> {
    await this.stop();
    this.blocks = planBlocks(ranges);
    this.load(source);
    return async (into: Uint8Array, position: number): Promise<void> => {
      for (let done = 0; done < into.length; ) {
        const at = position + done;
        const index = this.blocks.findIndex(({ start, end }) => start <= at && at < end);
        if (index < 0 || index >= BLOCKS_AHEAD) return source.read(into.subarray(done), at);
        // The block before stays, because a reader steps back to a dictionary or a page header.
        await this.release(index - 1);
        this.load(source);
        const { start, end, buffer, loading } = this.blocks[Math.min(index, 1)] as Required<Block>;
        await loading;
        const part = buffer.subarray(at - start, Math.min(end, position + into.length) - start);
        into.set(part, done);
        done += part.length;
      }
    };
  }

  stop(): Promise<void> {
    return this.release(this.blocks.length);
  }

  private load(source: ByteSource): void {
    for (const block of this.blocks.slice(0, BLOCKS_AHEAD)) {
      if (block.buffer) continue;
      const buffer = this.spare.pop() ?? new Uint8Array(BLOCK_BYTES);
      const read = async (): Promise<void> => {
        if (this.blocks.includes(block)) await source.read(buffer.subarray(0, block.end - block.start), block.start);
      };
      block.buffer = buffer;
      block.loading = this.limit(read);
      // A failure matters only if the block is read.
      block.loading.catch(() => {});
    }
  }

  private async release(count: number): Promise<void> {
    for (const { buffer, loading } of this.blocks.splice(0, count)) {
      await loading?.catch(() => {});
      if (buffer) this.spare.push(buffer);
    }
  }
}
