import { addCrossProducts } from '../kernels/products.js';
import type { ColumnList } from '../store/open-block.js';
import { allRows, likelihoodOf, type Pass, type Points, pointsAtOnce, predict } from './block-work.js';
import { type Sample, SampleWeights } from './samples.js';

export interface ScoreRequest {
  model: Points;
  /** One for each point. */
  samples: Sample[];
  /** The columns whose scores are wanted, where they are not the model's own. */
  targets?: ColumnList;
  /** Taken off the outcome. */
  outcomeCentre?: number;
}

/** Each point's loss; then the scores Xᵀr, laid out as the coefficients are. */
export const scorePass: Pass<ScoreRequest> = {
  size: ({ model, targets = model }, family) => model.points * (1 + targets.columns.length * family.predictors),

  add(block, family, { model, samples, targets, outcomeCentre }, sums) {
    const { stack, stride, arena } = block;
    const { predictors } = family;
    const likelihood = likelihoodOf(block, family, outcomeCentre);
    const weights = new SampleWeights(block);
    const rows = allRows(block, model, true);
    const targetPanels = targets ? block.panels(targets, false) : rows.panels;
    const atOnce = pointsAtOnce(stride, family, model.points);
    const eta = stack.take(8 * atOnce * predictors * stride);
    const residual = stack.take(8 * atOnce * predictors * stride);
    for (let v = 1; v <= atOnce * predictors; v++) arena.kernels.fill(residual + 8 * (v * stride - 4), 0, 4);
    const width = model.points * predictors;

    for (let first = 0; first < model.points; first += atOnce) {
      const count = Math.min(atOnce, model.points - first);
      predict(rows, model, predictors, first, count, eta);
      for (let point = 0; point < count; point++) {
        const at = 8 * point * predictors * stride;
        sums[first + point] += likelihood.evaluate(weights.of(samples[first + point]), eta + at, residual + at);
      }
      targetPanels((table, column, columns) => {
        const out = sums.byteOffset + 8 * (model.points + column * width + first * predictors);
        addCrossProducts(block, table, columns, residual, count * predictors, out, width);
      });
    }
  },
};
