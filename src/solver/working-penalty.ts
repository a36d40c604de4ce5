import type { Heap } from '../kernels/allocators.js';

/** How far a coefficient is from its KKT condition. `pull` is its score less the ridge term's gradient. */
export function kktResidual(beta: number, pull: number, l1: number, lower: number, upper: number): number {
  const up = beta >= upper ? 0 : beta < 0 ? pull + l1 : pull - l1;
  const down = beta <= lower ? 0 : beta > 0 ? l1 - pull : -pull - l1;
  return Math.max(0, up, down);
}

/** As `sweepLowRank` of kernels/assembly/descent.ts reads them. */
export interface LowRankTerms {
  base: Float64Array;
  diagonal: Float64Array;
  factors: Float64Array;
  stride: number;
  width: number;
  projection: Float64Array;
}

/** Σ l1·|β| + ½·l2·β², with limits, over the working coefficients at one λ. It lies in the heap as the kernels read it. */
export class WorkingPenalty {
  private readonly terms: Float64Array;
  readonly l1: Float64Array;
  readonly l2: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** 1 / the residual that is good enough. */
  readonly perTolerance: Float64Array;

  constructor(
    private readonly heap: Heap,
    private readonly size: number,
  ) {
    this.terms = heap.zeros(5 * size);
    [this.l1, this.l2, this.lower, this.upper, this.perTolerance] = [0, 1, 2, 3, 4].map((k) =>
      this.terms.subarray(k * size, (k + 1) * size),
    );
  }

  /**
   * Proximal coordinate descent on a quadratic model with a full matrix, for `sweeps` or to a residual of `goal`. Keeps
   * `score` as the model's, writes the number of moves to `moves`, and returns the last sweep's residual.
   */
  sweepDense(
    matrix: Float64Array,
    beta: Float64Array,
    score: Float64Array,
    sweeps: number,
    goal: number,
    moves: Float64Array,
  ): number {
    const { heap, terms, size } = this;
    return heap.arena.kernels.sweepDense(
      matrix.byteOffset,
      beta.byteOffset,
      score.byteOffset,
      terms.byteOffset,
      size,
      sweeps,
      goal,
      moves.byteOffset,
    );
  }

  /** One such sweep on a model with low-rank terms. */
  sweepLowRank(
    { base, diagonal, factors, stride, width, projection }: LowRankTerms,
    beta: Float64Array,
    score: Float64Array,
  ): number {
    const { heap, terms, size } = this;
    return heap.arena.kernels.sweepLowRank(
      base.byteOffset,
      diagonal.byteOffset,
      factors.byteOffset,
      stride,
      width,
      projection.byteOffset,
      beta.byteOffset,
      score.byteOffset,
      terms.byteOffset,
      size,
    );
  }

  release(): void {
    this.heap.release(this.terms);
  }

  /** The penalty at `to` less that at `from`, summed term by term so that a small change is not lost. */
  change(from: Float64Array, to: Float64Array): number {
    const { l1, l2 } = this;
    let sum = 0;
    for (let k = 0; k < from.length; k++) {
      sum += l1[k] * (Math.abs(to[k]) - Math.abs(from[k])) + 0.5 * l2[k] * (to[k] - from[k]) * (to[k] + from[k]);
    }
    return sum;
  }

  /** The largest difference of two scores, in tolerances. */
  distance(first: Float64Array, second: Float64Array): number {
    let largest = 0;
    for (let k = 0; k < first.length; k++)
      largest = Math.max(largest, Math.abs(first[k] - second[k]) * this.perTolerance[k]);
    return largest;
  }

  /** The largest KKT residual, in tolerances. */
  residual(beta: Float64Array, score: Float64Array): number {
    const { l1, l2, lower, upper, perTolerance } = this;
    let largest = 0;
    for (let k = 0; k < beta.length; k++) {
      largest = Math.max(
        largest,
        kktResidual(beta[k], score[k] - l2[k] * beta[k], l1[k], lower[k], upper[k]) * perTolerance[k],
      );
    }
    return largest;
  }
}
