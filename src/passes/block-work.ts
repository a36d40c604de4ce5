import type { Family } from '../families/family.js';
import type { FamilyRows, RowLikelihood } from '../families/loss.js';
import type { Address } from '../kernels/kernels.js';
import { addPredictions } from '../kernels/products.js';
import { Slot } from '../store/manifest.js';
import type { ColumnList, OpenBlock, Panels } from '../store/open-block.js';

/** Several sets of coefficients on the same columns: coefficients[(column × points + point) × predictors + predictor]. */
export interface Points extends ColumnList {
  points: number;
  coefficients: Float64Array;
}

/** One map over the blocks, whose results add up. A request is plain data, so it can go to any thread or machine. */
export interface Pass<Request> {
  size(request: Request, family: Family): number;
  /** Adds one block's share to `sums`. Every array of the request is in the arena. */
  add(block: OpenBlock, family: Family, request: Request, sums: Float64Array): void;
}

const VECTOR_BYTES = 2_000_000;
const MAX_VECTORS = 16;

/** How many points to take at a time, so that their vectors stay in the cache. */
export function pointsAtOnce(stride: number, family: Family, wanted: number): number {
  const vectors = Math.min(MAX_VECTORS, VECTOR_BYTES / (8 * stride));
  return Math.max(1, Math.min(wanted, Math.floor(vectors / family.predictors)));
}

export function likelihoodOf(block: OpenBlock, family: Family, outcomeCentre: number = 0): RowLikelihood {
  const { arena, stack, rows, stride, sets, setStarts } = block;
  const setCases = sets ? block.setCases : 0;
  return family.bind({
    arena,
    stack,
    rows,
    stride,
    sets,
    setStarts,
    setCases,
    outcome() {
      const outcome = block.role(Slot.outcome);
      if (outcomeCentre === 0) return outcome;
      const centred = stack.zeros(stride).subarray(0, rows);
      for (let row = 0; row < rows; row++) centred[row] = outcome[row] - outcomeCentre;
      return centred;
    },
  });
}

export function offsetOf(block: OpenBlock): Float64Array | undefined {
  return block.store.index.layout.roles.offset === undefined ? undefined : block.role(Slot.offset);
}

/** What η is computed for: a block, or some of its rows. */
export interface PredictedRows extends Pick<FamilyRows, 'arena' | 'stack' | 'rows' | 'stride'> {
  panels: Panels;
  offset: Float64Array | undefined;
}

export function allRows(block: OpenBlock, columns: ColumnList, keep: boolean): PredictedRows {
  const { arena, stack, rows, stride } = block;
  return { arena, stack, rows, stride, panels: block.panels(columns, keep), offset: offsetOf(block) };
}

/** Writes η for `count` points from `first`: the columns' terms in order, and then the offset. */
export function predict(
  predicted: PredictedRows,
  model: Points,
  predictors: number,
  first: number,
  count: number,
  eta: Address,
): void {
  const { arena, rows, stride, panels, offset } = predicted;
  const { kernels } = arena;
  const width = model.points * predictors;
  const vectorCount = count * predictors;
  kernels.fill(eta, 0, vectorCount * stride);
  panels((table, column, columns) => {
    const betas = model.coefficients.byteOffset + 8 * (column * width + first * predictors);
    addPredictions(predicted, table, columns, betas, width, vectorCount, eta);
  });
  if (offset) for (let v = 0; v < vectorCount; v++) kernels.addScaled(eta + 8 * v * stride, offset.byteOffset, 1, rows);
}

/** `count` of a model's points, from `first`. */
export function somePoints(model: Points, predictors: number, first: number, count: number): Points {
  if (count === model.points) return model;
  const [from, to] = [model.points * predictors, count * predictors];
  const coefficients = new Float64Array(model.columns.length * to);
  for (let column = 0; column < model.columns.length; column++)
    for (let k = 0; k < to; k++)
      coefficients[column * to + k] = model.coefficients[column * from + first * predictors + k];
  return { ...model, points: count, coefficients };
}
