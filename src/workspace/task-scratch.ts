import { ownRoom, type Room } from '../ingest/piece-reader.js';
import type { StoreFiles, Workspace } from './workspace.js';

/** Files, and memory that lasts for one task and may hold anything. */
export interface Desk {
  files: StoreFiles;
  ints(length: number): Int32Array;
  doubles(length: number): Float64Array;
}

/** Takes from the thread's stack while that leaves `reserve` bytes, and from the engine's heap after that. */
export function stackRoom({ stack, arena }: Workspace, reserve = 0): Room {
  return (bytes) => (stack.free - bytes > reserve ? { views: arena, start: stack.take(bytes) } : ownRoom(bytes));
}

export function deskIn({ files }: Workspace, room: Room): Desk {
  return {
    files,
    ints(length: number): Int32Array {
      const { views, start } = room(4 * length);
      return views.intsAt(start, length);
    },
    doubles(length: number): Float64Array {
      const { views, start } = room(8 * length);
      return views.doublesAt(start, length);
    },
  };
}

/** Clears the thread's stack, which ends the desk before. */
export function freshDesk(workspace: Workspace): Desk {
  workspace.stack.clear();
  return deskIn(workspace, stackRoom(workspace));
}
