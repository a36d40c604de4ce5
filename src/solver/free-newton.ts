import type { Heap } from '../kernels/allocators.js';
import type { WorkingPenalty } from './working-penalty.js';

const PIVOT_FLOOR = 1e-11;
const HALVINGS = 3;

/** The Newton step of the `free` coefficients, with their signs held. Nothing where the heap has no room. */
function solveFree(
  heap: Heap,
  matrix: Float64Array,
  beta: Float64Array,
  score: Float64Array,
  penalty: WorkingPenalty,
  free: number[],
): Float64Array | undefined {
  const count = free.length;
  const work = heap.tryZeros(count * (count + 2));
  if (!work) return undefined;
  const step = work.subarray(count * count, count * (count + 1));
  const indices = heap.arena.intsAt(step.byteOffset + step.byteLength, count);
  indices.set(free);
  heap.arena.kernels.gatherTriangle(matrix.byteOffset, beta.length, indices.byteOffset, count, work.byteOffset);
  for (let a = 0; a < count; a++) {
    work[a * count + a] *= 1 + PIVOT_FLOOR;
    step[a] = score[free[a]];
  }
  penalty.addDerivatives(beta, free, step, work);
  heap.arena.kernels.cholesky(work.byteOffset, count, PIVOT_FLOOR);
  heap.arena.kernels.choleskySolve(work.byteOffset, count, step.byteOffset);
  const solved = step.slice();
  heap.release(work);
  return solved;
}

/**
 * Lowers the quadratic model by solving for the coefficients that are neither zero nor at a limit. One that would
 * cross zero or a limit stops there. Keeps `score` in step with `beta`.
 */
export function newtonOnFree(
  heap: Heap,
  matrix: Float64Array,
  beta: Float64Array,
  score: Float64Array,
  penalty: WorkingPenalty,
): { cost: number; stopped: boolean } {
  const size = beta.length;
  const { l1, lower, upper } = penalty;
  const free: number[] = [];
  for (let k = 0; k < size; k++) if (beta[k] !== 0 && beta[k] > lower[k] && beta[k] < upper[k]) free.push(k);
  const step = solveFree(heap, matrix, beta, score, penalty, free);
  if (!step) return { cost: 0, stopped: false };
  const stops = free.map((k, a) => (l1[k] > 0 && step[a] * beta[k] < 0 ? 0 : step[a] > 0 ? upper[k] : lower[k]));
  const reaches = free.map((k, a) => (step[a] === 0 ? Infinity : (stops[a] - beta[k]) / step[a]));
  const firstStop = reaches.reduce((least, reach) => Math.min(least, reach), 1);

  const work = heap.zeros(2 * size);
  const [change, product] = [work.subarray(0, size), work.subarray(size)];
  const trial = beta.slice();
  // Beyond the first stop the model often falls. Up to it, it is sure to, unless a group's norm bends away from its parabola.
  const halved = (from: number): number[] => Array.from({ length: HALVINGS }, (_, halving) => from * 0.5 ** halving);
  for (const length of [...halved(1).filter((share) => share > firstStop), ...halved(firstStop)]) {
    free.forEach((k, a) => {
      trial[k] = reaches[a] <= length ? stops[a] : beta[k] + length * step[a];
      change[k] = trial[k] - beta[k];
    });
    product.fill(0);
    heap.arena.kernels.combineColumns(product.byteOffset, matrix.byteOffset, size, change.byteOffset, size, size);
    const rise = free.reduce((sum, k) => sum + change[k] * (0.5 * product[k] - score[k]), penalty.change(beta, trial));
    if (rise < 0) {
      beta.set(trial);
      for (let k = 0; k < size; k++) score[k] -= product[k];
    }
    if (rise < 0) break;
  }
  heap.release(work);
  return { cost: free.length ** 3 / 30 + 2 * free.length * size, stopped: firstStop < 1 };
}
