import type { RowLikelihood } from '../families/loss.js';
import type { Measure } from '../model/measure-names.js';
import { type Pass, type Points, pointsAtOnce, predict } from './block-work.js';
import { sampleRows } from './sample-rows.js';
import type { Sample } from './samples.js';
import { countSetPairs } from './set-concordance.js';

export interface MeasureRequest {
  model: Points;
  sample: Sample;
  /** The AUC is no sum over blocks. */
  measure: Exclude<Measure, 'auc'>;
}

/** The leading sums of the pass. Each point's sum follows. */
export const MeasureSum = {
  /** Of sets for a conditional family, and of rows otherwise. */
  weight: 0,
  rows: 1,
  /** Σ weight × outcome */
  events: 2,
  /** The weight of the pairs that a concordance compares. */
  pairs: 3,
  points: 4,
} as const;

export const measurePass: Pass<MeasureRequest> = {
  size: ({ model }) => MeasureSum.points + model.points,

  add(block, family, { model, sample, measure }, sums) {
    const rows = sampleRows(block, model, sample);
    if (rows.rows === 0) return;
    const { stack, stride, weights, arena } = rows;
    const { predictors } = family;
    if (family.conditional)
      for (const start of arena.intsAt(rows.setStarts, rows.sets)) sums[MeasureSum.weight] += weights[start];
    else for (const weight of weights) sums[MeasureSum.weight] += weight;
    sums[MeasureSum.rows] += rows.rows;
    sums[MeasureSum.events] += arena.kernels.dot(weights.byteOffset, rows.outcome().byteOffset, rows.rows);

    const likelihood = family.bind(rows) as Required<RowLikelihood>;
    const atOnce = pointsAtOnce(stride, family, model.points);
    const etas = stack.take(8 * atOnce * predictors * stride);
    const residual = stack.take(8 * predictors * stride);
    const sumAt = (point: number, eta: number): number => {
      if (measure === 'deviance') return 2 * likelihood.evaluate(weights, eta, residual);
      if (measure !== 'concordance') return likelihood.errors(weights, eta, residual)[measure];
      const { wins, pairs } = countSetPairs(rows, weights, arena.doublesAt(eta, rows.rows));
      if (point === 0) sums[MeasureSum.pairs] += pairs;
      return wins;
    };
    for (let first = 0; first < model.points; first += atOnce) {
      const count = Math.min(atOnce, model.points - first);
      predict(rows, model, predictors, first, count, etas);
      for (let k = 0; k < count; k++)
        sums[MeasureSum.points + first + k] += sumAt(first + k, etas + 8 * k * predictors * stride);
    }
  },
};
