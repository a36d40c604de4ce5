import { Slot, UNIT_KINDS } from '../store/manifest.js';
import type { OpenBlock } from '../store/open-block.js';
import { mix32, Shuffle } from '../system/random.js';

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

/** A block's row weights under one sample after another: the user's weight, or 0 outside the sample. */
export class SampleWeights {
  private readonly given: Float64Array;
  private readonly masked: Float64Array;
  private readonly folds: Int32Array;
  private rule: FoldRule | undefined;

  constructor(private readonly block: OpenBlock) {
    const { stack, rows, stride, arena } = block;
    const vector = (): Float64Array =>
      arena
        .doublesAt(stack.take(8 * stride), stride)
        .fill(0, rows)
        .subarray(0, rows);
    if (block.store.index.layout.roles.weights === undefined) {
      this.given = vector();
      arena.kernels.fill(this.given.byteOffset, 1, rows);
    } else this.given = block.role(Slot.weights);
    this.masked = vector();
    this.folds = stack.ints(block.block.units);
  }

  /** Each unit's fold. */
  foldsBy(rule: FoldRule): Int32Array {
    if (!sameRule(rule, this.rule)) assignFolds(this.block, rule, this.folds);
    this.rule = rule;
    return this.folds;
  }

  /** Valid until the next call. */
  of(sample: Sample): Float64Array {
    if (!sample) return this.given;
    const { given, masked, block } = this;
    const { ints, kernels } = block.arena;
    const { fold, held } = sample;
    const folds = this.foldsBy(sample.rule);
    const starts = block.setStarts >>> 2;
    kernels.copyBytes(masked.byteOffset, given.byteOffset, given.byteLength);
    for (let unit = 0; unit < folds.length; unit++) {
      if ((folds[unit] === fold) === held) continue;
      if (starts) for (let row = ints[starts + unit]; row < ints[starts + unit + 1]; row++) masked[row] = 0;
      else masked[unit] = 0;
    }
    return masked;
  }
}
