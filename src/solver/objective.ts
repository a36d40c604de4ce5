import { INTERCEPT } from '../kernels/column-kinds.js';
import type { Coefficients } from '../model/fitted.js';
import type { Points } from '../passes/block-work.js';
import { type FlagBlocks, MOMENTS } from '../passes/moment-passes.js';
import type { Sample } from '../passes/samples.js';
import { columnsOf } from '../store/variables.js';
import { type BlockDiagonal, type BlockLayout, layOutBlocks } from './block-diagonal.js';
import { type Coroutine, passOf, scoresOf } from './coroutines.js';
import type { SampleSummary } from './describe-samples.js';
import { pick, type Study, spread } from './study.js';
import { dot } from './vectors.js';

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

const MANY_FLAGS = 32;

const afterZero = (values: Float64Array): Float64Array => Float64Array.from([0, ...values]);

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
    const score = scores.scores(0);
    return { variables, beta, score: this.centred(score, variables, score), loss: scores.loss(0) };
  }

  /**
   * One pass for the scores of `targets` at points that share their variables. Returns a function that gives a point with
   * the scores of its own variables and of the targets; it is valid until the coroutine next yields.
   */
  *check(points: readonly Point[], targets: Int32Array): Coroutine<(point: number) => CheckedPoint> {
    const { variables } = points[0];
    const { predictors } = this;
    const { sample } = this.summary;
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
      spread(score, variables, predictors, scores);
      if (!sums) return { point: { variables, beta, score, loss }, scores };
      const found = sums.scores(index);
      spread(this.centred(found, targets, targets[0] === 0 ? found : score), targets, predictors, scores);
      return { point: { variables, beta, score: pick(scores, variables, predictors), loss: sums.loss(index) }, scores };
    };
  }

  /** Turns a pass's scores, in place, into those of variables less their means. `leading` starts with the intercepts' scores. */
  centred(scores: Float64Array, variables: Int32Array, leading: Float64Array): Float64Array {
    const { predictors } = this;
    const { means } = this.summary;
    for (let j = 0; this.hasIntercept && j < predictors; j++) {
      const total = leading[j];
      for (let k = 0; k < variables.length; k++) scores[k * predictors + j] -= means[variables[k]] * total;
    }
    return scores;
  }

  /** The diagonal of the Hessian. */
  *diagonal(position: Position): Coroutine<Float64Array> {
    return (yield* this.blockDiagonal(position, false)).values;
  }

  /** Whether these variables are mostly flags, and so many that their Hessian needs more than its diagonal. */
  hasManyFlags(variables: Int32Array): boolean {
    let flags = 0;
    for (const variable of variables) if (this.summary.flagShares[variable] > 0) flags++;
    return this.predictors === 1 && flags >= Math.max(MANY_FLAGS, variables.length / 2);
  }

  /** A block for each coefficient; or `withFlags`, for each cluster of flags that is known. */
  blockLayout({ variables, beta }: Position, withFlags: boolean): BlockLayout {
    const clusters = withFlags ? this.study.flagClusters : undefined;
    return layOutBlocks(beta.length, clusters && variables.map((variable) => clusters[variable]), clusters?.length);
  }

  /** The Hessian within the blocks of `blockLayout`, and `withFlags` along their common direction. */
  *blockDiagonal(position: Position, withFlags: boolean): Coroutine<BlockDiagonal> {
    const { predictors, pooled, study, summary } = this;
    const { variables, beta } = position;
    const layout = this.blockLayout(position, withFlags);
    const model = this.modelOf(position, pooled);
    const skip = pooled ? predictors : 0;
    const direction = withFlags ? beta.map((_, k) => Math.sign(summary.flagShares[variables[k]])) : undefined;
    const flags = direction && {
      direction: pooled ? afterZero(direction) : direction,
      blocks: this.flagBlocks(variables, layout),
    };
    const sums = yield* passOf('diagonal', { model, sample: summary.sample, flags });
    study.passes.working++;

    // With x − m in place of x:  Σd·x_a·x_b − m_a·Σd·x_b − m_b·Σd·x_a + m_a·m_b·Σd. Sets need no m, having their own means.
    const firsts = beta.map((_, k) => sums[MOMENTS * (k + skip)]);
    const totalOf = (k: number): number => sums[MOMENTS * (k % predictors)];
    const means = beta.map((_, k) =>
      pooled ? firsts[k] / totalOf(k) : summary.means[variables[Math.floor(k / predictors)]],
    );
    const centred = (sum: number, a: number, b: number): number =>
      sum - means[a] * firsts[b] - means[b] * firsts[a] + means[a] * means[b] * totalOf(a);
    const products = MOMENTS * (beta.length + skip);
    const { starts, members, offsets } = layout;
    const values = new Float64Array(offsets[offsets.length - 1]);
    for (let block = 0, next = products + beta.length + skip; block + 1 < starts.length; block++) {
      const [first, size, at] = [starts[block], starts[block + 1] - starts[block], offsets[block]];
      const k = members[first];
      if (size === 1) values[at] = centred(sums[MOMENTS * (k + skip) + (study.family.conditional ? 2 : 1)], k, k);
      else
        for (let a = 0; a < size; a++)
          for (let b = 0; b <= a; b++)
            values[at + a * size + b] = values[at + b * size + a] = centred(
              sums[next++],
              members[first + a],
              members[first + b],
            );
    }
    if (!direction) return { layout, values };
    const [shift, total] = [dot(direction, means), dot(direction, firsts)];
    const product = beta.map(
      (_, k) => sums[products + skip + k] - means[k] * total - shift * (firsts[k] - means[k] * totalOf(k)),
    );
    return { layout, values, common: { direction, product } };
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

  /** The blocks that have several members, as the diagonal pass takes them. */
  private flagBlocks(variables: Int32Array, { starts, members }: BlockLayout): FlagBlocks {
    const [listed, offsets]: number[][] = [[], [0]];
    for (let block = 0; block + 1 < starts.length; block++) {
      const size = starts[block + 1] - starts[block];
      for (let rank = 0; size > 1 && rank < size; rank++) {
        offsets.push(offsets[listed.length] + rank + 1);
        listed.push(variables[members[starts[block] + rank]]);
      }
    }
    return { ...columnsOf(this.study.variables, Int32Array.from(listed)), offsets: Int32Array.from(offsets) };
  }

  /** A position as the passes take it. With `ones`, a column of ones comes first. */
  modelOf(position: Position, ones: boolean = false): Points {
    const { columns, centres } = columnsOf(this.study.variables, position.variables);
    const coefficients = this.uncentred(position);
    if (!ones) return { columns, centres, coefficients, points: 1 };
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
