import { alignUp, Views } from '../kernels/arena.js';
import type { StoreFiles, Workspace } from './workspace.js';

/** A task's files, and uninitialised arrays that last until the task ends. */
export interface TaskScratch {
  arena: Views;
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

export function taskScratch({ arena, files }: Workspace, allocate: ByteAllocator): TaskScratch {
  return {
    arena,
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

/** Starts a task on an empty stack. The arrays of the thread's previous task become invalid. */
export function resetScratch(workspace: Workspace): TaskScratch {
  workspace.stack.clear();
  return taskScratch(workspace, stackAllocator(workspace));
}
