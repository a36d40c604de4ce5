import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import type { ByteSource } from '../../../connectors/bytes/byte-source.js';
import type { Chunk } from '../../../src/covariates/shuffle.js';
import type { Run, RunPart, Stream } from '../../../src/ingest/run-format.js';
import { ENTRY_BYTES } from '../../../src/kernels/column-kinds.js';
import { type Block, partitionFile, storedBytes } from '../../../src/store/manifest.js';
import { forEachConcurrently, type SharedFolder } from './shared-folder.js';

// The store reads its files synchronously, so what a task needs of them is copied first: each range to its own place in
// a local file of the same name. The rest of that file is a hole, which takes no space.

type Range = [start: number, end: number];

const COPY_BYTES = 2 ** 20;
/** Copying this many unwanted bytes costs less than another read. */
const GAP_BYTES = { local: 4096, remote: 262_144 };

/** Buffers are used again, since their garbage would count against the budget. */
const spareBuffers: Buffer[] = [];

export async function withBuffer(use: (buffer: Buffer) => Promise<void>): Promise<void> {
  const buffer = spareBuffers.pop() ?? Buffer.allocUnsafeSlow(COPY_BYTES);
  await use(buffer);
  spareBuffers.push(buffer);
}

/** Copies a whole file from the folder `local` to the shared folder. */
export async function upload(
  { local, shared }: { local: string; shared: SharedFolder },
  name: string,
  as: string = name,
): Promise<void> {
  const file = await open(join(local, name));
  const copy = (write: (bytes: Uint8Array) => Promise<void>): Promise<void> =>
    withBuffer(async (buffer) => {
      for (let length = 1; length > 0; ) {
        length = (await file.read(buffer, 0, buffer.length, null)).bytesRead;
        await write(buffer.subarray(0, length));
      }
    });
  await shared.create(as, copy).finally(() => file.close());
}

function joinNeighbours(ranges: Range[], gap: number): Range[] {
  const joined: Range[] = [];
  for (const [start, end] of ranges.filter(([start, end]) => end > start).sort(([a], [b]) => a - b)) {
    const last = joined.at(-1);
    if (last && start <= last[1] + gap) last[1] = Math.max(last[1], end);
    else joined.push([start, end]);
  }
  return joined;
}

class FileMirror {
  constructor(
    private readonly source: ByteSource,
    private readonly descriptor: number,
  ) {}

  copy(ranges: Range[]): Promise<void> {
    return withBuffer(async (buffer) => {
      for (const [start, end] of joinNeighbours(ranges, this.source.remote ? GAP_BYTES.remote : GAP_BYTES.local)) {
        for (let at = start; at < end; at += buffer.length) {
          const piece = buffer.subarray(0, Math.min(buffer.length, end - at));
          await this.source.read(piece, at);
          for (let done = 0; done < piece.length; )
            done += writeSync(this.descriptor, piece, done, piece.length - done, at + done);
        }
      }
    });
  }

  /** Reads bytes that `copy` has already fetched. */
  read(into: ArrayBufferView, position: number): void {
    readSync(this.descriptor, new Uint8Array(into.buffer), 0, into.byteLength, position);
  }

  intAt(position: number): number {
    const value = new Int32Array(1);
    this.read(value, position);
    return value[0];
  }
}

/** The parts `first` … `end` − 1 of a region of a file, whose table of 32-bit offsets starts at byte `index`. */
interface Indexed {
  file: string;
  index: number;
  first: number;
  end: number;
  /** Where offset 0 is, and how many bytes one step of an offset is. */
  origin: number;
  unit: number;
}

/** Copies parts of a run's shared files to a local folder. */
export class Mirror {
  constructor(
    private readonly shared: SharedFolder,
    private readonly folder: string,
  ) {}

  /** What some streams of the runs hold for the partitions `first` … `end` − 1 of 2^bits. */
  runs(
    runs: Run[],
    streamsOf: (part: RunPart) => (Stream | undefined)[],
    bits: number,
    [first, end]: Range,
  ): Promise<void> {
    const panelsOf = ({ parts, partitionBits }: Run): Indexed[] => {
      const shift = bits - partitionBits;
      const wanted = { first: first >> shift, end: ((end - 1) >> shift) + 1, unit: 1 };
      const streams = parts.flatMap(streamsOf).filter((stream) => stream !== undefined);
      return streams.flatMap(({ file, panels }) =>
        panels.map(({ offset }) => ({ file, index: offset, origin: offset, ...wanted })),
      );
    };
    return this.indexed(runs.flatMap(panelsOf));
  }

  /** The buckets `first` … `end` − 1 of some chunks, which on a cluster are all in files. */
  chunks(chunks: Chunk[], [first, end]: Range): Promise<void> {
    return this.indexed(
      chunks.map(({ file = '', index, records, stride }) => ({
        file,
        index,
        first,
        end,
        origin: records,
        unit: 4 * stride,
      })),
    );
  }

  /** The first `columns` columns of some blocks. */
  blocks(blocks: readonly Block[], columns: number, allColumns: number): Promise<void> {
    const items = blocks.map(({ partition, directory }) => ({ file: partitionFile(partition), at: directory.offset }));
    return this.eachFile(items, async (mirror, own) => {
      await mirror.copy(own.map(({ at }) => [at, at + allColumns * ENTRY_BYTES]));
      const words = new Uint32Array((columns * ENTRY_BYTES) / 4);
      const doubles = new Float64Array(words.buffer);
      const ranges: Range[] = [];
      for (const { at } of own) {
        mirror.read(words, at);
        for (let column = 0; column < columns; column++) {
          const start = doubles[2 * column + 1];
          const end = start + storedBytes(words[4 * column] & 15, words[4 * column] >>> 4);
          const last = ranges.at(-1);
          if (last?.[1] === start) last[1] = end;
          else ranges.push([start, end]);
        }
      }
      await mirror.copy(ranges);
    });
  }

  private indexed(items: Indexed[]): Promise<void> {
    return this.eachFile(items, async (mirror, own) => {
      await mirror.copy(own.map(({ index, first, end }) => [index + 4 * first, index + 4 * end + 4]));
      await mirror.copy(
        own.map(({ index, first, end, origin, unit }) => [
          origin + unit * mirror.intAt(index + 4 * first),
          origin + unit * mirror.intAt(index + 4 * end),
        ]),
      );
    });
  }

  private eachFile<Item extends { file: string }>(
    items: Item[],
    visit: (mirror: FileMirror, own: Item[]) => Promise<void>,
  ): Promise<void> {
    const byFile = new Map<string, Item[]>();
    for (const item of items) byFile.get(item.file)?.push(item) ?? byFile.set(item.file, [item]);
    return forEachConcurrently(byFile, ([file, own]) =>
      this.shared.read(file, async (source) => {
        const descriptor = openSync(join(this.folder, file), constants.O_RDWR | constants.O_CREAT, 0o600);
        await visit(new FileMirror(source, descriptor), own).finally(() => closeSync(descriptor));
      }),
    );
  }
}
