import type { Stack } from './allocators.js';
import type { Arena } from './arena.js';

/** Where arrays of zeros come from. */
export interface ScratchAllocator {
  doubles(length: number): Float64Array;
  ints(length: number): Int32Array;
  bytes(length: number): Uint8Array;
}

export const HEAP_ALLOCATOR: ScratchAllocator = {
  doubles: (length) => new Float64Array(length),
  ints: (length) => new Int32Array(length),
  bytes: (length) => new Uint8Array(length),
};

export function allocatorOn(arena: Arena, stack: Stack): ScratchAllocator {
  const zeros = (bytes: number): number => stack.zeros(Math.ceil(bytes / 8)).byteOffset;
  return {
    doubles: (length) => stack.zeros(length),
    ints: (length) => arena.intsAt(zeros(4 * length), length),
    bytes: (length) => arena.bytesAt(zeros(length), length),
  };
}
