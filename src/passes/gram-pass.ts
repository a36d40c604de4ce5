import { BOUND_BYTES } from '../kernels/column-kinds.js';
import { addCrossProducts } from '../kernels/products.js';
import { allRows, likelihoodOf, type Pass, type Points, pointsAtOnce, predict } from './block-work.js';
import { sampleRows } from './sample-rows.js';
import { type Sample, SampleWeights } from './samples.js';

export interface GramRequest {
  /** One point. */
  model: Points;
  sample: Sample;
  exact: boolean;
}

/** Few enough that little is spent above the diagonal. */
const STRIP_COLUMNS = 16;

/**
 * The lower triangle of XᵀHX, by coefficient (column × predictors + predictor); the rest is to be ignored.
 * It is a pass for scores in which the right-hand sides are H·x for a strip of columns.
 */
export const gramPass: Pass<GramRequest> = {
  size: ({ model }, family) => (model.columns.length * family.predictors) ** 2,

  add(block, family, { model, sample, exact }, sums) {
    // Held rows are the smaller part, so copying them out saves work.
    const held = sample?.held ? sampleRows(block, model, sample) : undefined;
    const rows = held ?? allRows(block, model, true);
    if (rows.rows === 0) return;
    const { stack, stride, arena } = rows;
    const { kernels } = arena;
    const { predictors } = family;
    const size = model.columns.length * predictors;
    const likelihood = held ? family.bind(held) : likelihoodOf(block, family);
    const eta = stack.take(8 * predictors * stride);
    predict(rows, model, predictors, 0, 1, eta);
    const curvature = likelihood.curvature(held?.weights ?? new SampleWeights(block).of(sample), eta, exact);

    const atOnce = pointsAtOnce(stride, family, STRIP_COLUMNS);
    const strip = stack.take(8 * atOnce * stride);
    const products = stack.zeros(atOnce * predictors * stride).byteOffset;
    for (let first = 0; first < model.columns.length; first += atOnce) {
      const count = Math.min(atOnce, model.columns.length - first);
      rows.panels(
        (table, column, columns) => {
          for (let k = 0; k < columns; k++)
            kernels.expandColumn(table + k * BOUND_BYTES, 0, stride, strip + 8 * (column - first + k) * stride);
        },
        first,
        first + count,
      );
      for (let predictor = 0; predictor < predictors; predictor++) {
        for (let k = 0; k < count; k++)
          curvature.times(strip + 8 * k * stride, predictor, products + 8 * k * predictors * stride);
        rows.panels((table, column, columns) => {
          const out = sums.byteOffset + 8 * ((column * predictors + predictor) * size + first * predictors);
          addCrossProducts(rows, table, columns, products, count * predictors, out, predictors * size);
        }, first);
      }
    }
  },
};
