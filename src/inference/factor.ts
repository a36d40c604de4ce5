import type { Heap } from '../kernels/allocators.js';
import { dot } from '../solver/vectors.js';

/** The Cholesky factor L of a symmetric matrix with a positive diagonal. */
export class Factor {
  private readonly work: Float64Array;

  /** Takes over `matrix`, which is in the heap. A pivot is never less than `floor` times its diagonal entry. */
  constructor(
    private readonly heap: Heap,
    readonly size: number,
    private readonly matrix: Float64Array,
    floor: number,
  ) {
    this.work = heap.zeros(size);
    heap.arena.kernels.cholesky(matrix.byteOffset, size, floor);
  }

  /** What is left of a diagonal entry once the earlier rows are accounted for. */
  pivot(k: number): number {
    return this.matrix[k * this.size + k] ** 2;
  }

  solve(vector: Float64Array): Float64Array {
    this.work.set(vector);
    this.heap.arena.kernels.choleskySolve(this.matrix.byteOffset, this.size, this.work.byteOffset);
    return this.work.slice();
  }

  /** Row k of L⁻¹. The rows' outer products add up to the inverse of the matrix. */
  inverseRow(k: number): Float64Array {
    const { matrix, size, work } = this;
    work.fill(0)[k] = 1;
    for (let i = k; i >= 0; i--) {
      work[i] /= matrix[i * size + i];
      this.heap.arena.kernels.addScaled(work.byteOffset, matrix.byteOffset + 8 * i * size, -work[i], i);
    }
    return work.slice();
  }

  /** Takes x·xᵀ off the matrix, unless that would leave it singular. Overwrites x. */
  downdate(x: Float64Array): boolean {
    const { matrix, size } = this;
    if (!(dot(x, this.solve(x)) < 1)) return false;
    for (let j = 0; j < size; j++) {
      const sine = x[j] / matrix[j * size + j];
      const cosine = Math.sqrt(1 - sine * sine);
      matrix[j * size + j] *= cosine;
      for (let i = j + 1; i < size; i++) {
        matrix[i * size + j] = (matrix[i * size + j] - sine * x[i]) / cosine;
        x[i] = cosine * x[i] - sine * matrix[i * size + j];
      }
    }
    return true;
  }

  release(): void {
    this.heap.release(this.matrix, this.work);
  }
}

/** Copies the rows and columns `kept`, which rise, to the start of `out`. That may be the matrix itself. */
export function submatrix(matrix: Float64Array, size: number, kept: ArrayLike<number>, out: Float64Array): void {
  for (let a = 0; a < kept.length; a++)
    for (let b = 0; b < kept.length; b++) out[a * kept.length + b] = matrix[kept[a] * size + kept[b]];
}
