import type * as z from 'zod/mini';
import type { ThreadPool } from '../../../../src/passes/threads/thread-pool.js';
import type { FileTable, Piece } from '../pieces.js';
import type { SharedFolder } from '../shared-folder.js';

/** What a map task works with. */
export interface TaskContext {
  pool: ThreadPool;
  /** The pool's files, which start empty. */
  local: string;
  shared: SharedFolder;
  signal: AbortSignal;
}

/** One kind of work that needs no shard. What it leaves in the local folder goes to the shared one. */
export interface TaskHandler<Job = never, Input = never> {
  /** `layout` is the schema of a Layout. */
  job(layout: z.ZodMiniType): z.ZodMiniType;
  input: z.ZodMiniType;
  /** The data that it reads. */
  locations?(job: Job, inputs: Input[]): string[];
  /** Brings in the working files that it reads. */
  fetch?(context: TaskContext, job: Job, inputs: Input[]): Promise<void>;
  /** One result for each input. */
  run(context: TaskContext, job: Job, inputs: Input[]): Promise<unknown[]>;
}

/** Numbered inputs are consecutive. */
export const spanOf = (inputs: number[]): [number, number] => [inputs[0], inputs[0] + inputs.length];

export const locationsOfSplits = (splits: readonly object[]): string[] =>
  splits.map((split) => Reflect.get(split, 'location'));

export function locationsOfPieces({ table }: { table?: FileTable }, inputs: readonly { piece: Piece }[]): string[] {
  const files = table?.files.map(({ location }) => location) ?? [];
  return [...files, ...inputs.flatMap(({ piece }) => ('splits' in piece ? locationsOfSplits(piece.splits) : []))];
}
