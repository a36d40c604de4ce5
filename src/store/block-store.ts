import { ENTRY_BYTES } from '../kernels/column-kinds.js';
import type { Workspace } from '../workspace/workspace.js';
import { partitionFile, type StoreIndex, UNIT_KINDS } from './manifest.js';
import type { StoreSharing } from './open-block.js';
import { OpenBlock } from './open-block.js';

function runningTotals(kindCounts: Int32Array): Float64Array {
  const totals = new Float64Array(kindCounts.length + UNIT_KINDS);
  for (let k = 0; k < kindCounts.length; k++) totals[k + UNIT_KINDS] = totals[k] + kindCounts[k];
  return totals;
}

/** The blocks `first` … `end` − 1. */
export type BlockSpan = [first: number, end: number];

/** One thread's view of a store. Columns that are read from files stay in the arena while there is room. */
export class BlockStore {
  /** Rows and units (sets, or rows without sets) before each block. */
  readonly firstRows: number[] = [];
  readonly firstUnits: number[] = [];
  /** Units of each kind before each partition; after the last, their totals. */
  readonly kindsBefore: Float64Array;
  private readonly directories: Uint32Array;
  private readonly parts = new Map<string, BlockStore>();

  constructor(
    readonly workspace: Workspace,
    readonly index: StoreIndex,
    readonly sharing: StoreSharing,
    kindsBefore?: Float64Array,
  ) {
    let rows = 0;
    let units = 0;
    for (const block of index.blocks) {
      this.firstRows.push(rows);
      this.firstUnits.push(units);
      rows += block.rows;
      units += block.units;
    }
    this.kindsBefore = kindsBefore ?? runningTotals(index.kindCounts);
    this.directories = new Uint32Array(workspace.arena.buffer, sharing.directories, index.blocks.length);
  }

  /** Some blocks as a store of their own, which counts rows and units from its first. Their folds stay the same. */
  part([first, end]: BlockSpan): BlockStore {
    const { workspace, index, sharing, kindsBefore, parts } = this;
    const key = `${first} ${end}`;
    const own = { ...sharing, directories: sharing.directories + 4 * first };
    const part =
      parts.get(key) ??
      new BlockStore(workspace, { ...index, blocks: index.blocks.slice(first, end) }, own, kindsBefore);
    parts.set(key, part);
    return part;
  }

  *blocks(): Generator<OpenBlock> {
    for (const number of this.index.blocks.keys()) yield this.open(number);
  }

  /**
   * Clears the thread's stack, so the block that it opened before becomes invalid. Two threads may not open one block
   * at once.
   */
  open(number: number): OpenBlock {
    const { arena, stack, space, files } = this.workspace;
    const block = this.index.blocks[number];
    stack.clear();
    const kept = block.directory.address || this.directories[number];
    if (kept) return new OpenBlock(this, number, kept, true);
    const bytes = this.index.columns * ENTRY_BYTES;
    const cached = space.takeLow(bytes);
    const directory = cached || stack.take(bytes);
    files.read(partitionFile(block.partition), arena.bytesAt(directory, bytes), block.directory.offset);
    this.directories[number] = cached;
    return new OpenBlock(this, number, directory, cached !== 0);
  }
}
