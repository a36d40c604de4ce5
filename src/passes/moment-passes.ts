import type { Family } from '../families/family.js';
import type { Address } from '../kernels/address.js';
import { addCrossProducts } from '../kernels/products.js';
import type { ColumnList, OpenBlock, Panels } from '../store/open-block.js';
import { allRows, likelihoodOf, offsetOf, type Pass, type Points, predict } from './block-work.js';
import { type Sample, SampleWeights } from './samples.js';

/** Σd·x, Σd·x², and the same square taken about each set's own mean. */
export const MOMENTS = 3;

/** A sample's total weight and weighted offset. The family's own sums follow. */
export const SAMPLE_SUMS = 2;

/** Row weights d, with what centring within sets needs. `sets` is 0 where there is no such centring. */
class WeightedRows {
  readonly sets: number;
  readonly setOfRow: Address;
  readonly inverseTotals: Address;
  private d: Address = 0;

  constructor(
    private readonly block: OpenBlock,
    family: Family,
  ) {
    this.sets = family.conditional ? block.sets : 0;
    this.setOfRow = block.stack.take(4 * block.rows);
    this.inverseTotals = block.stack.take(8 * this.sets);
  }

  weigh(d: Address): void {
    this.d = d;
    this.block.arena.kernels.indexSets(d, this.block.setStarts, this.sets, this.setOfRow, this.inverseTotals);
  }

  addMoments(panels: Panels, enough: number, out: Address, width: number): void {
    const { block, d, sets, setOfRow, inverseTotals } = this;
    panels((table, column, count) =>
      block.arena.kernels.columnMoments(
        table,
        count,
        d,
        block.rows,
        block.setStarts,
        sets,
        enough,
        setOfRow,
        inverseTotals,
        out + 8 * column * width,
        width,
      ),
    );
  }

  addBlocks(blocks: FlagBlocks, out: Address): void {
    const { block, d, sets, setOfRow, inverseTotals } = this;
    const { stack, rows, arena } = block;
    const marks = stack.zeros(rows + sets).byteOffset;
    const [setSums, spare] = [stack.take(8 * MAX_BLOCK_SIZE * sets), stack.take(2 * rows + 2)];
    block.panels(
      blocks,
      true,
    )((table, first, count) =>
      arena.kernels.addFlagBlocks(
        table,
        first,
        count,
        blocks.offsets.byteOffset,
        d,
        rows,
        sets,
        setOfRow,
        inverseTotals,
        marks,
        setSums,
        out,
        spare,
      ),
    );
  }
}

export interface SummaryRequest {
  targets: ColumnList;
  samples: Sample[];
}

/** For each sample in turn: its sums, then each column's moments under its weights. The third says only whether it is 0. */
export const summaryPass: Pass<SummaryRequest> = {
  size: ({ targets, samples }, family) =>
    samples.length * (SAMPLE_SUMS + family.sums + MOMENTS * targets.columns.length),

  add(block, family, { targets, samples }, sums) {
    const likelihood = likelihoodOf(block, family);
    const sampleWeights = new SampleWeights(block);
    const offset = offsetOf(block);
    const panels = block.panels(targets, false);
    const weighted = new WeightedRows(block, family);
    const head = SAMPLE_SUMS + family.sums;
    samples.forEach((sample, k) => {
      const own = sums.subarray(k * (head + MOMENTS * targets.columns.length));
      const weights = sampleWeights.of(sample);
      let total = 0;
      for (let row = 0; row < weights.length; row++) total += weights[row];
      own[0] += total;
      if (offset) own[1] += block.arena.kernels.dot(weights.byteOffset, offset.byteOffset, block.rows);
      likelihood.addSums(weights, own.subarray(SAMPLE_SUMS, head));
      weighted.weigh(weights.byteOffset);
      weighted.addMoments(panels, 0, own.byteOffset + 8 * head, MOMENTS);
    });
  },
};

/** The kernels keep a block's members as the bits of a word. */
export const MAX_BLOCK_SIZE = 32;

/** Flags, block after block. Column k's row of its block's lower triangle is from offsets[k] up to offsets[k + 1]. */
export interface FlagBlocks extends ColumnList {
  offsets: Int32Array;
}

export interface DiagonalRequest {
  /** One point. */
  model: Points;
  sample: Sample;
  /** For a family with one predictor: a direction to multiply the Hessian by, and blocks of it to compute. */
  flags?: { direction: Float64Array; blocks: FlagBlocks };
}

/**
 * Each column's moments under each predictor's curvature: [(column × predictors + predictor) × MOMENTS + moment].
 * With `flags`, XᵀHX times the direction follows, and then the blocks.
 */
export const diagonalPass: Pass<DiagonalRequest> = {
  size: ({ model: { columns }, flags }, family) =>
    columns.length * family.predictors * MOMENTS + (flags ? columns.length + (flags.blocks.offsets.at(-1) ?? 0) : 0),

  add(block, family, { model, sample, flags }, sums) {
    const { predictors } = family;
    const { stack, stride } = block;
    const likelihood = likelihoodOf(block, family);
    const rows = allRows(block, model, true);
    const eta = stack.take(8 * predictors * stride);
    predict(rows, model, predictors, 0, 1, eta);
    const curvature = likelihood.curvature(new SampleWeights(block).of(sample), eta, false);
    const weighted = new WeightedRows(block, family);
    for (let k = 0; k < predictors; k++) {
      weighted.weigh(curvature.diagonal(k));
      weighted.addMoments(rows.panels, Infinity, sums.byteOffset + 8 * MOMENTS * k, MOMENTS * predictors);
    }
    if (!flags) return;

    const products = sums.byteOffset + 8 * MOMENTS * model.columns.length;
    const [change, weightedChange] = [stack.take(8 * stride), stack.zeros(stride).byteOffset];
    predict({ ...rows, offset: undefined }, { ...model, coefficients: flags.direction }, 1, 0, 1, change);
    curvature.times(change, 0, weightedChange);
    rows.panels((table, column, count) =>
      addCrossProducts(block, table, count, weightedChange, 1, products + 8 * column, 1),
    );
    weighted.addBlocks(flags.blocks, products + 8 * model.columns.length);
  },
};
