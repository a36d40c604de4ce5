import type { Region } from '../kernels/allocators.js';
import { ENTRY_BYTES, ONES, RAW, SPARSE } from '../kernels/column-kinds.js';
import type { Address } from '../kernels/kernels.js';
import { type Block, partitionFile, storedBytes } from '../store/manifest.js';
import { PANEL_BYTES, Panel, PlaceWriter } from '../store/panel.js';
import { firstAtLeast } from '../system/binary-search.js';
import { bytesOf } from '../system/bytes-of.js';
import type { Workspace } from '../workspace/workspace.js';
import type { RecycledSpace } from './recycled-space.js';

/** A column with a larger share of non-zeros is stored densely. The kernel `describeColumn` has the same limit. */
const SPARSE_SHARE = 0.3;

/** Writes the blocks of one partition, a column at a time, each column of each block in its narrowest exact form. */
export class BlockWriter {
  /** Each column's least and greatest value. */
  readonly ranges: Float64Array;
  /** One place for each row and a spare one: the caller fills it, then calls `addDense` or `addSparse`. */
  readonly values: Float64Array;
  private readonly valuesAt: Address;
  private readonly rangeAt: Address;
  private readonly directories: { words: Uint32Array; doubles: Float64Array }[];
  private readonly descriptions: Int32Array;
  private readonly sizes: Int32Array;
  private readonly addresses: Uint32Array;
  private readonly writer: PlaceWriter;
  private readonly panel: Panel;
  private resident = true;
  private reusedBytes = 0;
  private column = 0;
  private firstUnplaced = 0;

  /** Block k has rows bounds[k] … bounds[k + 1] − 1. Takes the rest of the thread's stack. */
  constructor(
    private readonly workspace: Workspace,
    private readonly partition: number,
    private readonly bounds: readonly number[],
    columns: number,
    /** Where blocks may stay in memory: space to reuse, and the bytes to leave free. Absent where all go to the file. */
    private readonly memory: { recycled: RecycledSpace; keepFree: number } | undefined,
  ) {
    const { stack, space } = workspace;
    const blockRows = bounds.slice(1).map((end, k) => end - bounds[k]);
    this.ranges = new Float64Array(2 * columns);
    this.values = stack.doubles(bounds[blockRows.length] + 1);
    this.valuesAt = this.values.byteOffset;
    this.rangeAt = stack.take(16);
    this.directories = blockRows.map(() => {
      const buffer = new ArrayBuffer(columns * ENTRY_BYTES);
      return { words: new Uint32Array(buffer), doubles: new Float64Array(buffer) };
    });
    this.descriptions = new Int32Array(blockRows.length);
    this.sizes = new Int32Array(blockRows.length);
    this.addresses = new Uint32Array(blockRows.length);
    this.writer = new PlaceWriter(workspace, partitionFile(partition), (bytes) =>
      memory ? space.takeLow(bytes, memory.keepFree) : 0,
    );
    this.panel = new Panel(workspace, blockRows, PANEL_BYTES, (parts) => this.place(parts));
  }

  get bytes(): number {
    return this.writer.bytes + this.reusedBytes;
  }

  /** Every row's value is in `values`. */
  addDense(): void {
    const { kernels, doubles } = this.workspace.arena;
    const { bounds, descriptions, rangeAt } = this;
    const range = rangeAt >>> 3;
    doubles[range] = Infinity;
    doubles[range + 1] = -Infinity;
    for (let block = 0; block < descriptions.length; block++)
      descriptions[block] = kernels.describeColumn(this.valuesOf(block), bounds[block + 1] - bounds[block], rangeAt);
    const addresses = this.addPieces(doubles[range], doubles[range + 1]);
    for (let block = 0; block < descriptions.length; block++)
      kernels.narrowColumn(
        this.valuesOf(block),
        bounds[block + 1] - bounds[block],
        descriptions[block],
        addresses[block],
      );
  }

  /** `rows` lists the non-zeros from `first` to `end`, and rises. Their values are in `values`, or with `ones` are all 1. */
  addSparse(rows: Int32Array, first: number, end: number, ones: boolean): void {
    const { bounds, descriptions, values } = this;
    const total = bounds[descriptions.length];
    let least = end - first < total ? 0 : Infinity;
    let most = ones && end > first ? 1 : -least;
    let tooDense = false;
    for (let block = 0, from = first; block < descriptions.length; block++) {
      const to = block + 1 === descriptions.length ? end : firstAtLeast(rows, bounds[block + 1], from, end);
      let kind = ONES;
      for (let k = from; !ones && k < to; k++) {
        const value = values[rows[k]];
        if (value !== 1) kind = SPARSE;
        if (value < least) least = value;
        if (value > most) most = value;
      }
      descriptions[block] = kind | ((to - from) << 4);
      tooDense ||= to - from > SPARSE_SHARE * (bounds[block + 1] - bounds[block]);
      from = to;
    }
    if (tooDense) this.spread(rows, first, end, ones);
    else this.writeLists(rows, first, this.addPieces(least, most));
  }

