import { type BlockDiagonal, restrictBlocks } from './block-diagonal.js';
import { barrier, type Coroutine } from './coroutines.js';
import type { Objective, Position } from './objective.js';
import { placesIn, unionOf } from './study.js';

/** With fewer rows, in all or for each coefficient, a fold's curvature is too unlike that of the whole sample. */
const [LEAST_ROWS, LEAST_ROWS_EACH] = [500, 20];
/** A fold with less than this share of a column's squares would lose digits in a subtraction from the whole. */
const LEAST_SHARE = 0.1;
/** The most that the shared matrix may take: against a fold's own, and of the heap. */
const [MOST_GROWTH, HEAP_SHARE] = [4, 1 / 8];

interface Estimate<Values = unknown> {
  variables: Int32Array;
  values: Values;
  /** Each fold gets an estimate once: to ask again is to ask for a newer one. */
  usedBy: Set<Objective>;
}

/**
 * Gives folds that run together the curvature of the whole sample, taken at the mean of their coefficients, so that one
 * pass serves them all. Each column is rescaled to the fold's own sum of squares. Curvature only steers, so results hold.
 * A quadratic loss needs its exact matrix, which is the whole sample's less that of the rows held out.
 */
export class SharedHessian {
  private readonly positions = new Map<Objective, Position>();
  private readonly estimates: {
    blocks?: Estimate<BlockDiagonal> & { clusters?: Int32Array };
    gram?: Estimate<Float64Array>;
  } = {};

  constructor(private readonly whole: Objective) {}

  /** Notes where a fold is, and says whether it may share there. */
  admits(fold: Objective, position: Position): boolean {
    const { rows, family } = this.whole.study;
    const admitted = family.quadratic || rows >= Math.max(LEAST_ROWS, LEAST_ROWS_EACH * position.beta.length);
    if (admitted) this.positions.set(fold, position);
    else this.leave(fold);
    return admitted;
  }

  leave(fold: Objective): void {
    this.positions.delete(fold);
    if (this.positions.size === 0) this.dropGram();
  }

  /** Another fold has paid for a matrix that this one has not had yet. */
  offersGram(fold: Objective, { variables }: Position): boolean {
    return isOpenTo(this.estimates.gram, fold, variables);
  }

  /** Nothing where the mean position is invalid. */
  *blockDiagonal(fold: Objective, position: Position): Coroutine<BlockDiagonal | undefined> {
    const { variables } = position;
    const withFlags = fold.hasManyFlags(variables);
    yield* barrier();
    const clusters = withFlags ? this.whole.study.flagClusters : undefined;
    let estimate = this.estimates.blocks;
    if (!estimate || !isOpenTo(estimate, fold, variables) || estimate.clusters !== clusters) {
      const mean = this.meanPosition();
      estimate = {
        variables: mean.variables,
        clusters,
        values: yield* this.whole.blockDiagonal(mean, withFlags),
        usedBy: new Set(),
      };
      this.estimates.blocks = estimate;
    }
    const { places, scales } = this.take(estimate, fold, variables);
    const layout = fold.blockLayout(position, withFlags);
    // Columns that add up to another must go on doing so, so those of a block share the scale of its largest.
    const { starts, members } = layout;
    for (let block = 0; block + 1 < starts.length; block++) {
      let largest = 0;
      for (let a = starts[block]; a < starts[block + 1]; a++) largest = Math.max(largest, scales[members[a]]);
      for (let a = starts[block]; a < starts[block + 1]; a++) scales[members[a]] = largest;
    }
    const blocks = restrictBlocks(estimate.values, layout, places, scales);
    return blocks.values.every(Number.isFinite) ? blocks : undefined;
  }

  /** Writes the matrix to `out`. False where the fold must compute its own. */
  *gram(fold: Objective, position: Position, out: Float64Array): Coroutine<boolean> {
    const { variables } = position;
    const { heap, family } = this.whole.study;
    yield* barrier();
    if (!isOpenTo(this.estimates.gram, fold, variables)) {
      this.dropGram();
      const mean = this.meanPosition();
      if (mean.beta.length ** 2 > Math.min(MOST_GROWTH * out.length, (HEAP_SHARE * heap.size) / 8)) return false;
      const values = heap.zeros(mean.beta.length ** 2);
      if (family.quadratic) values.set(yield* this.whole.gramSums(mean, false, null));
      else yield* this.whole.gram(mean, false, values);
      this.estimates.gram = { variables: mean.variables, values, usedBy: new Set() };
    }
    const estimate = this.estimates.gram as Estimate<Float64Array>;
    const { values } = estimate;
    const { places, scales } = this.take(estimate, fold, variables);
    const [size, width] = [places.length, estimate.variables.length * this.whole.predictors];
    if (family.quadratic) {
      const { sample } = fold.summary;
      if (!sample || !scales.every((scale) => scale * scale >= LEAST_SHARE)) return false;
      const held = yield* fold.gramSums(position, false, { ...sample, held: !sample.held });
      const left = held.map((sum, k) => values[places[Math.floor(k / size)] * width + places[k % size]] - sum);
      fold.centreGram(position, false, left, out);
      return true;
    }
    let sum = 0;
    for (let a = 0; a < size; a++) {
      for (let b = 0; b < size; b++) out[a * size + b] = scales[a] * scales[b] * values[places[a] * width + places[b]];
      sum += out[a * size + a];
    }
    return Number.isFinite(sum);
  }

  private dropGram(): void {
    if (this.estimates.gram) this.whole.study.heap.release(this.estimates.gram.values);
    this.estimates.gram = undefined;
  }

  private meanPosition(): Position {
    const { study, predictors } = this.whole;
    const all = [...this.positions.values()];
    const variables = unionOf(
      all.map((position) => position.variables),
      study.variables.count,
    );
    const beta = new Float64Array(variables.length * predictors);
    for (const position of all) {
      const places = placesIn(variables, position.variables);
      for (let k = 0; k < position.beta.length; k++)
        beta[places[Math.floor(k / predictors)] * predictors + (k % predictors)] += position.beta[k] / all.length;
    }
    return { variables, beta };
  }

  /** For each of the fold's coefficients: its place in the estimate, and the root of the fold's share of its squares. */
  private take(
    estimate: Estimate,
    fold: Objective,
    variables: Int32Array,
  ): { places: Int32Array; scales: Float64Array } {
    const { predictors, summary } = this.whole;
    estimate.usedBy.add(fold);
    const known = placesIn(estimate.variables, variables);
    const share = Math.sqrt(fold.summary.weight / summary.weight);
    const places = new Int32Array(variables.length * predictors);
    const scales = new Float64Array(places.length);
    for (let k = 0; k < places.length; k++) {
      const at = Math.floor(k / predictors);
      places[k] = known[at] * predictors + (k % predictors);
      scales[k] = (share * fold.summary.deviations[variables[at]]) / summary.deviations[variables[at]];
    }
    return { places, scales };
  }
}

const isOpenTo = (estimate: Estimate | undefined, fold: Objective, variables: Int32Array): boolean =>
  estimate !== undefined && !estimate.usedBy.has(fold) && !placesIn(estimate.variables, variables).includes(-1);
