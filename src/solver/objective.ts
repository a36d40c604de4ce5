import { INTERCEPT } from '../kernels/column-kinds.js';
import type { Coefficients } from '../model/fitted.js';
import type { Points } from '../passes/block-work.js';
import { MOMENTS } from '../passes/moment-passes.js';
import type { Sample } from '../passes/samples.js';
import { columnsOf } from '../store/variables.js';
import { type Coroutine, passOf, scoresOf } from './coroutines.js';
import type { SampleSummary } from './describe-samples.js';
import { pick, type Study } from './study.js';

/**
 * Coefficients of some variables, [variable × predictors + predictor]. They are on the original scale, but the
 * intercept is η at the sample's means, which keeps it nearly independent of the others. It is always included.
 */
export interface Position {
  variables: Int32Array;
  beta: Float64Array;
}

export interface Point extends Position {
  /** Half the deviance. */
  loss: number;
  /** −∂loss/∂β */
  score: Float64Array;
}

/** A point, with the scores of every variable there. */
export interface CheckedPoint {
  point: Point;
  scores: Float64Array;
  /** Scores outside the point's variables may be estimates, each proved to meet its KKT condition. */
  rough?: boolean;
}

/** One sample's loss and its derivatives. */
export class Objective {
  readonly predictors: number;
  private readonly hasIntercept: boolean;

  constructor(
    readonly study: Study,
    readonly summary: SampleSummary,
    /** Taken off the outcome, and so off the intercept, which would otherwise round away the last digits of η. */
    readonly outcomeCentre: number = 0,
  ) {
    this.predictors = study.family.predictors;
    this.hasIntercept = study.variables.firstFeature === 1;
  }

  *evaluate({ variables, beta }: Position): Coroutine<Point> {
    const scores = yield* scoresOf({
      sample: this.summary.sample,
      outcomeCentre: this.outcomeCentre,
      variables,
      points: [this.uncentred({ variables, beta })],
    });
    const { predictors } = this;
    const score = new Float64Array(beta.length);
    for (let j = 0; j < predictors; j++) {
      const total = this.hasIntercept ? scores.score(0, 0, j) : 0;
      for (let k = 0; k < variables.length; k++)
        score[k * predictors + j] = scores.score(0, k, j) - this.summary.means[variables[k]] * total;
    }
    return { variables, beta, score, loss: scores.loss(0) };
  }

  /**
   * One pass for the scores of `targets` at points that share their variables. Returns a function that gives a point with
   * the scores of its own variables and of the targets; it is valid until the coroutine next yields.
   */
  *check(points: readonly Point[], targets: Int32Array): Coroutine<(point: number) => CheckedPoint> {
    const { variables } = points[0];
    const { predictors } = this;
    const { sample, means } = this.summary;
    const sums =
      targets.length > 0
        ? yield* scoresOf({
            sample,
            outcomeCentre: this.outcomeCentre,
            variables,
            points: points.map((point) => this.uncentred(point)),
            targets,
          })
        : undefined;
    return (index) => {
      const { beta, score, loss } = points[index];
      const scores = new Float64Array(this.study.variables.count * predictors);
      for (let j = 0; j < predictors; j++) {
        for (let k = 0; k < variables.length; k++) scores[variables[k] * predictors + j] = score[k * predictors + j];
        if (!sums) continue;
        const total = !this.hasIntercept ? 0 : targets[0] === 0 ? sums.score(index, 0, j) : score[j];
        for (let k = 0; k < targets.length; k++)
          scores[targets[k] * predictors + j] = sums.score(index, k, j) - means[targets[k]] * total;
      }
      return {
        point: { variables, beta, score: pick(scores, variables, predictors), loss: sums?.loss(index) ?? loss },
        scores,
      };
    };
  }

  /** The diagonal of the curvature. */
  *diagonal(position: Position): Coroutine<Float64Array> {
    const { predictors, pooled } = this;
    const sums = yield* passOf('diagonal', { model: this.modelOf(position, pooled), sample: this.summary.sample });
    this.study.passes.working++;
    return position.beta.map((_, k) => {
      const at = MOMENTS * (k + (pooled ? predictors : 0));
      if (this.study.family.conditional) return sums[at + 2];
      const total = sums[MOMENTS * (k % predictors)];
      const mean = pooled ? sums[at] / total : this.summary.means[position.variables[Math.floor(k / predictors)]];
      return sums[at + 1] - 2 * mean * sums[at] + mean * mean * total;
    });
  }

