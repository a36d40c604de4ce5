import {
  type BroadcastEntries,
  type BroadcastJob,
  BroadcastJoiner,
  threadIdReader,
} from '../covariates/broadcast-join.js';
import { IdCatalog } from '../covariates/id-catalog.js';
import type { JoinJob } from '../covariates/join-bucket.js';
import { JoinTally } from '../covariates/join-tally.js';
import { type EntryColumnNames, type EntryJob, EntryWriter, type ReadEntries } from '../covariates/read-entries.js';
import type { Chunk } from '../covariates/shuffle.js';
import { InputError } from '../errors.js';
import type { JobControl } from '../progress.js';
import { type Batch, MAX_BATCH_ROWS, type Source, type Split } from '../table/source.js';
import { resetScratch } from '../workspace/task-scratch.js';
import type { EntryTask, TaskRunner } from './tasks.js';

// Two ways to send entries to their rows' partitions. A broadcast join looks each row up as the entries are read. An
// external hash join first divides the entries, and the places of rows, by the hash of the row id.

/** The long table. */
export interface EntrySource {
  source: Source;
  columns: EntryColumnNames;
}

/** A table with more entries is worth other threads. */
export const TASK_ENTRIES = 500_000;

function tasksOf(splits: readonly Split[]): EntryTask[] {
  const tasks: EntryTask[] = [];
  let entries = Infinity;
  for (const split of splits) {
    if (entries + split.rows > TASK_ENTRIES) {
      tasks.push({ splits: [], file: `entries-${tasks.length}` });
      entries = 0;
    }
    tasks[tasks.length - 1].splits.push(split);
    entries += split.rows;
  }
  return tasks;
}

interface Reading<Result> {
  inTasks(tasks: EntryTask[], onResult: (result: Result, task: number) => void): Promise<void>;
  /** For a table with no splits: on a cluster's workers, or else on this thread. */
  inFiles?: () => AsyncIterable<[Result & { entries: number }, number]> | undefined;
  here(): { add(batch: Batch): Promise<void>; finish(): Result };
  keep(result: Result, task: number): void;
}

/** Reads the long table once. */
async function readTable<Result>(
  { source, columns }: EntrySource,
  reading: Reading<Result>,
  runner: TaskRunner,
  { onProgress }: JobControl,
): Promise<void> {
  let done = 0;
  const advance = (entries: number): void => {
    done += entries;
    onProgress?.({ stage: 'covariates', done, total: source.estimatedRows && Math.max(done, source.estimatedRows) });
  };
  const splits = await source.splits?.();
  const files = splits ? undefined : reading.inFiles?.();
  if (splits) {
    const tasks = tasksOf(splits);
    if (tasks.length > 1) runner.startWorkers();
    await reading.inTasks(tasks, (result, task) => {
      reading.keep(result, task);
      advance(tasks[task].splits.reduce((sum, split) => sum + split.rows, 0));
    });
  } else if (files) {
    for await (const [result, task] of files) {
      reading.keep(result, task);
      advance(result.entries);
    }
  } else {
    const writer = reading.here();
    for await (const batch of source.batches(columns)) {
      if (batch.rows > MAX_BATCH_ROWS)
        throw new InputError(`A batch has ${batch.rows} rows, and the limit is ${MAX_BATCH_ROWS}.`);
      if (batch.rows > 0) await writer.add(batch);
      advance(batch.rows);
      if (done > TASK_ENTRIES) runner.startWorkers();
      await runner.yieldTurn();
    }
    reading.keep(writer.finish(), 0);
  }
}

/** What one thread has joined, and the catalog's number for each of its own. */
interface ThreadEntries {
  chunks: Chunk[];
  numbers: number[];
}

export async function broadcastEntries(
  table: EntrySource,
  rows: Omit<BroadcastJob, 'columns'>,
  runner: TaskRunner,
  control: JobControl,
): Promise<{ threads: ThreadEntries[]; catalog: IdCatalog; tally: JoinTally }> {
  const job = { ...rows, columns: table.columns };
  const [catalog, tally] = [new IdCatalog(), new JoinTally()];
  const threads = new Map<number, ThreadEntries>();
  const reading: Reading<BroadcastEntries> = {
    inTasks: (tasks, onResult) => runner.runTasks('broadcast', job, tasks, onResult),
    here: () => new BroadcastJoiner(runner.workspace, job, threadIdReader(runner.workspace, job), 'entries'),
    keep(joined: BroadcastEntries, task: number): void {
      const own = threads.get(joined.thread) ?? { chunks: [], numbers: [] };
      threads.set(joined.thread, own);
      for (const chunk of joined.chunks) own.chunks.push(chunk);
      for (const number of catalog.add(joined.ids)) own.numbers.push(number);
      tally.add(joined, task, own.numbers);
    },
  };
  await readTable(table, reading, runner, control);
  return { threads: [...threads.values()], catalog, tally };
}

/** The first half of the external join. */
export async function readEntries(
  table: EntrySource,
  choice: Omit<EntryJob, 'columns'>,
  runner: TaskRunner,
  control: JobControl,
): Promise<{ chunks: Chunk[]; catalog: IdCatalog }> {
  const job = { ...choice, columns: table.columns };
  const catalog = new IdCatalog();
  const chunks: Chunk[][] = [];
  const reading: Reading<ReadEntries> = {
    inTasks: (tasks, onResult) => runner.runTasks('entries', job, tasks, onResult),
    inFiles: () => runner.readEntryFiles?.(job),
    here: () => new EntryWriter(resetScratch(runner.workspace), job, 'entries'),
    keep(read: ReadEntries, task: number): void {
      chunks[task] = read.chunks;
      for (const found of read.ids) catalog.add(found);
    },
  };
  await readTable(table, reading, runner, control);
  return { chunks: chunks.flat(), catalog };
}

/** Its second half. `ids` has each column's. */
export async function joinEntries(
  job: JoinJob,
  ids: readonly string[],
  bucketBits: number,
  runner: TaskRunner,
  { onProgress }: JobControl,
): Promise<{ chunks: Chunk[]; matched: number; warnings: string[] }> {
  const buckets = Array.from({ length: 2 ** bucketBits }, (_, bucket) => bucket);
  const chunks: Chunk[][] = [];
  const tally = new JoinTally();
  let done = 0;
  await runner.runTasks('join', job, buckets, (joined, bucket) => {
    chunks[bucket] = joined.chunks;
    tally.add(joined, bucket);
    onProgress?.({ stage: 'join', done: ++done, total: buckets.length });
  });
  return { chunks: chunks.flat(), ...tally.conclude(ids, (column) => column) };
}
