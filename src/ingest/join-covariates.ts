import { type JoinedEntries, sortingFile } from '../covariates/entry-columns.js';
import { columnsOfKeys, sortedIds } from '../covariates/id-catalog.js';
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
  textIds: boolean;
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
  if (read.catalog.keys.size === 0)
    throw new InputError('The --covariates have no entries. Check the step that made them.');
  warnings.push(...table.source.warnings);
  const named = read.catalog.name(layout.covariates?.textIds, warnings);
  const { textIds } = named;
  const ids = chooseCovariates(sortedIds(named.byKey), textIds, layout, warnings);
  const columns = { ids, keys: read.catalog.keys.ids(), columns: columnsOfKeys(named, ids) };

  const partitions = Array.from({ length: 2 ** partitionBits }, (_, partition) => partition);
  const placed: Chunk[][] = [];
  await runner.runTasks('place', { layout, runs, partitionBits, bucketBits }, partitions, (chunks, partition) => {
    placed[partition] = chunks;
  });
  const places = placed.flat();
  const job = { places, entries: read.chunks, partitions: partitions.length, ...columns, missing: layout.missing };
  const join = await joinEntries(job, bucketBits, runner, control);
  if (join.matched === 0 && join.warnings.length > 0)
    throw new InputError('No rowId of the --covariates is in the data. Check that both come from the same study.');
  warnings.push(...join.warnings);
  const files = new Set([...read.chunks, ...places, ...join.chunks].map(({ file }) => file));
  return {
    chunks: join.chunks,
    ids,
    textIds,
    entries: join.matched,
    files: [...files, ...partitions.map(sortingFile)],
  };
}
