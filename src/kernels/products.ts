import type { Stack } from './allocators.js';
import type { Arena } from './arena.js';
import type { Address } from './kernels.js';

/** Vectors of one length, and room above the stack's top to work in. */
export interface VectorSpace {
  arena: Arena;
  stack: Stack;
  stride: number;
}

const LEAST_INTERLEAVED = 2;

function interleaves({ arena, stack, stride }: VectorSpace, table: Address, count: number, sides: number): boolean {
  return (
    sides >= LEAST_INTERLEAVED &&
    stack.free >= 64 * (stride + 1) &&
    arena.kernels.favoursInterleaving(table, count, stride) !== 0
  );
}

/** η[side] += Σ_column betas[column · betaStride + side] · x[column], by the kernel that suits the columns. */
export function addPredictions(
  space: VectorSpace,
  table: Address,
  count: number,
  betas: Address,
  betaStride: number,
  sides: number,
  eta: Address,
): void {
  const { arena, stack, stride } = space;
  if (interleaves(space, table, count, sides))
    arena.kernels.predictInterleaved(table, count, betas, betaStride, sides, eta, stride, stack.top);
  else arena.kernels.addPredictions(table, count, betas, betaStride, sides, eta, stride);
}

/** out[column · outStride + side] += x[column] · vectors[side], by the kernel that suits the columns. */
export function addCrossProducts(
  space: VectorSpace,
  table: Address,
  count: number,
  vectors: Address,
  sides: number,
  out: Address,
  outStride: number,
): void {
  const { arena, stack, stride } = space;
  if (interleaves(space, table, count, sides))
    arena.kernels.crossInterleaved(table, count, vectors, sides, stride, out, outStride, stack.top);
  else arena.kernels.crossProducts(table, count, vectors, sides, stride, out, outStride);
}
