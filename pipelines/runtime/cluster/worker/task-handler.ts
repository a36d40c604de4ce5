import type * as z from 'zod/mini';
import { filesOfSplit, type TableSplit } from '../../../../connectors/lakehouse/split.js';
import type { ThreadPool } from '../../../../src/passes/threads/thread-pool.js';
import type { FileTable, Piece } from '../pieces.js';
import type { SharedFolder } from '../shared-folder.js';

/** What a map task works with. */
export interface TaskContext {
  pool: ThreadPool;
  /** The threads' working folder, which starts empty. */
  local: string;
  shared: SharedFolder;
  signal: AbortSignal;
}

/** Does one kind of map task. The files that it leaves in the local folder are uploaded to the shared one. */
export interface TaskHandler<Job = never, Input = never> {
  /** The schema of what all inputs share, given the schema of a Layout. */
  job(layout: z.ZodMiniType): z.ZodMiniType;
  /** The schema of one input. */
  input: z.ZodMiniType;
  /** The user's files that it will read, which must lie within the worker's roots. */
  locations?(job: Job, inputs: Input[]): string[];
  /** Copies the working files that it will read from the shared folder. */
  fetch?(context: TaskContext, job: Job, inputs: Input[]): Promise<void>;
  /** One result for each input. */
  run(context: TaskContext, job: Job, inputs: Input[]): Promise<unknown[]>;
}

/** The range [first, end) of inputs that are consecutive numbers. */
export const spanOf = (inputs: number[]): [number, number] => [inputs[0], inputs[0] + inputs.length];

export const locationsOfSplits = (splits: readonly object[]): string[] =>
  splits.flatMap((split) => filesOfSplit(split as TableSplit));

export function locationsOfPieces({ table }: { table?: FileTable }, inputs: readonly { piece: Piece }[]): string[] {
  const files = table?.files.map(({ location }) => location) ?? [];
  return [...files, ...inputs.flatMap(({ piece }) => ('splits' in piece ? locationsOfSplits(piece.splits) : []))];
}
