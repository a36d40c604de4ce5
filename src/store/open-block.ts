import type { Stack } from '../kernels/allocators.js';
import { type Arena, padded } from '../kernels/arena.js';
import { BOUND_BYTES, INTERCEPT } from '../kernels/column-kinds.js';
import type { Address } from '../kernels/kernels.js';
import type { Workspace } from '../workspace/workspace.js';
import { type Block, partitionFile, Slot, type StoreIndex, storedBytes } from './manifest.js';

/** Stored columns in rising order, each less its centre. Both arrays are in the kernels' memory. */
export interface ColumnList {
  columns: Int32Array;
  centres: Float64Array;
}

/** `table` tells the kernels where and how the list's columns `first` … `first + count − 1` are stored. */
type PanelVisitor = (table: Address, first: number, count: number) => void;

/** Visits a list's columns `from` … `to` − 1 in order, as many at a time as there is room for. */
export type Panels = (visit: PanelVisitor, from?: number, to?: number) => void;

/** What all threads agree on when they open a store. */
export interface StoreSharing {
  /** A table of each block's directory in the arena, 0 until it has been read. */
  directories: Address;
  /** The whole store fits the arena, so every column that is read from a file can stay. */
  keepAll: boolean;
}

/** What a block needs of the store that it belongs to. */
interface StoreView {
  workspace: Workspace;
  index: StoreIndex;
  sharing: StoreSharing;
  /** For each block, how many rows and units come before it. */
  firstRows: ArrayLike<number>;
  firstUnits: ArrayLike<number>;
  /** Units of each kind before each partition; after the last, their totals. */
  kindsBefore: Float64Array;
}

const LOAD_BYTES = 3_000_000;
const WIDEN_BYTES = 3_000_000;
const MAX_PANEL_COLUMNS = 32_768;
/** Reading past this many unwanted bytes costs less than another call. */
const MAX_GAP_BYTES = 4096;

/**
 * One block while a thread works on it. All that it returns lives on the thread's stack. The block's directory has 16
 * bytes for each column: count × 16 + kind, the address in memory or 0, and the offset in the file as a double.
 */
export class OpenBlock {
  readonly arena: Arena;
  readonly stack: Stack;
  readonly block: Block;
  readonly rows: number;
  /** The length of a dense vector. */
  readonly stride: number;
  /** 0 where the units are rows. */
  readonly sets: number;
  private readonly addresses: Address[] = [];
  private readonly vectors: Float64Array[] = [];

  constructor(
    readonly store: StoreView,
    readonly number: number,
    private readonly directory: Address,
    /** The directory stays in memory after this visit, so it can record the addresses of columns that stay too. */
    private readonly isCached: boolean,
  ) {
    this.arena = store.workspace.arena;
    this.stack = store.workspace.stack;
    this.block = store.index.blocks[number];
    this.rows = this.block.rows;
    this.stride = padded(this.rows);
    this.sets = store.index.layout.unit === 'set' ? this.block.units : 0;
  }

  get setStarts(): Address {
    return this.sets ? this.slot(Slot.setStarts) : 0;
  }

  get setCases(): Address {
    return this.slot(Slot.setCases);
  }

  /** The address of one of the columns in `Slot`, in its stored form. */
  slot(slot: number): Address {
    return this.arena.words[(this.directory >>> 2) + 4 * slot + 1] || this.addresses[slot] || this.loadSlot(slot);
  }

  /** A role column as one number a row, with zeros for padding. Not to be written to. */
  role(slot: number): Float64Array {
    if (this.vectors[slot] === undefined) {
      const { kernels } = this.arena;
      const list = this.stack.ints(2);
      list.set([slot, this.slot(slot)]);
      const table = this.stack.take(BOUND_BYTES);
      const values = this.stack.take(8 * this.stride);
      kernels.bindColumns(
        this.directory,
        list.byteOffset,
        0,
        list.byteOffset + 4,
        1,
        this.rows,
        table,
        values,
        values + 8 * this.stride,
      );
      kernels.expandColumn(table, 0, this.stride, values);
      this.vectors[slot] = this.arena.doublesAt(values, this.rows);
    }
    return this.vectors[slot];
  }