  /** One array for each block, or none for an empty column. */
  addRaw(pieces?: readonly (Int32Array | Uint8Array)[]): void {
    for (let block = 0; block < this.descriptions.length; block++) {
      this.descriptions[block] = pieces ? RAW | (pieces[block].byteLength << 4) : ONES;
    }
    const addresses = this.addPieces(0, 0);
    for (const [block, piece] of pieces?.entries() ?? [])
      this.workspace.arena.bytes.set(bytesOf(piece), addresses[block]);
  }

  finish(units: readonly number[]): Block[] {
    this.panel.flush();
    const { arena, stack } = this.workspace;
    return this.directories.map(({ words }, block) => {
      arena.words.set(words, stack.top / 4);
      const directory = this.writer.put([{ start: stack.top, end: stack.top + words.byteLength }]);
      const rows = this.bounds[block + 1] - this.bounds[block];
      return { partition: this.partition, rows, units: units[block], directory, resident: this.resident };
    });
  }

  private valuesOf(block: number): number {
    return this.valuesAt + 8 * this.bounds[block];
  }

  private spread(rows: Int32Array, first: number, end: number, ones: boolean): void {
    const { values } = this;
    if (ones) {
      this.workspace.arena.kernels.fill(this.valuesAt, 0, values.length);
      for (let k = first; k < end; k++) values[rows[k]] = 1;
    } else {
      for (let row = 0, k = first; row < values.length - 1; row++) {
        if (k < end && rows[k] === row) k++;
        else values[row] = 0;
      }
    }
    this.addDense();
  }

  private writeLists(rows: Int32Array, first: number, addresses: Uint32Array): void {
    const { shorts, doubles } = this.workspace.arena;
    const { bounds, descriptions, values } = this;
    for (let block = 0, next = first; block < descriptions.length; block++) {
      const count = descriptions[block] >> 4;
      const valued = (descriptions[block] & 15) === SPARSE;
      const list = (addresses[block] >>> 1) + (valued ? 4 * count : 0);
      const start = bounds[block];
      for (let k = 0; k < count; k++) shorts[list + k] = rows[next + k] - start;
      if (valued) for (let k = 0; k < count; k++) doubles[(addresses[block] >>> 3) + k] = values[rows[next + k]];
      next += count;
    }
  }

  /** Makes room for a column of the current `descriptions`, and returns where each block's piece goes. */
  private addPieces(least: number, most: number): Uint32Array {
    const { descriptions, sizes, addresses, panel } = this;
    const { doubles } = this.workspace.arena;
    for (let block = 0; block < sizes.length; block++)
      sizes[block] = storedBytes(descriptions[block] & 15, descriptions[block] >>> 4);
    panel.reserve(sizes);
    for (let block = 0; block < sizes.length; block++) {
      const address = panel.append(block, sizes[block]);
      // The padding, which is under 32 bytes, must be zeros.
      const end = (address + sizes[block]) >>> 3;
      for (let at = Math.max(address >>> 3, end - 4); at < end; at++) doubles[at] = 0;
      addresses[block] = address;
      const directory = this.directories[block];
      directory.words[4 * this.column] = descriptions[block];
      directory.doubles[2 * this.column + 1] = address - panel.startOf(block);
    }
    this.ranges[2 * this.column] = least;
    this.ranges[2 * this.column + 1] = most;
    this.column++;
    return addresses;
  }

  /** Moves as many of a block's pending columns as fit to recycled space. Returns the first that did not fit. */
  private reuse(block: number, part: Region, recycled: RecycledSpace): number {
    const { words, doubles } = this.directories[block];
    for (let column = this.firstUnplaced; column < this.column; column++) {
      const bytes = storedBytes(words[4 * column] & 15, words[4 * column] >>> 4);
      const address = recycled.take(bytes);
      if (!address) return column;
      this.workspace.arena.kernels.copyBytes(address, part.start + doubles[2 * column + 1], bytes);
      words[4 * column + 1] = address;
      this.reusedBytes += bytes;
    }
    return this.column;
  }

  /** Writes a full panel, and turns its columns' offsets within the panel into addresses or offsets in the file. */
  private place(parts: readonly Region[]): void {
    const recycled = this.memory?.recycled;
    const firsts = parts.map((part, block) => (recycled ? this.reuse(block, part, recycled) : this.firstUnplaced));
    const rests = parts.map(({ start, end }, block) => {
      const first = firsts[block];
      return { start: first < this.column ? start + this.directories[block].doubles[2 * first + 1] : end, end };
    });
    if (firsts.some((first) => first < this.column)) {
      const { address, offset } = this.writer.put(rests);
      this.resident &&= address !== 0;
      let before = 0;
      this.directories.forEach(({ words, doubles }, block) => {
        const shift = before - (rests[block].start - parts[block].start);
        for (let column = firsts[block]; column < this.column; column++) {
          if (address) words[4 * column + 1] = address + shift + doubles[2 * column + 1];
          doubles[2 * column + 1] += offset + shift;
        }
        before += rests[block].end - rests[block].start;
      });
    }
    this.firstUnplaced = this.column;
  }
}
