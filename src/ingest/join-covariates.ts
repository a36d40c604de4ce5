import { canBroadcast, shareRowIndex } from '../covariates/broadcast-join.js';
import { chunksOf, type JoinedEntries, sortingFile } from '../covariates/entry-columns.js';
import { columnsOfKeys, type IdCatalog } from '../covariates/id-catalog.js';
import { bucketBitsFor } from '../covariates/join-bucket.js';
import { type Chunk, filesOfChunks } from '../covariates/shuffle.js';
import { chooseCovariates } from '../design/choose-covariates.js';
import type { Layout } from '../design/layout.js';
import { InputError } from '../errors.js';
import type { JobControl } from '../progress.js';
import { broadcastEntries, type EntrySource, joinEntries, readEntries } from './join-entries.js';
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
  const isBroadcast = !runner.isRemote && canBroadcast(runner.workspace, rows);
  const bucketBits = isBroadcast ? 0 : bucketBitsFor(rows);
  const partitions = Array.from({ length: 2 ** partitionBits }, (_, partition) => partition);
  const placed: Chunk[][] = [];
  await runner.runTasks('place', { layout, runs, partitionBits, bucketBits }, partitions, (chunks, partition) => {
    placed[partition] = chunks;
  });
  const places = placed.flat();
  const common = { partitions: partitions.length, missing: layout.missing };

  const choose = (catalog: IdCatalog): { ids: string[]; textIds: boolean; columns: Int32Array } => {
    if (catalog.keys.size === 0)
      throw new InputError('The --covariates have no entries. Check the step that made them.');
    warnings.push(...table.source.warnings);
    const named = catalog.name(layout.covariates?.textIds, warnings);
    const ids = chooseCovariates(named.ids, named.textIds, layout, warnings);
    return { ids, textIds: named.textIds, columns: columnsOfKeys(named, ids) };
  };
  const conclude = (
    joined: Omit<JoinedCovariates, 'entries' | 'files'>,
    join: { matched: number; warnings: string[] },
    spent: Chunk[],
  ): JoinedCovariates => {
    if (join.matched === 0 && join.warnings.length > 0)
      throw new InputError('No rowId of the --covariates is in the data. Check that both come from the same study.');
    warnings.push(...join.warnings);
    const files = filesOfChunks(spent.concat(chunksOf(joined))).concat(partitions.map(sortingFile));
    return { ...joined, entries: join.matched, files };
  };

  if (isBroadcast) {
    const job = { ...common, ...shareRowIndex(runner.workspace, places, rows) };
    const { threads, catalog, tally } = await broadcastEntries(table, job, runner, control);
    const { columns, ...chosen } = choose(catalog);
    const parts = threads.map(({ chunks, numbers }) => ({
      chunks,
      columnOf: new Int32Array(numbers.map((number) => columns[number])),
    }));
    const join = tally.conclude(chosen.ids, (number) => columns[number]);
    return conclude({ parts, ...chosen }, join, places);
  }
  const { chunks: entries, catalog } = await readEntries(table, { bucketBits }, runner, control);
  const { columns, ...chosen } = choose(catalog);
  const job = { ...common, places, entries, keys: catalog.keys.ids(), columns };
  const join = await joinEntries(job, chosen.ids, bucketBits, runner, control);
  return conclude({ parts: [{ chunks: join.chunks }], ...chosen }, join, places.concat(entries));
}