  /** Writes the whole curvature matrix to `out`. */
  *gram(position: Position, exact: boolean, out: Float64Array): Coroutine<void> {
    this.centreGram(position, exact, yield* this.gramSums(position, exact, this.summary.sample), out);
  }

  /** The Gram pass's sums over any sample. They are valid until the coroutine next yields. */
  gramSums(position: Position, exact: boolean, sample: Sample): Coroutine<Float64Array> {
    this.study.passes.working++;
    return passOf('gram', { model: this.modelOf(position, this.pooled && !exact), sample, exact });
  }

  /** Turns the sums over this sample into its curvature matrix. */
  centreGram(position: Position, exact: boolean, sums: Float64Array, out: Float64Array): void {
    const { predictors } = this;
    const pooled = this.pooled && !exact;
    const size = position.beta.length;
    const skip = Number(pooled);
    const width = size + skip;
    // With x − m in place of x:  H_ab − m_a·H_0b − m_b·H_a0 + m_a·m_b·H_00, where 0 is the intercept of that predictor.
    const means = position.beta.map((_, k) =>
      pooled ? sums[(k + 1) * width] / sums[0] : this.summary.means[position.variables[Math.floor(k / predictors)]],
    );
    const centring = pooled || this.hasIntercept;
    for (let a = 0; a < size; a++) {
      const row = (a + skip) * width;
      for (let b = 0; b <= a; b++) {
        let value = sums[row + b + skip];
        if (centring) {
          const [zeroA, zeroB] = [a % predictors, b % predictors];
          value +=
            means[a] * (means[b] * sums[zeroA * width + zeroB] - sums[(b + skip) * width + zeroA]) -
            means[b] * sums[row + zeroB];
        }
        out[a * size + b] = value;
        out[b * size + a] = value;
      }
    }
  }

  /** The non-zero coefficients by feature, and the intercepts at x = 0. */
  coefficientsOf({ variables, beta }: Position): Coefficients {
    const { predictors } = this;
    const { firstFeature, centres } = this.study.variables;
    const intercepts = beta.slice(0, firstFeature * predictors);
    const indices: number[] = [];
    const values: number[] = [];
    for (let k = firstFeature * predictors; k < beta.length; k++) {
      if (beta[k] === 0) continue;
      const variable = variables[Math.floor(k / predictors)];
      indices.push((variable - firstFeature) * predictors + (k % predictors));
      values.push(beta[k]);
      if (this.hasIntercept) intercepts[k % predictors] -= (centres[variable] + this.summary.means[variable]) * beta[k];
    }
    if (this.hasIntercept) intercepts[0] += this.outcomeCentre;
    return { indices: Int32Array.from(indices), values: Float64Array.from(values), intercepts };
  }

  /** The family ignores a shift of η but has no sets to centre in, so its curvature is centred over all rows. */
  private get pooled(): boolean {
    return this.study.family.shiftInvariant && !this.study.family.conditional;
  }

  /** With `ones`, a column of ones comes first. */
  private modelOf(position: Position, ones: boolean): Points {
    const { columns, centres } = columnsOf(this.study.variables, position.variables);
    const coefficients = this.uncentred(position);
    if (!ones) return { columns, centres, coefficients, points: 1 };
    const afterZero = (values: Float64Array): Float64Array => Float64Array.from([0, ...values]);
    return {
      columns: Int32Array.from([INTERCEPT, ...columns]),
      centres: afterZero(centres),
      coefficients: afterZero(coefficients),
      points: 1,
    };
  }

  /** The coefficients that the passes use, which know nothing of the sample's means. */
  uncentred({ variables, beta }: Position): Float64Array {
    if (!this.hasIntercept) return beta;
    const { predictors } = this;
    const shifted = beta.slice();
    for (let j = 0; j < predictors; j++) {
      for (let k = 1; k < variables.length; k++)
        shifted[j] -= this.summary.means[variables[k]] * beta[k * predictors + j];
    }
    return shifted;
  }
}
