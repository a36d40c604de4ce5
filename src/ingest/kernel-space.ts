import { Stack } from '../kernels/allocators.js';
import { type Arena, FIRST_FREE_ADDRESS, newArena } from '../kernels/arena.js';
import type { Workspace } from '../workspace/workspace.js';

export type KernelSpace = Pick<Workspace, 'arena' | 'stack'>;

/** The garbage collector is slow to free an arena, so the next outsize task takes this one if it is still there. */
let overflow: WeakRef<Arena> | undefined;

/** Lends memory that kernels can reach: the top of the thread's stack, or for an outsize task an arena of its own. */
export function withKernelSpace<Result>(
  { arena, stack }: Workspace,
  bytes: number,
  use: (space: KernelSpace) => Result,
): Result {
  if (bytes <= stack.free) {
    const { top } = stack;
    const result = use({ arena, stack });
    stack.top = top;
    return result;
  }
  const region = { start: FIRST_FREE_ADDRESS, end: FIRST_FREE_ADDRESS + bytes };
  const last = overflow?.deref();
  // Pages count only once they are touched, so the spare half costs nothing.
  const own = last && last.bytes.length >= region.end ? last : newArena(2 * region.end, arena.module);
  overflow = new WeakRef(own);
  return use({ arena: own, stack: new Stack(own, region) });
}
