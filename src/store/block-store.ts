import { ENTRY_BYTES } from '../kernels/column-kinds.js';
import type { Address } from '../kernels/kernels.js';
import { partitionFile, type StoreIndex, UNIT_KINDS } from './manifest.js';
import { OpenBlock } from './open-block.js';
import type { Workspace } from './workspace.js';

/** What all threads agree on when they open a store. */
export interface StoreSharing {
  /** A table of each block's directory in the arena, 0 until it has been read. */
  directories: Address;
  /** The whole store fits the arena, so every column that is read from a file can stay. */
  keepAll: boolean;
}

/** One thread's view of a store. Columns that are read from files stay in the arena while there is room. */
export class BlockStore {
  /** Rows and units before each block. */
  readonly firstRows: number[] = [];
  readonly firstUnits: number[] = [];
  /** Units of each kind before each partition; after the last, their totals. */
  readonly kindsBefore: Float64Array;
  private readonly directories: Uint32Array;

  constructor(
    readonly workspace: Workspace,
    readonly index: StoreIndex,
    readonly sharing: StoreSharing,
  ) {
    let rows = 0;
    let units = 0;
    for (const block of index.blocks) {
      this.firstRows.push(rows);
      this.firstUnits.push(units);
      rows += block.rows;
      units += block.units;
    }
    this.kindsBefore = new Float64Array(index.kindCounts.length + UNIT_KINDS);
    index.kindCounts.forEach((count, k) => {
      this.kindsBefore[k + UNIT_KINDS] = this.kindsBefore[k] + count;
    });
    this.directories = new Uint32Array(workspace.arena.buffer, sharing.directories, index.blocks.length);
  }

  /** Clears the thread's stack, which ends the block that was open before. Only one thread may open a block at a time. */
  open(number: number): OpenBlock {
    const { arena, stack, space, files } = this.workspace;
    const block = this.index.blocks[number];
    stack.clear();
    const kept = block.directory.address || this.directories[number];
    if (kept) return new OpenBlock(this, number, kept, true);
    const bytes = this.index.columns * ENTRY_BYTES;
    const lasting = space.takeLow(bytes);
    const directory = lasting || stack.take(bytes);
    files.read(partitionFile(block.partition), arena.bytesAt(directory, bytes), block.directory.offset);
    this.directories[number] = lasting;
    return new OpenBlock(this, number, directory, lasting !== 0);
  }
}
