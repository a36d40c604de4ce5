import { type JoinedEntries, sortingFile } from '../covariates/entry-columns.js';
import { bucketBitsFor } from '../covariates/join-bucket.js';
import type { Chunk } from '../covariates/shuffle.js';
import { chooseCovariates } from '../design/choose-covariates.js';
import type { Layout } from '../design/layout.js';
import { InputError } from '../errors.js';
import type { JobControl } from '../progress.js';
import { type EntrySource, joinEntries, readEntries } from './join-entries.js';
import type { Runs } from './run-format.js';
import type { TaskRunner } from './tasks.js';

export interface JoinedCovariates extends JoinedEntries {
  entries: number;
  /** To be removed once the blocks are written. */
  files: string[];
}

/** Reads the long table, and sends each entry to the partition of its row. */
export async function joinCovariates(
  table: EntrySource,
  layout: Layout,
  { runs, partitionBits, rows }: Runs,
  runner: TaskRunner,
  control: JobControl,
  warnings: string[],
): Promise<JoinedCovariates> {
  const bucketBits = bucketBitsFor(rows);
  const read = await readEntries(table, { bucketBits }, runner, control);
  if (read.ids.length === 0) throw new InputError('The --covariates have no entries. Check the step that made them.');
  warnings.push(...table.source.warnings);
  const ids = chooseCovariates(read.ids, layout.covariates as NonNullable<Layout['covariates']>, warnings);

  const partitions = Array.from({ length: 2 ** partitionBits }, (_, partition) => partition);
  const placed: Chunk[][] = [];
  await runner.runTasks('place', { layout, runs, partitionBits, bucketBits }, partitions, (chunks, partition) => {
    placed[partition] = chunks;
  });
  const places = placed.flat();
  const job = { places, entries: read.chunks, partitions: partitions.length, ids, missing: layout.missing };
  const join = await joinEntries(job, bucketBits, runner, control);
  if (join.matched === 0 && join.warnings.length > 0)
    throw new InputError('No rowId of the --covariates is in the data. Check that both come from the same study.');
  warnings.push(...join.warnings);
  const files = new Set([...read.chunks, ...places, ...join.chunks].map(({ file }) => file));
  return { chunks: join.chunks, ids, entries: join.matched, files: [...files, ...partitions.map(sortingFile)] };
}
