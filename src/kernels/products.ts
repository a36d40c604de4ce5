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

function interleaves(
  { arena, stack, stride }: VectorSpace,
  table: Address,
  count: number,
  vectorCount: number,
): boolean {
  return (
    vectorCount >= LEAST_INTERLEAVED &&
    stack.free >= 64 * (stride + 1) &&
    arena.kernels.favoursInterleaving(table, count, stride) !== 0
  );
}

/** η[v] += Σ_column betas[column · betaStride + v] · x[column], by the kernel that suits the columns. */
export function addPredictions(
  space: VectorSpace,
  table: Address,
  count: number,
  betas: Address,
  betaStride: number,
  vectorCount: number,
  eta: Address,
): void {
  const { arena, stack, stride } = space;
  if (interleaves(space, table, count, vectorCount))
    arena.kernels.predictInterleaved(table, count, betas, betaStride, vectorCount, eta, stride, stack.top);
  else arena.kernels.addPredictions(table, count, betas, betaStride, vectorCount, eta, stride);
}

/** out[column · outStride + v] += x[column] · vectors[v], by the kernel that suits the columns. */
export function addCrossProducts(
  space: VectorSpace,
  table: Address,
  count: number,
  vectors: Address,
  vectorCount: number,
  out: Address,
  outStride: number,
): void {
  const { arena, stack, stride } = space;
  if (interleaves(space, table, count, vectorCount))
    arena.kernels.crossInterleaved(table, count, vectors, vectorCount, stride, out, outStride, stack.top);
  else arena.kernels.crossProducts(table, count, vectors, vectorCount, stride, out, outStride);
}
