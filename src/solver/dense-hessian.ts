import type { Heap } from '../kernels/allocators.js';
import { newtonOnFree } from './free-newton.js';
import { type Hessian, worthLearning } from './hessian.js';
import type { WorkingPenalty } from './working-penalty.js';

const MAX_ROUNDS = 60;
/** A solve gets one more direct step between its sweeps for each so many rounds that it has taken. */
const ROUNDS_PER_REPEAT = 4;

/** A full matrix. */
export class DenseHessian implements Hessian {
  private readonly work: Float64Array;
  private readonly vectors: Float64Array[];
  /** Solves in a row that sweeps alone did not finish. After one, they get a full try only now and then. */
  private hard = 0;

  /** Takes over `matrix`, which is in the heap. */
  constructor(
    private readonly heap: Heap,
    readonly size: number,
    readonly matrix: Float64Array,
  ) {
    this.work = heap.zeros(3 * size + 1);
    this.vectors = [0, 1, 2].map((k) => this.work.subarray(k * size, (k + 1) * size));
  }

  /** For other coefficients: `places` are their old ones or -1, and a new one has only its `diagonal`. */
  rearranged(places: Int32Array, diagonal: Float64Array, matrix: Float64Array): DenseHessian {
    const size = places.length;
    for (let a = 0; a < size; a++) {
      const row = places[a] * this.size;
      if (row < 0) matrix[a * size + a] = diagonal[a];
      else for (let b = 0; b < size; b++) if (places[b] >= 0) matrix[a * size + b] = this.matrix[row + places[b]];
    }
    return new DenseHessian(this.heap, size, matrix);
  }

  // Coordinate descent finds which coefficients are non-zero. Where it is slow to settle them, as with correlated
  // columns, a direct solve takes over once the sweeps have cost as much as that will.
  minimise(result: Float64Array, resultScore: Float64Array, penalty: WorkingPenalty, goal: number): number {
    const { heap, size, matrix } = this;
    const [beta, score] = this.vectors;
    const report = this.work.subarray(3 * size);
    beta.set(result);
    score.set(resultScore);
    let cost = 0;
    for (let round = 0; round < MAX_ROUNDS; round++) {
      let free = 0;
      for (let k = 0; k < size; k++) if (beta[k] !== 0) free++;
      const sweeps = round > 0 || this.hard % 8 !== 0 ? 2 : 4 + Math.ceil((free * free) / (12 * size + 1));
      const residual = penalty.sweepDense(matrix, beta, score, sweeps, goal, report);
      cost += report[0] * (20 + size / 4);
      if (round === 0) this.hard = residual <= goal ? 0 : this.hard + 1;
      if (residual <= goal) break;
      // A coefficient that stopped a step short is freed again by the next sweep, so the rest must get their step first.
      for (let repeats = Math.floor(round / ROUNDS_PER_REPEAT), stopped = true; stopped && repeats >= 0; repeats--) {
        const step = newtonOnFree(heap, matrix, beta, score, penalty);
        cost += step.cost;
        stopped = step.stopped;
      }
    }
    result.set(beta);
    resultScore.set(score);
    return cost;
  }

  learn(step: Float64Array, gradientChange: Float64Array): void {
    const { size, matrix } = this;
    const { kernels } = this.heap.arena;
    const [s, y, product] = this.vectors;
    s.set(step);
    y.set(gradientChange);
    product.fill(0);
    kernels.combineColumns(product.byteOffset, matrix.byteOffset, size, s.byteOffset, size, size);
    const observed = kernels.dot(s.byteOffset, y.byteOffset, size);
    const modelled = kernels.dot(s.byteOffset, product.byteOffset, size);
    let scale = 0;
    for (let k = 0; k < size; k++) scale += matrix[k * size + k] * s[k] * s[k];
    if (!worthLearning(observed, modelled, scale)) return;
    kernels.updateRankTwo(matrix.byteOffset, size, y.byteOffset, 1 / observed, product.byteOffset, -1 / modelled);
  }

  release(): void {
    this.heap.release(this.matrix, this.work);
  }
}
