import { alignUp, type Views } from '../kernels/arena.js';
import { DOUBLES, ONES, RAW, SPARSE } from '../kernels/column-kinds.js';
import type { Address } from '../kernels/kernels.js';
import type { Place } from '../store/panel.js';
import type { ByteAllocator } from '../workspace/task-scratch.js';
import type { Workspace } from '../workspace/workspace.js';
import type { RecycledSpace } from './recycled-space.js';
import { PIECE_HEADER_BYTES, type Stream } from './run-format.js';

/** Two arrays in the arena, with their addresses, which are slow to look up for each piece. */
export interface Destination {
  targets: Int32Array;
  targetsAt: Address;
  out: Float64Array;
  outAt: Address;
}

interface Segment {
  file: string;
  place: Place;
  start: number;
  end: number;
}

/** Reads one partition's share of some streams of a run, a column at a time. run-format.ts has the layout. */
export class PieceReader {
  kind = 0;
  count = 0;
  private views: Views;
  private content = 0;
  private next = 0;
  private end = 0;
  private readonly segments: Segment[];
  private nextSegment = 0;
  private readonly segmentBuffer: ReturnType<ByteAllocator> | undefined;

  constructor(
    private readonly workspace: Workspace,
    streams: readonly Stream[],
    partition: number,
    allocate: ByteAllocator,
    /** Receives the memory of each segment once it has been read. No other reader may still need that segment. */
    private readonly recycled?: RecycledSpace,
  ) {
    const { arena, files } = workspace;
    this.views = arena;
    const bounds = new Int32Array(2);
    this.segments = streams.flatMap(({ file, panels }) =>
      panels.map((place) => {
        if (place.address) bounds.set(arena.intsAt(place.address + 4 * partition, 2));
        else files.read(file, new Uint8Array(bounds.buffer), place.offset + 4 * partition);
        return { file, place, start: bounds[0], end: bounds[1] };
      }),
    );
    const largest = this.segments.reduce(
      (most, { place, start, end }) => Math.max(most, place.address ? 0 : end - start),
      0,
    );
    this.segmentBuffer = largest > 0 ? allocate(largest) : undefined;
  }

  get sparse(): boolean {
    return this.kind === ONES || this.kind === SPARSE;
  }

  advance(): void {
    if (this.next === this.end) {
      const last = this.nextSegment > 0 ? this.segments[this.nextSegment - 1] : undefined;
      if (last?.place.address) this.recycled?.give(last.place.address + last.start, last.place.address + last.end);
      this.load(this.segments[this.nextSegment++]);
    }
    this.kind = this.views.ints[this.next / 4];
    this.count = this.views.ints[this.next / 4 + 1];
    this.content = this.next + PIECE_HEADER_BYTES;
    const width = this.kind === RAW ? 1 : this.kind === DOUBLES ? 8 : this.kind === SPARSE ? 12 : 4;
    this.next = this.content + alignUp(width * this.count, 8);
  }

  bytes(): Uint8Array {
    return this.views.bytesAt(this.content, this.count);
  }

  /** Writes the value of the piece's row i to out[first + i]. A sparse piece leaves its zeros unwritten. */
  copy(first: number, out: Float64Array | Uint8Array): void {
    if (!this.sparse) {
      out.set(this.denseValues(), first);
      return;
    }
    const { ints, doubles } = this.views;
    const ones = this.kind === ONES;
    const values = this.content >>> 3;
    const rows = (this.content >>> 2) + (ones ? 0 : 2 * this.count);
    for (let k = 0; k < this.count; k++) out[first + ints[rows + k]] = ones ? 1 : doubles[values + k];
  }

  /** As `copy`, but to out[targets[first + i]]. */
  scatter(to: Destination, first: number): void {
    const { kind, count, content } = this;
    const { arena } = this.workspace;
    if (this.sparse) this.scatterSparse(to, first);
    else if (this.views === arena)
      arena.kernels.scatterValues(content, kind, to.targetsAt + 4 * first, count, to.outAt);
    else {
      // This reader's buffer did not fit the stack, so the kernels cannot reach it.
      const { targets, out } = to;
      const values = this.denseValues();
      for (let i = 0; i < count; i++) out[targets[first + i]] = values[i];
    }
  }

  /** For a sparse piece: sets the bit of each place that `scatter` writes, in `marks`, which is in the arena. */
  mark({ targets, targetsAt }: Destination, first: number, marks: Address): void {
    const { arena } = this.workspace;
    const rows = this.content + (this.kind === ONES ? 0 : 8 * this.count);
    if (this.views === arena) {
      arena.kernels.markTargets(rows, this.count, targetsAt + 4 * first, marks);
      return;
    }
    for (const row of this.views.intsAt(rows, this.count))
      arena.ints[marks / 4 + (targets[first + row] >> 5)] |= 1 << targets[first + row];
  }

  private scatterSparse({ targets, out }: Destination, first: number): void {
    const { ints, doubles } = this.views;
    const ones = this.kind === ONES;
    const values = this.content >>> 3;
    const rows = (this.content >>> 2) + (ones ? 0 : 2 * this.count);
    for (let k = 0; k < this.count; k++) out[targets[first + ints[rows + k]]] = ones ? 1 : doubles[values + k];
  }

  private denseValues(): Float64Array | Float32Array {
    const { views, content, count } = this;
    return this.kind === DOUBLES ? views.doublesAt(content, count) : new Float32Array(views.buffer, content, count);
  }

  private load({ file, place, start, end }: Segment): void {
    if (place.address || !this.segmentBuffer) {
      this.views = this.workspace.arena;
      this.next = place.address + start;
    } else {
      this.views = this.segmentBuffer.views;
      this.next = this.segmentBuffer.start;
      this.workspace.files.read(file, this.views.bytesAt(this.next, end - start), place.offset + start);
    }
    this.end = this.next + end - start;
  }
}
