import type { Objective, Position } from './objective.js';
import { meetOthers, type Plan } from './plans.js';
import { placesIn, unionOf } from './study.js';

/** With fewer rows, in all or for each coefficient, a fold's curvature is too unlike that of the whole sample. */
const [LEAST_ROWS, LEAST_ROWS_EACH] = [500, 20];
/** A fold with less than this share of a column's squares would lose digits in a subtraction from the whole. */
const LEAST_SHARE = 0.1;
/** The most that the pool's matrix may take: against a fold's own, and of the heap. */
const [MOST_GROWTH, HEAP_SHARE] = [4, 1 / 8];

interface Loan {
  variables: Int32Array;
  values: Float64Array;
  /** Each fold gets a loan once: to ask again is to ask for a newer one. */
  takers: Set<Objective>;
}

/**
 * Lends folds that run together the curvature of the whole sample, taken at the mean of their coefficients, so that one
 * pass serves them all. Each column is rescaled to the fold's own sum of squares. Curvature only steers, so results hold.
 * A quadratic loss needs its exact matrix, which is the whole sample's less that of the rows held out.
 */
export class PooledCurvature {
  private readonly positions = new Map<Objective, Position>();
  private readonly loans: { diagonal?: Loan; gram?: Loan } = {};

  constructor(private readonly whole: Objective) {}

  /** Notes where a fold is, and says whether it may borrow there. */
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
    return isOpenTo(this.loans.gram, fold, variables);
  }

  /** Nothing where the mean position is invalid. */
  *diagonal(fold: Objective, { variables }: Position): Plan<Float64Array | undefined> {
    yield* meetOthers();
    if (!isOpenTo(this.loans.diagonal, fold, variables)) {
      const mean = this.meanPosition();
      this.loans.diagonal = { variables: mean.variables, values: yield* this.whole.diagonal(mean), takers: new Set() };
    }
    const { values, places, scales } = this.take(this.loans.diagonal as Loan, fold, variables);
    const diagonal = scales.map((scale, k) => scale * scale * values[places[k]]);
    return diagonal.every(Number.isFinite) ? diagonal : undefined;
  }

  /** Writes the matrix to `out`. False where the fold must compute its own. */
  *gram(fold: Objective, position: Position, out: Float64Array): Plan<boolean> {
    const { variables } = position;
    const { heap, family } = this.whole.study;
    yield* meetOthers();
    if (!isOpenTo(this.loans.gram, fold, variables)) {
      this.dropGram();
      const mean = this.meanPosition();
      if (mean.beta.length ** 2 > Math.min(MOST_GROWTH * out.length, (HEAP_SHARE * heap.size) / 8)) return false;
      const values = heap.zeros(mean.beta.length ** 2);
      if (family.quadratic) values.set(yield* this.whole.gramSums(mean, false, null));
      else yield* this.whole.gram(mean, false, values);
      this.loans.gram = { variables: mean.variables, values, takers: new Set() };
    }
    const loan = this.loans.gram as Loan;
    const { values, places, scales } = this.take(loan, fold, variables);
    const [size, width] = [places.length, loan.variables.length * this.whole.predictors];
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
    if (this.loans.gram) this.whole.study.heap.release(this.loans.gram.values);
    this.loans.gram = undefined;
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

  /** For each of the fold's coefficients: its place in the loan, and the root of the fold's share of its squares. */
  private take(
    loan: Loan,
    fold: Objective,
    variables: Int32Array,
  ): { values: Float64Array; places: Int32Array; scales: Float64Array } {
    const { predictors, summary } = this.whole;
    loan.takers.add(fold);
    const known = placesIn(loan.variables, variables);
    const share = Math.sqrt(fold.summary.weight / summary.weight);
    const places = new Int32Array(variables.length * predictors);
    const scales = new Float64Array(places.length);
    for (let k = 0; k < places.length; k++) {
      const at = Math.floor(k / predictors);
      places[k] = known[at] * predictors + (k % predictors);
      scales[k] = (share * fold.summary.deviations[variables[at]]) / summary.deviations[variables[at]];
    }
    return { values: loan.values, places, scales };
  }
}

const isOpenTo = (loan: Loan | undefined, fold: Objective, variables: Int32Array): boolean =>
  loan !== undefined && !loan.takers.has(fold) && !placesIn(loan.variables, variables).includes(-1);
