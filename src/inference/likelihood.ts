import type { Points } from '../passes/block-work.js';
import type { Coroutine } from '../solver/coroutines.js';
import type { Objective, Position } from '../solver/objective.js';
import { columnsOf } from '../store/variables.js';
import { submatrix } from './factor.js';
import type { NullModel } from './null-model.js';

/** Coefficients of a Likelihood, with the objective and its score (minus its gradient) there. */
export interface Iterate {
  beta: Float64Array;
  loss: number;
  score: Float64Array;
}

/** One reported coefficient, which is contrast·β. */
export interface Term {
  variable: number;
  predictor: number;
  contrast(): Float64Array;
  /** The most that a change of 1 moves one row's η against another's. */
  span: number;
}

/** The likelihood of some variables, in the coefficients that are free: a multinomial's first class stays at 0. */
export class Likelihood {
  readonly objective: Objective;
  readonly size: number;
  readonly terms: Term[];
  /** Each coefficient's place in a Position. */
  private readonly places: number[];

  constructor(
    readonly nullModel: NullModel,
    readonly variables: Int32Array,
  ) {
    this.objective = nullModel.objective;
    const { predictors, study } = this.objective;
    const all = Array.from({ length: variables.length * predictors }, (_, place) => place);
    this.places = all.filter((place) => predictors === 1 || place % predictors > 0);
    this.size = this.places.length;
    this.terms = this.places.map((place, k) => {
      const variable = variables[Math.floor(place / predictors)];
      const span = study.variables.spans[variable] || 1;
      return { variable, predictor: place % predictors, span, contrast: () => this.contrastOf(k) };
    });
  }

  /** The null model's coefficients. */
  get origin(): Float64Array {
    const { beta } = this.nullModel.positionOn(this.variables);
    const { predictors } = this.objective;
    return Float64Array.from(this.places, (at) => beta[at] - (predictors > 1 ? beta[at - (at % predictors)] : 0));
  }

  /** What is minimised. A subclass may add a term that `information` leaves out, as Firth's does. */
  evaluate(beta: Float64Array): Coroutine<Iterate> {
    return this.evaluatePlain(beta);
  }

  /** The loss whose second derivative is `information`. */
  *evaluatePlain(beta: Float64Array): Coroutine<Iterate> {
    const { loss, score } = yield* this.objective.evaluate(this.positionOf(beta));
    return { beta, loss, score: Float64Array.from(this.places, (place) => score[place]) };
  }

  /** The exact information, at the start of a new vector in the heap. */
  *information(beta: Float64Array): Coroutine<Float64Array> {
    const position = this.positionOf(beta);
    const matrix = this.objective.study.heap.zeros(position.beta.length ** 2);
    yield* this.objective.gram(position, true, matrix);
    if (this.size < position.beta.length) submatrix(matrix, position.beta.length, this.places, matrix);
    return matrix;
  }

  /** An upper bound on how far a change of the coefficients moves one row's η against another's. */
  etaChange(change: Float64Array): number {
    return change.reduce((sum, value, k) => sum + Math.abs(value) * this.terms[k].span, 0);
  }

  positionOf(beta: Float64Array): Position {
    const all = new Float64Array(this.variables.length * this.objective.predictors);
    for (let k = 0; k < beta.length; k++) all[this.places[k]] = beta[k];
    return { variables: this.variables, beta: all };
  }

  /** Coefficients, or changes of them, as the passes take them. */
  pointsOf(points: number, betaOf: (point: number) => Float64Array): Points {
    const { predictors, study } = this.objective;
    const coefficients = new Float64Array(this.variables.length * points * predictors);
    for (let point = 0; point < points; point++) {
      this.objective.uncentred(this.positionOf(betaOf(point))).forEach((value, place) => {
        coefficients[(Math.floor(place / predictors) * points + point) * predictors + (place % predictors)] = value;
      });
    }
    return { ...columnsOf(study.variables, this.variables), points, coefficients };
  }

  /** One point, for the passes that see the outcome as it is. `evaluate` sees it less the objective's `outcomeCentre`. */
  modelOf(beta: Float64Array): Points {
    const model = this.pointsOf(1, () => beta);
    if (this.objective.outcomeCentre !== 0) model.coefficients[0] += this.objective.outcomeCentre;
    return model;
  }

  /** The solver's intercept is η at the columns' centres, and the reported one is η at 0. */
  private contrastOf(k: number): Float64Array {
    const { study, summary } = this.objective;
    const { variable, predictor } = this.terms[k];
    const contrast = new Float64Array(this.size);
    if (variable < study.variables.firstFeature) {
      this.terms.forEach((other, j) => {
        if (other.predictor === predictor)
          contrast[j] = -(study.variables.centres[other.variable] + summary.means[other.variable]);
      });
    }
    contrast[k] = 1;
    return contrast;
  }
}
