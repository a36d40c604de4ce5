import { InputError } from '../../errors.js';
import type { FamilyRecipe } from '../../families/family.js';
import { storeTasks, type TaskContext, type TaskName } from '../../ingest/tasks.js';
import type { StoreIndex } from '../../store/manifest.js';
import type { StoreSharing } from '../../store/open-block.js';
import type { MemoryPlan } from '../../workspace/memory-plan.js';

export interface ThreadStart {
  memory: WebAssembly.Memory;
  module: WebAssembly.Module;
  plan: MemoryPlan;
  thread: number;
  folder: string;
}

export interface TaskList {
  name: TaskName;
  shared: unknown;
  inputs: readonly unknown[];
  /** The next input that nobody has claimed, in shared memory. */
  next: Int32Array;
}

export type ToThread =
  | ({ type: 'tasks' } & TaskList)
  | { type: 'end-reading' }
  | { type: 'attach'; index: StoreIndex; sharing: StoreSharing; recipe: FamilyRecipe }
  | { type: 'serve'; epoch: number };

export interface Failure {
  message: string;
  stack?: string;
  inputFault: boolean;
}

export type FromThread =
  { type: 'task'; index: number; result?: unknown; failure?: Failure } | { type: 'failed'; failure: Failure };

export function describeFailure(error: unknown): Failure {
  const { message, stack } = error instanceof Error ? error : new Error(String(error));
  return { message, stack, inputFault: error instanceof InputError };
}

export function errorFrom({ message, stack, inputFault }: Failure): Error {
  return Object.assign(inputFault ? new InputError(message) : new Error(message), { stack });
}

export function runTask(context: TaskContext, { name, shared, inputs }: TaskList, index: number): Promise<unknown> {
  return storeTasks[name](context, shared as never, inputs[index] as never);
}
