import type { Address } from '../kernels/address.js';
import type { Heap } from '../kernels/allocators.js';

/** As Math.max, with NaN kept, but by a branch that a running maximum seldom takes. */
const larger = (most: number, value: number): number => (value <= most || Number.isNaN(most) ? most : value);

/** How far a coefficient is from its KKT condition. `pull` is its score less the ridge term's gradient. */
export function kktResidual(beta: number, pull: number, l1: number, lower: number, upper: number): number {
  // Without Math.max and branches on a sign, which cost several times as much in the solver's commonest loop.
  const excess = beta === 0 ? Math.abs(pull) - l1 : Math.abs(pull - l1 * (2 * Number(beta > 0) - 1));
  if (beta > lower && beta < upper) return (excess + Math.abs(excess)) / 2;
  const up = beta >= upper ? 0 : beta < 0 ? pull + l1 : pull - l1;
  const down = beta <= lower ? 0 : beta > 0 ? l1 - pull : -pull - l1;
  return Math.max(0, up, down);
}

/** A block-diagonal matrix B, as kernels/assembly/block-descent.ts reads it, and room for that to work in. */
export interface PackedBlocks {
  blocks: [starts: Address, members: Address, offsets: Address, count: number, base: Address];
  diagonal: Float64Array;
  spare: Address;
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
    protected readonly heap: Heap,
    protected readonly size: number,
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

  /** The proximal step under B, with blocks solved to `goal`. Keeps `score` as the model's, and writes the `moves`. */
  proximalStep(
    { blocks, spare }: PackedBlocks,
    beta: Float64Array,
    score: Float64Array,
    moves: Float64Array,
    goal: number,
  ): void {
    const { heap, terms, size } = this;
    heap.arena.kernels.proximalStep(
      ...blocks,
      beta.byteOffset,
      score.byteOffset,
      moves.byteOffset,
      terms.byteOffset,
      size,
      goal,
      spare,
    );
  }

  /** Writes the lower triangle of FᵀDF, where D is the derivative in the score of the proximal step that gave `beta`. */
  proximalDerivative(
    { blocks, spare }: PackedBlocks,
    factors: Float64Array,
    width: number,
    beta: Float64Array,
    out: Float64Array,
  ): void {
    const { heap, terms, size } = this;
    out.fill(0, 0, width * width);
    heap.arena.kernels.addFreeProducts(
      ...blocks,
      factors.byteOffset,
      width,
      beta.byteOffset,
      terms.byteOffset,
      size,
      out.byteOffset,
      spare,
    );
  }

  /** Where no `free` coefficient is 0: takes the penalty's gradient off their scores, and adds to their Hessian its own. */
  addDerivatives(beta: Float64Array, free: readonly number[], score: Float64Array, hessian: Float64Array): void {
    for (const [a, k] of free.entries()) {
      hessian[a * free.length + a] += this.l2[k];
      score[a] = score[a] - this.l1[k] * Math.sign(beta[k]) - this.l2[k] * beta[k];
    }
  }

  /** The least move of coefficient k that leaves it a residual of `slack` tolerances, where the loss has this curvature. */
  leastMove(k: number, beta: number, score: number, curvature: number, slack: number): number {
    const { l1, l2, lower, upper, perTolerance } = this;
    const excess = kktResidual(beta, score - l2[k] * beta, l1[k], lower[k], upper[k]) - slack / perTolerance[k];
    if (!(excess > 0)) return 0;
    const direction = Math.sign(score - l2[k] * beta - l1[k] * Math.sign(beta));
    const next = beta + (direction * excess) / (curvature + l2[k]);
    return (l1[k] > 0 && next * beta < 0 ? 0 : Math.max(lower[k], Math.min(upper[k], next))) - beta;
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
      largest = larger(largest, Math.abs(first[k] - second[k]) * this.perTolerance[k]);
    return largest;
  }

  /** The largest KKT residual, in tolerances. */
  residual(beta: Float64Array, score: Float64Array): number {
    const { l1, l2, lower, upper, perTolerance } = this;
    let largest = 0;
    for (let k = 0; k < beta.length; k++) {
      largest = larger(
        largest,
        kktResidual(beta[k], score[k] - l2[k] * beta[k], l1[k], lower[k], upper[k]) * perTolerance[k],
      );
    }
    return largest;
  }
}
