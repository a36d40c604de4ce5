import {
  type BroadcastEntries,
  type BroadcastJob,
  BroadcastJoiner,
  threadIdReader,
} from '../covariates/broadcast-join.js';
import type { RoutedEntries } from '../covariates/entry-router.js';
import type { IdReader } from '../covariates/id-reader.js';
import { type JoinJob, joinBucket } from '../covariates/join-bucket.js';
import { type EntryJob, EntryWriter, type ReadEntries } from '../covariates/read-entries.js';
import type { Chunk } from '../covariates/shuffle.js';
import { columnsRead, type Layout } from '../design/layout.js';
import type { JobControl } from '../progress.js';
import type { Split, SplitReader } from '../table/source.js';
import { resetScratch } from '../workspace/task-scratch.js';
import type { Workspace } from '../workspace/workspace.js';
import { type BuiltPartition, buildPartition } from './build-partition.js';
import type { GroupingJob } from './grouping-job.js';
import { type PlacingJob, placeRows } from './place-rows.js';
import type { Runs } from './run-format.js';
import { type Survey, type SurveyJob, surveyPartition } from './survey.js';
import { type HashMemo, type RunTask, type WrittenPart, writeRunPart } from './write-run.js';

export interface TaskContext {
  workspace: Workspace;
  splitReader(): Promise<SplitReader>;
  /** The key hashes of the split that this thread last read some columns of, so that they need not be made again. */
  lastSplit?: HashMemo & { split: Split };
  /** The covariates that this thread has met in a broadcast join. */
  covariateIds?: IdReader;
}

/** Some of the long table of covariates, and the file for what is made of it. */
export interface EntryTask {
  splits: Split[];
  file: string;
}

/** The work of building a store, in pieces that any thread can do. Each takes what its whole job shares, and its own input. */
export const storeTasks = {
  async read(context: TaskContext, layout: Layout, task: RunTask & { split: Split }): Promise<WrittenPart> {
    const reader = await context.splitReader();
    const batch = await reader.read(task.split, columnsRead(layout, layout.inputs.slice(task.from, task.to)));
    const isShare = task.to - task.from < layout.inputs.length;
    if (context.lastSplit?.split !== task.split) context.lastSplit = isShare ? { split: task.split } : undefined;
    return writeRunPart(context.workspace, layout, batch, task, context.lastSplit);
  },

  async entries(context: TaskContext, job: EntryJob, task: EntryTask): Promise<ReadEntries> {
    const reader = await context.splitReader();
    const writer = new EntryWriter(resetScratch(context.workspace), job, task.file);
    for (const split of task.splits) await writer.add(await reader.read(split, job.columns));
    return writer.finish();
  },

  async broadcast(context: TaskContext, job: BroadcastJob, task: EntryTask): Promise<BroadcastEntries> {
    const reader = await context.splitReader();
    context.covariateIds ??= threadIdReader(context.workspace, job);
    const joiner = new BroadcastJoiner(context.workspace, job, context.covariateIds, task.file);
    for (const split of task.splits) await joiner.add(await reader.read(split, job.columns));
    return joiner.finish();
  },

  async place(context: TaskContext, job: PlacingJob, partition: number): Promise<Chunk[]> {
    return placeRows(context.workspace, job, partition);
  },

  async join(context: TaskContext, job: JoinJob, bucket: number): Promise<RoutedEntries> {
    return joinBucket(resetScratch(context.workspace), job, bucket);
  },

  async survey(context: TaskContext, job: SurveyJob, partition: number): Promise<Survey> {
    return surveyPartition(context.workspace, job, partition);
  },

  async group(context: TaskContext, job: GroupingJob, partition: number): Promise<BuiltPartition> {
    return buildPartition(context.workspace, job, partition);
  },
};

export type TaskName = keyof typeof storeTasks;
export type TaskShared<Name extends TaskName> = Parameters<(typeof storeTasks)[Name]>[1];
export type TaskInput<Name extends TaskName> = Parameters<(typeof storeTasks)[Name]>[2];
export type TaskResult<Name extends TaskName> = Awaited<ReturnType<(typeof storeTasks)[Name]>>;

export interface TaskRunner {
  /** How many tasks can run at once. */
  readonly threads: number;
  /** The blocks will lie on other machines, so this one's memory sets them no limit. */
  readonly isRemote?: boolean;
  /** For work that only this thread can do. */
  readonly workspace: Workspace;
  /** Results come in any order. With several failures, the one of the earliest input is thrown. */
  runTasks<Name extends TaskName>(
    name: Name,
    shared: TaskShared<Name>,
    inputs: readonly TaskInput<Name>[],
    onResult: (result: TaskResult<Name>, index: number) => void,
  ): Promise<void>;
  /** Only on a cluster: has workers read a source that has no splits, and adds what they write to `total`. */
  readUncounted?(layout: Layout, total: Runs, control: JobControl): Promise<void>;
  /** Likewise for a long table of covariates that has no splits. */
  readEntryFiles?(job: EntryJob): AsyncIterable<[ReadEntries & { entries: number }, number]>;
  /** Starts the other threads. Call it once there is enough work to be worth that. */
  startWorkers(): void;
  /** Lets the event loop turn now and then, and throws if the job was cancelled. */
  yieldTurn(): Promise<void>;
  /** Frees what reading held, the runs' files included. */
  endReading(files: readonly string[]): Promise<void>;
}
