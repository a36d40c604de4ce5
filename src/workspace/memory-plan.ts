import { availableParallelism } from 'node:os';
import { InputError } from '../errors.js';
import type { Region } from '../kernels/allocators.js';
import { alignUp, FIRST_FREE_ADDRESS } from '../kernels/arena.js';
import { MB } from '../system/byte-size.js';

export const MIN_MEMORY = 256 * MB;

/** Node itself, the loaded code, and garbage that waits to be collected. */
const PROCESS_BYTES = 100 * MB;
/** A thread's own heap, its reader's buffers and the part of its working space that it touches. */
const THREAD_BYTES = 70 * MB;
/** Address space. Only extreme sets touch more than half of it. */
const STACK_BYTES = 40 * MB;
/** WebAssembly addresses have 32 bits. */
const MAX_ARENA_BYTES = 4200 * MB;
const MAX_SOLVER_BYTES = 1000 * MB;
const SOLVER_SHARE = 0.2;
/** The solver keeps about half as much again outside the arena. */
const SOLVER_OVERHEAD = 1.5;
const MAX_THREADS = 32;
const CONTROL_BYTES = 1_048_576;

/** How a budget is shared out, and where each share lies in the WebAssembly memory. */
export interface MemoryPlan {
  threads: number;
  /** For coordinating the threads. */
  control: Region;
  stacks: Region[];
  /** The solver's choices depend on its size, so that follows from the budget alone and never from the threads. */
  solver: Region;
  /** For blocks of data. */
  data: Region;
}

/** The least budget under which a source may hold `bytes`: the solver's share is idle while the data are read. */
export const budgetToHold = (bytes: number): number => PROCESS_BYTES + bytes / (SOLVER_SHARE * SOLVER_OVERHEAD);

/** Gives fewer threads than were asked for where the budget cannot hold them. */
export function planMemory(budget: number, wantedThreads: number = availableParallelism()): MemoryPlan {
  if (budget < MIN_MEMORY) throw new InputError(`--memory must be at least ${MIN_MEMORY / MB}MB.`);
  const solverBytes = Math.min(MAX_SOLVER_BYTES, SOLVER_SHARE * (budget - PROCESS_BYTES));
  const shared = budget - PROCESS_BYTES - SOLVER_OVERHEAD * solverBytes;
  const threads = Math.max(1, Math.min(wantedThreads, MAX_THREADS, Math.floor((0.75 * shared) / THREAD_BYTES)));

  let next = FIRST_FREE_ADDRESS;
  const take = (bytes: number): Region => {
    const start = next;
    next += alignUp(bytes, 4096);
    return { start, end: next };
  };
  const control = take(CONTROL_BYTES);
  const solver = take(solverBytes);
  const stacks = Array.from({ length: threads }, () => take(STACK_BYTES));
  return {
    threads,
    control,
    stacks,
    solver,
    data: take(Math.min(shared - threads * THREAD_BYTES, MAX_ARENA_BYTES - next)),
  };
}
