import { type ByteAllocator, heapAllocator } from '../ingest/piece-reader.js';
import type { StoreFiles, Workspace } from './workspace.js';

/** Files, and memory that lasts for one task and may hold anything. */
export interface TaskScratch {
  files: StoreFiles;
  ints(length: number): Int32Array;
  doubles(length: number): Float64Array;
}

/** Takes from the thread's stack while that leaves `reserve` bytes, and from the engine's heap after that. */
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

/** Clears the thread's stack, which ends the scratch before. */
export function resetScratch(workspace: Workspace): TaskScratch {
  workspace.stack.clear();
  return taskScratch(workspace, stackAllocator(workspace));
}