  /** Prepares a list of columns for the kernels. With `keep`, those read from a file stay in memory while it lasts. */
  panels({ columns, centres }: ColumnList, keep: boolean): Panels {
    const { stack, arena } = this;
    const most = Math.min(columns.length, MAX_PANEL_COLUMNS);
    const table = stack.take(most * BOUND_BYTES);
    const widenBytes = Math.min(WIDEN_BYTES, 8 * this.stride * most);
    const widen = stack.take(widenBytes);
    const addresses = this.block.resident ? undefined : stack.ints(most);
    const buffer = addresses ? stack.take(LOAD_BYTES) : 0;
    let whole = false;
    return (visit, from = 0, to = columns.length) => {
      if (whole) {
        visit(table + from * BOUND_BYTES, from, to - from);
        return;
      }
      for (let first = from; first < to; ) {
        let loaded = Math.min(most, to - first);
        if (addresses) loaded = this.load(columns, first, loaded, addresses, buffer, buffer + LOAD_BYTES, keep);
        for (let done = 0; done < loaded; ) {
          const at = first + done;
          const places = addresses ? addresses.byteOffset + 4 * done : 0;
          const count = arena.kernels.bindColumns(
            this.directory,
            columns.byteOffset + 4 * at,
            centres.byteOffset + 8 * at,
            places,
            loaded - done,
            this.rows,
            table,
            widen,
            widen + widenBytes,
          );
          whole = count === columns.length;
          visit(table, at, count);
          done += count;
        }
        first += loaded;
      }
    };
  }

  private loadSlot(slot: number): Address {
    const list = this.stack.ints(2);
    list[0] = slot;
    const bytes = this.bytesOf(slot);
    const buffer = this.stack.take(bytes);
    this.load(list, 0, 1, list.subarray(1), buffer, buffer + bytes, true);
    this.addresses[slot] = list[1] >>> 0;
    return this.addresses[slot];
  }

  private bytesOf(column: number): number {
    const description = this.arena.words[(this.directory >>> 2) + 4 * column];
    return storedBytes(description & 15, description >>> 4);
  }

  /** Fills `addresses`, reading neighbours in one call. Returns how many of the columns there was room for. */
  private load(
    columns: Int32Array,
    first: number,
    count: number,
    addresses: Int32Array,
    buffer: Address,
    bufferEnd: Address,
    keep: boolean,
  ): number {
    const { words, doubles } = this.arena;
    const { files, space } = this.store.workspace;
    const addressAt = (this.directory >>> 2) + 1;
    const offsetAt = (this.directory >>> 3) + 1;
    const absent = (column: number): boolean => column !== INTERCEPT && words[addressAt + 4 * column] === 0;
    let free = buffer;
    for (let k = 0; k < count; ) {
      const column = columns[first + k];
      if (!absent(column)) {
        addresses[k++] = column === INTERCEPT ? 0 : words[addressAt + 4 * column];
        continue;
      }
      const start = doubles[offsetAt + 2 * column];
      let end = start + this.bytesOf(column);
      if (end - start > bufferEnd - free) return k;
      const keeping = this.isCached && (keep || this.store.sharing.keepAll) && space.free > bufferEnd - buffer;
      let last = k + 1;
      for (; last < count && absent(columns[first + last]); last++) {
        const next = doubles[offsetAt + 2 * columns[first + last]];
        const nextEnd = next + this.bytesOf(columns[first + last]);
        if (next < end || next - end > (keeping ? 0 : MAX_GAP_BYTES) || nextEnd - start > bufferEnd - free) break;
        end = nextEnd;
      }
      const kept = keeping ? space.takeLow(end - start) : 0;
      files.read(partitionFile(this.block.partition), this.arena.bytesAt(kept || free, end - start), start);
      for (; k < last; k++) {
        const address = (kept || free) + doubles[offsetAt + 2 * columns[first + k]] - start;
        addresses[k] = address;
        if (kept) words[addressAt + 4 * columns[first + k]] = address;
      }
      if (!kept) free += end - start;
    }
    return count;
  }
}
