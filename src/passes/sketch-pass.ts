import { addCrossProducts } from '../kernels/products.js';
import { Slot } from '../store/manifest.js';
import type { ColumnList, OpenBlock } from '../store/open-block.js';
import { allRows, likelihoodOf, type Pass, type Points, pointsAtOnce, predict } from './block-work.js';
import { type Sample, SampleWeights } from './samples.js';

export const ANCHORS = 4;

/** Neighbouring points of one sample: its anchors, and then one point for each blend of those. */
export interface SketchGroup {
  sample: Sample;
  blends: number[][];
}

export interface SketchRequest {
  /** Of a family with one predictor. The groups' points follow one another. */
  model: Points;
  groups: SketchGroup[];
  targets: ColumnList;
}

/** Where each part of the sums starts. Losses come first, and scores are laid out as the score pass's are. */
export function sketchLayout(
  points: number,
  columns: number,
): { gaps: number; ownScores: number; anchorScores: number } {
  return { gaps: points, ownScores: 2 * points, anchorScores: (2 + columns) * points };
}

/** 1/√weight, or nothing where every weight is 1. */
function inverseRoots(block: OpenBlock): Float64Array | undefined {
  if (block.store.index.layout.roles.weights === undefined) return undefined;
  const weights = block.role(Slot.weights);
  const roots = block.stack.doubles(block.rows);
  for (let row = 0; row < block.rows; row++) roots[row] = weights[row] > 0 ? 1 / Math.sqrt(weights[row]) : 0;
  return roots;
}

/**
 * A cheaper score pass: every point's loss and the scores of the model's own columns, but the targets' scores at the
 * anchors alone. For each other point it gives the gap Σ e²/weight, where e is its residual less the blend of the anchors'.
 */
export const sketchPass: Pass<SketchRequest> = {
  size: ({ model, groups, targets }) =>
    sketchLayout(model.points, model.columns.length).anchorScores + targets.columns.length * ANCHORS * groups.length,

  add(block, family, { model, groups, targets }, sums) {
    const { stack, stride, arena, rows } = block;
    const { kernels } = arena;
    const { gaps, ownScores, anchorScores } = sketchLayout(model.points, model.columns.length);
    const likelihood = likelihoodOf(block, family);
    const sampleWeights = new SampleWeights(block);
    const roots = inverseRoots(block);
    const own = allRows(block, model, true);
    const targetPanels = block.panels(targets, false);
    const most = ANCHORS + Math.max(...groups.map(({ blends }) => blends.length));
    const eta = stack.take(8 * most * stride);
    const residual = stack.take(8 * most * stride);
    for (let v = 1; v <= most; v++) kernels.fill(residual + 8 * (v * stride - 4), 0, 4);
    const atOnce = Math.ceil(pointsAtOnce(stride, family, ANCHORS * groups.length) / ANCHORS);
    const anchors = stack.take(8 * atOnce * ANCHORS * stride);
    const width = ANCHORS * groups.length;

    for (let group = 0, first = 0; group < groups.length; group++) {
      const { sample, blends } = groups[group];
      const count = ANCHORS + blends.length;
      const weights = sampleWeights.of(sample);
      predict(own, model, 1, first, count, eta);
      for (let k = 0; k < count; k++)
        sums[first + k] += likelihood.evaluate(weights, eta + 8 * k * stride, residual + 8 * k * stride);
      own.panels((table, column, columns) => {
        const out = sums.byteOffset + 8 * (ownScores + column * model.points + first);
        addCrossProducts(block, table, columns, residual, count, out, model.points);
      });
      for (let k = ANCHORS; k < count; k++) {
        const left = residual + 8 * k * stride;
        for (let anchor = 0; anchor < ANCHORS; anchor++) {
          const share = blends[k - ANCHORS][anchor];
          if (share !== 0) kernels.addScaled(left, residual + 8 * anchor * stride, -share, rows);
        }
        if (roots) kernels.multiply(left, left, roots.byteOffset, rows);
        sums[gaps + first + k] += kernels.dot(left, left, rows);
      }
      first += count;

      const held = group % atOnce;
      kernels.copyBytes(anchors + 8 * held * ANCHORS * stride, residual, 8 * ANCHORS * stride);
      if (held + 1 < atOnce && group + 1 < groups.length) continue;
      targetPanels((table, column, columns) => {
        const out = sums.byteOffset + 8 * (anchorScores + column * width + (group - held) * ANCHORS);
        addCrossProducts(block, table, columns, anchors, (held + 1) * ANCHORS, out, width);
      });
    }
  },
};
