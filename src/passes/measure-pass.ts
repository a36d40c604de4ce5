import { type Pass, type Points, pointsAtOnce, predict } from './block-work.js';
import { sampleRows } from './sample-rows.js';
import type { Sample } from './samples.js';

export interface MeasureRequest {
  model: Points;
  sample: Sample;
}

/** The sample's weight (of sets for a matched family, of rows otherwise), then its deviance at each point. */
export const measurePass: Pass<MeasureRequest> = {
  size: ({ model }) => 1 + model.points,

  add(block, family, { model, sample }, sums) {
    const rows = sampleRows(block, model, sample);
    if (rows.rows === 0) return;
    const { stack, stride, weights, arena } = rows;
    const { predictors } = family;
    if (family.matched) for (const start of arena.intsAt(rows.setStarts, rows.sets)) sums[0] += weights[start];
    else for (const weight of weights) sums[0] += weight;

    const likelihood = family.bind(rows);
    const atOnce = pointsAtOnce(stride, family, model.points);
    const eta = stack.take(8 * atOnce * predictors * stride);
    const residual = stack.take(8 * predictors * stride);
    for (let first = 0; first < model.points; first += atOnce) {
      const count = Math.min(atOnce, model.points - first);
      predict(rows, model, predictors, first, count, eta);
      for (let point = 0; point < count; point++) {
        sums[1 + first + point] += 2 * likelihood.evaluate(weights, eta + 8 * point * predictors * stride, residual);
      }
    }
  },
};
