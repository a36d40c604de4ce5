import type { Family } from '../families/family.js';
import type { RowLikelihood } from '../families/loss.js';
import type { Address } from '../kernels/kernels.js';
import type { ColumnList, OpenBlock } from '../store/open-block.js';
import { allRows, type Pass, type Points, pointsAtOnce, predict } from './block-work.js';
import { gramPass } from './gram-pass.js';
import { type DiagonalRequest, diagonalPass } from './moment-passes.js';
import { type Sample, SampleWeights } from './samples.js';

// Passes that write or read vectors in the arena with a place for every row of the store, block after block.
// They serve a loss that ties rows of different blocks together.

const pieceOf = (block: OpenBlock, vector: Address): Address => vector + 8 * block.store.firstRows[block.number];

export interface VectorsRequest {
  model: Points;
  withOffset: boolean;
  /** Where each point's η goes. */
  etas: Address[];
  /** Where some samples' weights go. */
  weights: { sample: Sample; vector: Address }[];
}

export const vectorsPass: Pass<VectorsRequest> = {
  size: () => 0,

  add(block, family, { model, withOffset, etas, weights }) {
    const { stride, stack } = block;
    const { kernels } = block.arena;
    const sampleWeights = new SampleWeights(block);
    for (const { sample, vector } of weights)
      kernels.copyBytes(pieceOf(block, vector), sampleWeights.of(sample).byteOffset, 8 * block.rows);
    const rows = allRows(block, model, true);
    if (!withOffset) rows.offset = undefined;
    const atOnce = pointsAtOnce(stride, family, model.points);
    const eta = stack.take(8 * atOnce * stride);
    for (let first = 0; first < model.points; first += atOnce) {
      const count = Math.min(atOnce, model.points - first);
      predict(rows, model, 1, first, count, eta);
      for (let point = 0; point < count; point++)
        kernels.copyBytes(pieceOf(block, etas[first + point]), eta + 8 * point * stride, 8 * block.rows);
    }
  },
};

/** Copies a block's pieces of some vectors to the stack, one after another and padded with zeros. */
function copyPieces(block: OpenBlock, vectors: readonly Address[], to: Address): void {
  const { stride, rows, arena } = block;
  vectors.forEach((vector, k) => {
    arena.kernels.fill(to + 8 * (k * stride + rows), 0, stride - rows);
    arena.kernels.copyBytes(to + 8 * k * stride, pieceOf(block, vector), 8 * rows);
  });
}

/** Each column's product with each vector: [column × vectors + vector]. */
export const productsPass: Pass<{ targets: ColumnList; vectors: Address[] }> = {
  size: ({ targets, vectors }) => targets.columns.length * vectors.length,

  add(block, family, { targets, vectors }, sums) {
    const { stride, stack, arena } = block;
    const panels = block.panels(targets, false);
    const atOnce = pointsAtOnce(stride, family, vectors.length);
    const pieces = stack.take(8 * atOnce * stride);
    for (let first = 0; first < vectors.length; first += atOnce) {
      const some = vectors.slice(first, first + atOnce);
      copyPieces(block, some, pieces);
      panels((table, column, count) => {
        const out = sums.byteOffset + 8 * (column * vectors.length + first);
        arena.kernels.crossProducts(table, count, pieces, some.length, stride, out, vectors.length);
      });
    }
  },
};

export interface GivenCurvatureRequest {
  pass: 'diagonal' | 'gram';
  model: Points;
  flags?: DiagonalRequest['flags'];
  /** Each row's curvature. */
  vector: Address;
}

const CURVATURE_PASSES = { diagonal: diagonalPass, gram: gramPass };
const plainRequest = ({ model, flags }: GivenCurvatureRequest): DiagonalRequest & { exact: boolean } => ({
  model,
  flags,
  sample: null,
  exact: false,
});

/** The diagonal or the Gram pass, under a curvature that has been worked out already. */
export const givenCurvaturePass: Pass<GivenCurvatureRequest> = {
  size: (request, family) => CURVATURE_PASSES[request.pass].size(plainRequest(request), family),

  add(block, family, request, sums) {
    const { pass, vector } = request;
    const d = block.stack.take(8 * block.stride);
    copyPieces(block, [vector], d);
    const curvature: RowLikelihood['curvature'] = () => ({
      diagonal: () => d,
      times: (x, _predictor, out) => block.arena.kernels.multiply(out, x, d, block.rows),
    });
    const given: Family = { ...family, bind: (rows) => ({ ...family.bind(rows), curvature }) };
    CURVATURE_PASSES[pass].add(block, given, plainRequest(request), sums);
  },
};
