import type { ColumnList, OpenBlock, Panels } from '../store/open-block.js';
import { allRows, likelihoodOf, offsetOf, type Pass, type Points, predict } from './block-work.js';
import { type Sample, SampleWeights } from './samples.js';

/** Σd·x, Σd·x², and the same square taken about each set's own mean. */
export const MOMENTS = 3;

/** A sample's total weight and weighted offset. The family's own sums follow. */
export const SAMPLE_SUMS = 2;

function addMoments(
  block: OpenBlock,
  panels: Panels,
  withinSets: boolean,
  enough: number,
  d: number,
  spare: number,
  out: number,
  width: number,
): void {
  const sets = withinSets ? block.sets : 0;
  panels((table, column, count) => {
    block.arena.kernels.columnMoments(
      table,
      count,
      d,
      block.rows,
      block.setStarts,
      sets,
      enough,
      spare,
      out + 8 * column * width,
      width,
    );
  });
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
    const spare = block.stack.take(16 * block.rows);
    const head = SAMPLE_SUMS + family.sums;
    samples.forEach((sample, k) => {
      const own = sums.subarray(k * (head + MOMENTS * targets.columns.length));
      const weights = sampleWeights.of(sample);
      let total = 0;
      for (let row = 0; row < weights.length; row++) total += weights[row];
      own[0] += total;
      if (offset) own[1] += block.arena.kernels.dot(weights.byteOffset, offset.byteOffset, block.rows);
      likelihood.addSums(weights, own.subarray(SAMPLE_SUMS, head));
      addMoments(block, panels, family.conditional, 0, weights.byteOffset, spare, own.byteOffset + 8 * head, MOMENTS);
    });
  },
};

export interface DiagonalRequest {
  /** One point. */
  model: Points;
  sample: Sample;
}

/** Each column's moments under each predictor's curvature: [(column × predictors + predictor) × MOMENTS + moment]. */
export const diagonalPass: Pass<DiagonalRequest> = {
  size: ({ model }, family) => model.columns.length * family.predictors * MOMENTS,

  add(block, family, { model, sample }, sums) {
    const { predictors } = family;
    const likelihood = likelihoodOf(block, family);
    const rows = allRows(block, model, true);
    const eta = block.stack.take(8 * predictors * block.stride);
    const spare = block.stack.take(16 * block.rows);
    predict(rows, model, predictors, 0, 1, eta);
    const curvature = likelihood.curvature(new SampleWeights(block).of(sample), eta, false);
    for (let k = 0; k < predictors; k++) {
      addMoments(
        block,
        rows.panels,
        family.conditional,
        Infinity,
        curvature.diagonal(k),
        spare,
        sums.byteOffset + 8 * MOMENTS * k,
        MOMENTS * predictors,
      );
    }
  },
};
