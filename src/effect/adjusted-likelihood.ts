import { type Iterate, Likelihood } from '../inference/likelihood.js';
import type { NullModel } from '../inference/null-model.js';
import { type Coroutine, passOf } from '../solver/coroutines.js';
import type { Position } from '../solver/objective.js';
import { pick, placesIn, variablesWhere } from '../solver/study.js';
import { dot } from '../solver/vectors.js';
import { columnsOf } from '../store/variables.js';
import { pointsAt, positionOn } from './design.js';

/** The model in which one exposure is estimated. */
export interface AdjustedModel {
  target: number;
  /** Those with a coefficient of their own, the target among them. */
  variables: Int32Array;
  /** By variable: weighted sums of other features, each with one coefficient. They are on the target's scale. */
  scores: readonly Float64Array[];
  /** For the variables and then the scores: ½·ridge·β² is added to the loss. */
  ridges: Float64Array;
  /** Where the search starts. */
  start: Position;
}

/** The likelihood of an adjusted model. Its coefficients are the variables' and then the scores'. */
export class AdjustedLikelihood extends Likelihood {
  /** The variables that η depends on, and where the model's own are among them. */
  private readonly inUse: Int32Array;
  private readonly ownPlaces: Int32Array;
  /** The scores, on the variables in use. */
  private readonly directions: Float64Array[];

  constructor(
    nullModel: NullModel,
    readonly model: AdjustedModel,
  ) {
    const { variables, scores, target } = model;
    super(nullModel, Int32Array.from([...variables, ...scores.map(() => target)]));
    const own = new Set(variables);
    const { count } = nullModel.objective.study.variables;
    this.inUse = variablesWhere(
      count,
      (variable) => own.has(variable) || scores.some((score) => score[variable] !== 0),
    );
    this.ownPlaces = placesIn(this.inUse, variables);
    this.directions = scores.map((score) => pick(score, this.inUse, 1));
  }

  override get origin(): Float64Array {
    const beta = new Float64Array(this.size);
    beta.set(positionOn(this.model.start, this.model.variables).beta);
    return beta;
  }

  override positionOf(beta: Float64Array): Position {
    const { inUse, ownPlaces, directions } = this;
    const all = new Float64Array(inUse.length);
    for (let k = 0; k < ownPlaces.length; k++) all[ownPlaces[k]] = beta[k];
    directions.forEach((direction, k) => {
      const coefficient = beta[ownPlaces.length + k];
      for (let j = 0; j < all.length; j++) all[j] += coefficient * direction[j];
    });
    return { variables: inUse, beta: all };
  }

  override *evaluatePlain(beta: Float64Array): Coroutine<Iterate> {
    const { ridges } = this.model;
    const { loss, score } = yield* this.objective.evaluate(this.positionOf(beta));
    const pull = beta.map((value, k) => ridges[k] * value);
    return {
      beta,
      loss: loss + dot(pull, beta) / 2,
      score: this.byCoefficient(score).map((value, k) => value - pull[k]),
    };
  }

  override *information(beta: Float64Array): Coroutine<Float64Array> {
    const { objective, size, inUse } = this;
    const { variables, ridges } = this.model;
    const { study, summary } = objective;
    const own = variables.length;
    const at = { reference: pointsAt(objective, this.positionOf(beta)), exact: true };
    const matrix = study.heap.zeros(size ** 2);
    const zeros = { variables, beta: new Float64Array(own) };
    const model = { ...columnsOf(study.variables, variables), points: 1, coefficients: zeros.beta };
    const gram = yield* passOf('quadratic', { ...at, pass: 'gram', request: { model, sample: null, exact: true } });
    objective.centreGram(zeros, true, gram, matrix);
    for (let row = own - 1; row > 0; row--) matrix.copyWithin(row * size, row * own, (row + 1) * own);

    for (const [k, direction] of this.directions.entries()) {
      const coefficients = objective.uncentred({ variables: inUse, beta: direction });
      const request = { model: { ...at.reference, coefficients }, samples: [null] };
      const scores = (yield* passOf('quadratic', { ...at, pass: 'score', request })).subarray(1);
      const products = scores.map((score, j) => summary.means[inUse[j]] * scores[0] - score);
      this.byCoefficient(products).forEach((value, j) => {
        matrix[j * size + own + k] = matrix[(own + k) * size + j] = value;
      });
    }
    study.passes.working += 1 + this.directions.length;
    for (let k = 0; k < size; k++) matrix[k * (size + 1)] += ridges[k];
    return matrix;
  }

  /** Turns derivatives by the variables in use into derivatives by the coefficients. */
  private byCoefficient(derivatives: Float64Array): Float64Array {
    return Float64Array.from([
      ...pick(derivatives, this.ownPlaces, 1),
      ...this.directions.map((direction) => dot(direction, derivatives)),
    ]);
  }
}
