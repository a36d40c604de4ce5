import type { Heap } from '../kernels/allocators.js';
import { type Hessian, worthLearning } from './hessian.js';
import type { WorkingPenalty } from './working-penalty.js';

const MAX_SWEEPS = 300;
/** How many of the latest steps are learnt again when the memory is full. */
const KEPT_STEPS = 3;

/** A diagonal and the last few steps' corrections: limited-memory BFGS, for when a matrix would cost too much. */
export class LowRankHessian implements Hessian {
  private readonly size: number;
  private readonly stride: number;
  private readonly work: Float64Array;
  private readonly base: Float64Array;
  private readonly diagonal: Float64Array;
  private readonly first: Float64Array;
  private readonly second: Float64Array;
  private readonly factors: Float64Array;
  private readonly projection: Float64Array;
  private width = 0;
  private latest: [Float64Array, Float64Array][] = [];

  constructor(
    private readonly heap: Heap,
    diagonal: Float64Array,
    steps: number,
  ) {
    const size = diagonal.length;
    this.size = size;
    this.stride = 2 * steps;
    this.work = heap.zeros(4 * size + (size + 1) * this.stride);
    [this.base, this.diagonal, this.first, this.second] = [0, 1, 2, 3].map((k) =>
      this.work.subarray(k * size, (k + 1) * size),
    );
    this.projection = this.work.subarray(4 * size, 4 * size + this.stride);
    this.factors = this.work.subarray(4 * size + this.stride);
    this.base.set(diagonal);
    this.diagonal.set(diagonal);
  }

  minimise(result: Float64Array, resultScore: Float64Array, penalty: WorkingPenalty, goal: number): number {
    const { first: beta, second: score, base, diagonal, factors, projection, size, stride, width } = this;
    beta.set(result);
    score.set(resultScore);
    this.projection.fill(0);
    let sweeps = 0;
    let residual = Infinity;
    for (; sweeps < MAX_SWEEPS && residual > goal; sweeps++) {
      residual = penalty.sweepLowRank({ base, diagonal, factors, stride, width, projection }, beta, score);
    }
    for (let t = 0; t < width; t++) this.projection[t] = -this.projection[t];
    this.heap.arena.kernels.dotRows(
      score.byteOffset,
      this.factors.byteOffset,
      stride,
      this.projection.byteOffset,
      size,
      width,
    );
    result.set(beta);
    resultScore.set(score);
    return sweeps * size * (15 + width);
  }

  learn(step: Float64Array, gradientChange: Float64Array): void {
    if (this.width === this.stride) {
      const kept = this.latest.slice(-Math.max(1, Math.min(KEPT_STEPS, this.stride / 4)));
      this.forget();
      for (const pair of kept) this.add(...pair);
    }
    this.add(step, gradientChange);
  }

  /** Back to the diagonal alone. */
  forget(): void {
    this.width = 0;
    this.latest = [];
    this.diagonal.set(this.base);
  }

  release(): void {
    this.heap.release(this.work);
  }

  private add(step: Float64Array, gradientChange: Float64Array): void {
    const { first: s, second: product, base, diagonal, factors, projection, size, stride, width } = this;
    const { kernels } = this.heap.arena;
    let observed = 0;
    let scale = 0;
    for (let k = 0; k < size; k++) {
      s[k] = step[k];
      product[k] = base[k] * step[k];
      observed += step[k] * gradientChange[k];
      scale += product[k] * step[k];
    }
    if (width > 0) {
      projection.fill(0);
      kernels.combineColumns(projection.byteOffset, factors.byteOffset, stride, s.byteOffset, size, width);
      for (let t = 1; t < width; t += 2) projection[t] = -projection[t];
      kernels.dotRows(product.byteOffset, factors.byteOffset, stride, projection.byteOffset, size, width);
    }
    const modelled = kernels.dot(s.byteOffset, product.byteOffset, size);
    if (!worthLearning(observed, modelled, scale)) return;
    const [gain, loss] = [1 / Math.sqrt(observed), 1 / Math.sqrt(modelled)];
    for (let k = 0; k < size; k++) {
      const added = gradientChange[k] * gain;
      const removed = product[k] * loss;
      factors[k * stride + width] = added;
      factors[k * stride + width + 1] = removed;
      diagonal[k] = Math.max(diagonal[k] + added * added - removed * removed, 1e-12 * diagonal[k]);
    }
    this.width += 2;
    this.latest = [...this.latest.slice(1 - KEPT_STEPS), [step, gradientChange]];
  }
}
