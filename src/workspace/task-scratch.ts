import { Stack } from '../kernels/allocators.js';
import { type Arena, alignUp, FIRST_FREE_ADDRESS, newArena, Views } from '../kernels/arena.js';
import type { StoreFiles, Workspace } from './workspace.js';

/** A task's files, and uninitialised arrays that last until the task ends. */
export interface TaskScratch {
  files: StoreFiles;
  ints(length: number): Int32Array;
  doubles(length: number): Float64Array;
}

/** Returns the memory that holds the bytes, and their offset in it. */
export type ByteAllocator = (bytes: number) => { views: Views; start: number };

const heapAllocator: ByteAllocator = (bytes) => ({
  views: new Views(new ArrayBuffer(alignUp(bytes, 8))),
  start: 0,
});

/** Takes from the thread's stack while that leaves `reserve` bytes, and from the JavaScript heap after that. */
export function stackAllocator({ stack, arena }: Workspace, reserve = 0): ByteAllocator {
  return (bytes) => (stack.free - bytes > reserve ? { views: arena, start: stack.take(bytes) } : heapAllocator(bytes));
}

export function taskScratch({ files }: Workspace, allocate: ByteAllocator): TaskScratch {
  return {
    files,
    ints(length: number): Int32Array {
      const { views, start } = allocate(4 * length);
      return views.intsAt(start, length);
    },
    doubles(length: number): Float64Array {
      const { views, start } = allocate(8 * length);
      return views.doublesAt(start, length);
    },
  };
}

/** Scratch whose arrays all lie in `arena`, where its kernels can reach them. */
export interface KernelScratch extends TaskScratch {
  arena: Arena;
  /** The arena that all threads share, which is usually the same. */
  shared: Arena;
}

const scratchOn = ({ arena: shared, files }: Workspace, arena: Arena, stack: Stack): KernelScratch => ({
  arena,
  shared,
  files,
  ints: (length: number): Int32Array => stack.ints(length),
  doubles: (length: number): Float64Array => stack.doubles(length),
});

/** Starts a task on an empty stack. The arrays of the thread's previous task become invalid. */
export function resetScratch(workspace: Workspace): KernelScratch {
  workspace.stack.clear();
  return scratchOn(workspace, workspace.arena, workspace.stack);
}

const overflows = new WeakMap<Workspace, Arena>();

/** Up to `bytes`: from the stack if that leaves `reserve`, and otherwise from an arena that the next such call reuses. */
export function kernelScratch(workspace: Workspace, bytes: number, reserve = 0): KernelScratch {
  if (bytes + reserve <= workspace.stack.free) return scratchOn(workspace, workspace.arena, workspace.stack);
  const region = { start: FIRST_FREE_ADDRESS, end: FIRST_FREE_ADDRESS + bytes };
  const last = overflows.get(workspace);
  const arena = last && last.bytes.length >= region.end ? last : newArena(2 * region.end, workspace.arena.module);
  overflows.set(workspace, arena);
  return scratchOn(workspace, arena, new Stack(arena, region));
}
