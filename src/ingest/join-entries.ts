import { IdCatalog } from '../covariates/id-catalog.js';
import type { JoinJob } from '../covariates/join-bucket.js';
import { type EntryColumnNames, type EntryJob, EntryWriter, type ReadEntries } from '../covariates/read-entries.js';
import type { Chunk } from '../covariates/shuffle.js';
import { InputError } from '../errors.js';
import type { JobControl } from '../progress.js';
import { grouped } from '../system/plural.js';
import { MAX_BATCH_ROWS, type Source, type Split } from '../table/source.js';
import { resetScratch } from '../workspace/task-scratch.js';
import type { TaskRunner } from './tasks.js';

// An external hash join. Entries, and the places of rows, are divided by the hash of the row id. Each bucket then
// sends its entries on to their rows' partitions, where they are sorted by covariate.

/** The long table. */
export interface EntrySource {
  source: Source;
  columns: EntryColumnNames;
}

const TASK_ENTRIES = 500_000;

function bundle(splits: readonly Split[]): Split[][] {
  const bundles: Split[][] = [];
  let entries = Infinity;
  for (const split of splits) {
    if (entries + split.rows > TASK_ENTRIES) {
      bundles.push([]);
      entries = 0;
    }
    bundles[bundles.length - 1].push(split);
    entries += split.rows;
  }
  return bundles;
}

/** Reads the long table once. */
export async function readEntries(
  { source, columns }: EntrySource,
  choice: Omit<EntryJob, 'columns'>,
  runner: TaskRunner,
  { onProgress }: JobControl,
): Promise<{ chunks: Chunk[]; catalog: IdCatalog }> {
  const job = { ...choice, columns };
  const catalog = new IdCatalog();
  const chunks: Chunk[][] = [];
  const keep = (read: ReadEntries, index: number): void => {
    chunks[index] = read.chunks;
    for (const found of read.ids) catalog.add(found);
  };
  let done = 0;
  const advance = (entries: number): void => {
    done += entries;
    onProgress?.({ stage: 'covariates', done, total: source.estimatedRows && Math.max(done, source.estimatedRows) });
  };
  const splits = await source.splits?.();
  if (splits) {
    const tasks = bundle(splits).map((some, index) => ({ splits: some, file: `entries-${index}` }));
    if (tasks.length > 1) runner.startWorkers();
    await runner.runTasks('entries', job, tasks, (read, index) => {
      keep(read, index);
      advance(tasks[index].splits.reduce((sum, split) => sum + split.rows, 0));
    });
  } else if (runner.readEntryFiles) {
    for await (const [read, index] of runner.readEntryFiles(job)) {
      keep(read, index);
      advance(read.entries);
    }
  } else {
    const writer = new EntryWriter(resetScratch(runner.workspace), job, 'entries');
    for await (const batch of source.batches(columns)) {
      if (batch.rows > MAX_BATCH_ROWS)
        throw new InputError(`A batch has ${batch.rows} rows, and the limit is ${MAX_BATCH_ROWS}.`);
      if (batch.rows > 0) await writer.add(batch);
      advance(batch.rows);
      if (done > TASK_ENTRIES) runner.startWorkers();
      await runner.yieldTurn();
    }
    keep(writer.finish(), 0);
  }
  return { chunks: chunks.flat(), catalog };
}

export interface Join {
  chunks: Chunk[];
  matched: number;
  warnings: string[];
}

export async function joinEntries(
  job: JoinJob,
  bucketBits: number,
  runner: TaskRunner,
  { onProgress }: JobControl,
): Promise<Join> {
  const buckets = Array.from({ length: 2 ** bucketBits }, (_, bucket) => bucket);
  const chunks: Chunk[][] = [];
  let [matched, unknown, done] = [0, 0, 0];
  let example: bigint | undefined;
  await runner.runTasks('join', job, buckets, (joined, bucket) => {
    chunks[bucket] = joined.chunks;
    matched += joined.matched;
    unknown += joined.unknown;
    if (joined.example !== undefined && (example === undefined || joined.example < example)) example = joined.example;
    onProgress?.({ stage: 'join', done: ++done, total: buckets.length });
  });
  const warning = `Ignored ${grouped(unknown)} of ${grouped(unknown + matched)} covariate entries, whose rowId is not in the data, such as ${example}.`;
  return { chunks: chunks.flat(), matched, warnings: unknown > 0 ? [warning] : [] };
}
