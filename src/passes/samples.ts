import type { Address } from '../kernels/kernels.js';
import { type Block, Slot, UNIT_KINDS } from '../store/manifest.js';
import type { OpenBlock } from '../store/open-block.js';
import { mix32, Shuffle } from '../system/random.js';
import type { Workspace } from '../workspace/workspace.js';

/** Folds are the codes of the fold column, or are dealt in turn from a seeded shuffle of each kind of unit. */
export type FoldRule = { by: 'column' } | { by: 'shuffle'; count: number; seed: number };

/** The rows outside one fold, or with `held` those in it. Null is every row. */
export type Sample = { rule: FoldRule; fold: number; held: boolean } | null;

/** Writes each unit's fold. */
export function assignFolds(block: OpenBlock, rule: FoldRule, folds: Int32Array): void {
  const { ints } = block.arena;
  const { units, partition } = block.block;
  if (rule.by === 'column') {
    const codes = block.role(Slot.fold);
    const starts = block.setStarts >>> 2;
    for (let unit = 0; unit < units; unit++) folds[unit] = codes[block.sets ? ints[starts + unit] : unit];
    return;
  }
  const { kindsBefore } = block.store;
  const totals = kindsBefore.subarray(-UNIT_KINDS);
  // Dealing goes on from one kind to the next, so the folds' sizes differ by one at most.
  const dealt = new Float64Array(UNIT_KINDS);
  for (let kind = 1; kind < UNIT_KINDS; kind++) dealt[kind] = dealt[kind - 1] + totals[kind - 1];
  const ranks = block.slot(Slot.ranks) >>> 2;
  const shuffles: Shuffle[] = [];
  for (let unit = 0; unit < units; unit++) {
    const kind = ints[ranks + unit] % UNIT_KINDS;
    const rank = kindsBefore[partition * UNIT_KINDS + kind] + (ints[ranks + unit] - kind) / UNIT_KINDS;
    shuffles[kind] ??= new Shuffle(totals[kind], mix32(rule.seed) ^ kind);
    folds[unit] = (dealt[kind] + shuffles[kind].positionOf(rank)) % rule.count;
  }
}

const sameRule = (a: FoldRule, b: FoldRule | undefined): boolean =>
  a.by === 'column' ? b?.by === 'column' : b?.by === 'shuffle' && a.seed === b.seed && a.count === b.count;

/** A thread remembers the folds of this many units, a byte each, since a shuffle costs as much as a small pass. */
const MOST_REMEMBERED = 2_000_000;

const memories = new WeakMap<Workspace, { rule: FoldRule; units: number; blocks: Map<Block, Uint8Array> }>();

function recallFolds(open: OpenBlock, rule: FoldRule, folds: Int32Array): void {
  const { workspace } = open.store;
  const last = memories.get(workspace);
  const memory = last && sameRule(rule, last.rule) ? last : { rule, units: 0, blocks: new Map() };
  if (memory !== last) memories.set(workspace, memory);
  const known = memory.blocks.get(open.block);
  if (known) {
    folds.set(known);
    return;
  }
  assignFolds(open, rule, folds);
  if (rule.by === 'column' || rule.count > 256 || memory.units + folds.length > MOST_REMEMBERED) return;
  memory.units += folds.length;
  memory.blocks.set(open.block, new Uint8Array(folds));
}

/** A block's row weights under one sample after another: the user's weight, or 0 outside the sample. */
export class SampleWeights {
  private readonly given: Float64Array;
  private readonly masked: Address;
  private readonly unitFolds: Address;
  private readonly rowFolds: Address;
  private rule: FoldRule | undefined;

  constructor(private readonly block: OpenBlock) {
    const { stack, rows, stride, arena } = block;
    if (block.store.index.layout.roles.weights === undefined) {
      const ones = stack.take(8 * stride);
      arena.kernels.fill(ones + 8 * (stride - 4), 0, 4);
      arena.kernels.fill(ones, 1, rows);
      this.given = arena.doublesAt(ones, rows);
    } else this.given = block.role(Slot.weights);
    this.masked = stack.take(8 * stride);
    this.rowFolds = stack.take(4 * stride);
    this.unitFolds = block.sets ? stack.take(4 * block.sets) : this.rowFolds;
  }

  /** Each unit's fold. */
  foldsBy(rule: FoldRule): Int32Array {
    const { block } = this;
    const folds = block.arena.intsAt(this.unitFolds, block.block.units);
    if (sameRule(rule, this.rule)) return folds;
    this.rule = rule;
    recallFolds(block, rule, folds);
    if (block.sets) block.arena.kernels.spreadOverRows(this.unitFolds, block.setStarts, block.sets, this.rowFolds);
    return folds;
  }

  /** Valid until the next call. */
  of(sample: Sample): Float64Array {
    if (!sample) return this.given;
    const { arena, rows, stride } = this.block;
    if (!sameRule(sample.rule, this.rule)) this.foldsBy(sample.rule);
    arena.kernels.maskWeights(this.given.byteOffset, this.rowFolds, sample.fold, sample.held, stride, this.masked);
    return arena.doublesAt(this.masked, rows);
  }
}
