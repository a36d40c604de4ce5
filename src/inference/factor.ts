import type { Heap } from '../kernels/allocators.js';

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

  release(): void {
    this.heap.release(this.matrix, this.work);
  }
}

/** Copies the rows and columns `kept`, which rise, to the start of `out`. That may be the matrix itself. */
export function submatrix(matrix: Float64Array, size: number, kept: ArrayLike<number>, out: Float64Array): void {
  for (let a = 0; a < kept.length; a++)
    for (let b = 0; b < kept.length; b++) out[a * kept.length + b] = matrix[kept[a] * size + kept[b]];
}
