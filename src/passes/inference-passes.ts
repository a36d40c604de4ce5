import type { Address } from '../kernels/kernels.js';
import { Slot } from '../store/manifest.js';
import { allRows, likelihoodOf, type Pass, type Points, pointsAtOnce, predict } from './block-work.js';
import { SampleWeights } from './samples.js';

/**
 * At one point: Pearson's χ²; the number of rows that have weight; of such sets, where the family conditions on them; and
 * of rows on the edge of the link's range.
 */
export const pearsonPass: Pass<{ model: Points }> = {
  size: () => 4,

  add(block, family, { model }, sums) {
    const { stack, stride, rows, arena } = block;
    const likelihood = likelihoodOf(block, family);
    const weights = new SampleWeights(block).of(null);
    const [eta, residual] = [stack.zeros(stride), stack.zeros(stride)];
    predict(allRows(block, model, true), model, 1, 0, 1, eta.byteOffset);
    likelihood.evaluate(weights, eta.byteOffset, residual.byteOffset);
    const expected = arena.doublesAt(likelihood.curvature(weights, eta.byteOffset, true).diagonal(0), rows);
    for (let row = 0; row < rows; row++) {
      if (expected[row] > 0) sums[0] += residual[row] ** 2 / expected[row];
      if (weights[row] > 0) sums[1]++;
    }
    sums[3] += likelihood.rowsOnEdge?.(weights, eta.byteOffset) ?? 0;
    if (family.conditional)
      for (const start of arena.intsAt(block.setStarts, block.sets)) if (weights[start] > 0) sums[2]++;
  },
};

export interface DirectionsRequest {
  /** One point. */
  model: Points;
  /** Changes of the coefficients, on the model's columns. */
  directions: Points;
}

/** The step in η of a central difference. Its truncation and its rounding are then both near 1e-11. */
const DIFFERENCE_STEP = 1e-5;

/**
 * For each column, the derivative along it of Σ uᵀIu over the directions u, where I is the information. With
 * Σ u·uᵀ = I⁻¹, that is the gradient of log det I. A third derivative is symmetric, so it is Xᵀ Σ ∂(H·z)/∂z with z = Xu.
 */
export const jeffreysPass: Pass<DirectionsRequest> = {
  size: ({ model }) => model.columns.length,

  add(block, family, { model, directions }, sums) {
    const { stack, stride, rows, arena } = block;
    const { kernels } = arena;
    const likelihood = likelihoodOf(block, family);
    const weights = new SampleWeights(block).of(null);
    const columns = allRows(block, model, true);
    const [eta, shifted, product, total, squares, ones] = Array.from(
      { length: 6 },
      () => stack.zeros(stride).byteOffset,
    );
    predict(columns, model, 1, 0, 1, eta);
    /** total += the derivative of H·x as η moves along `towards`. */
    const addDerivative = (x: Address, towards: Address): void => {
      let largest = 0;
      for (const value of arena.doublesAt(towards, rows)) largest = Math.max(largest, Math.abs(value));
      if (largest === 0) return;
      for (const step of [DIFFERENCE_STEP / largest, -DIFFERENCE_STEP / largest]) {
        kernels.copyBytes(shifted, eta, 8 * stride);
        kernels.addScaled(shifted, towards, step, rows);
        likelihood.curvature(weights, shifted, true).times(x, 0, product);
        kernels.addScaled(total, product, 0.5 / step, rows);
      }
    };

    const atOnce = pointsAtOnce(stride, family, directions.points);
    const changes = stack.take(8 * atOnce * stride);
    for (let first = 0; first < directions.points; first += atOnce) {
      const count = Math.min(atOnce, directions.points - first);
      predict({ ...columns, offset: undefined }, directions, 1, first, count, changes);
      for (let z = changes; z < changes + 8 * count * stride; z += 8 * stride) {
        if (family.conditional) addDerivative(z, z);
        else {
          kernels.multiply(product, z, z, rows);
          kernels.addScaled(squares, product, 1, rows);
        }
      }
    }
    // Without sets H is diagonal, so one derivative serves all the directions.
    kernels.fill(ones, 1, rows);
    if (!family.conditional) addDerivative(squares, ones);
    columns.panels((table, column, count) =>
      kernels.crossProducts(table, count, total, 1, stride, sums.byteOffset + 8 * column, 1),
    );
  },
};

/** A record of the influence pass starts with the two halves of its cluster's tag. */
export const TAG_PLACES = 2;

export interface InfluenceRequest extends DirectionsRequest {
  /** The sets of a conditional family, or else the rows, from `first`. */
  first: number;
  count: number;
}

/**
 * One record for each of some sets or rows: its cluster, and its score along each direction. Every record has a place
 * of its own in the sums. One with no weight stays all zeros.
 */
export const influencePass: Pass<InfluenceRequest> = {
  size: ({ directions, count }) => count * (TAG_PLACES + directions.points),

  add(block, family, { model, directions, first, count }, sums) {
    const { stack, stride, arena, store } = block;
    const { predictors, conditional } = family;
    const before = (conditional ? store.firstUnits : store.firstRows)[block.number];
    const from = Math.max(0, first - before);
    const to = Math.min(conditional ? block.sets : block.rows, first + count - before);
    if (from >= to) return;
    const starts = conditional ? arena.intsAt(block.setStarts, block.sets + 1) : undefined;
    const startOf = (unit: number): number => (starts ? starts[unit] : unit);
    const width = TAG_PLACES + directions.points;
    const placeOf = (unit: number): number => (before + unit - first) * width;

    const weights = new SampleWeights(block).of(null);
    const tags = [block.role(Slot.cluster), block.role(Slot.clusterRest)];
    for (let unit = from; unit < to; unit++) {
      if (weights[startOf(unit)] === 0) continue;
      for (let half = 0; half < TAG_PLACES; half++) sums[placeOf(unit) + half] += tags[half][startOf(unit)];
    }
    const columns = allRows(block, model, true);
    const atOnce = pointsAtOnce(stride, family, directions.points);
    const changes = stack.doubles(atOnce * predictors * stride);
    const residual = stack.zeros(predictors * stride);
    predict(columns, model, predictors, 0, 1, changes.byteOffset);
    likelihoodOf(block, family).evaluate(weights, changes.byteOffset, residual.byteOffset);
    for (let done = 0; done < directions.points; done += atOnce) {
      const some = Math.min(atOnce, directions.points - done);
      predict({ ...columns, offset: undefined }, directions, predictors, done, some, changes.byteOffset);
      for (let v = 0; v < some * predictors; v++) {
        const place = TAG_PLACES + done + Math.floor(v / predictors);
        const own = (v % predictors) * stride;
        for (let unit = from; unit < to; unit++) {
          let score = 0;
          for (let row = startOf(unit); row < startOf(unit + 1); row++)
            score += residual[own + row] * changes[v * stride + row];
          sums[placeOf(unit) + place] += score;
        }
      }
    }
  },
};
