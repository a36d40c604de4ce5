import { threadId } from 'node:worker_threads';
import { readIds } from '../design/read-ids.js';
import { type Region, SharedSpace } from '../kernels/allocators.js';
import { denseValues } from '../table/column.js';
import { type Batch, MAX_BATCH_ROWS } from '../table/source.js';
import { resetScratch } from '../workspace/task-scratch.js';
import type { Workspace } from '../workspace/workspace.js';
import { EntryRouter, type RoutedEntries } from './entry-router.js';
import { checkDistinct, type FoundIds, type IdReader, MAX_KEYS } from './id-reader.js';
import { type EntryColumnNames, refuseGaps } from './read-entries.js';
import { indexWords, loadRowIndex } from './row-index.js';
import { type Chunk, ShuffleReader, ShuffleWriter } from './shuffle.js';

// Where an index of all the rows fits in shared memory, each thread joins its entries as it reads them. The index, and
// as many of the joined entries as fit, borrow the solver's memory, which is idle until the store is built.

export interface BroadcastJob {
  columns: EntryColumnNames;
  partitions: number;
  missing: 'drop' | 'error' | 'impute';
  /** Where the `RowIndex` is. */
  index: Region;
  isDense: boolean;
  /** For the joined entries. */
  space: Region;
}

/** Each thread numbers the covariates in its own way, and keeps to that for the whole job. */
export interface BroadcastEntries extends RoutedEntries {
  thread: number;
  /** The ids that this task has added to its thread's. */
  ids: FoundIds;
}

export const canBroadcast = ({ plan: { solver } }: Workspace, rows: number): boolean =>
  4 * indexWords(rows) <= 0.75 * (solver.end - solver.start);

/** Builds the index from `places`, which have one bucket. */
export function shareRowIndex(
  workspace: Workspace,
  places: Chunk[],
  rows: number,
): Pick<BroadcastJob, 'index' | 'isDense' | 'space'> {
  const { arena, plan } = workspace;
  const slots = arena.intsAt(plan.solver.start, indexWords(rows));
  const { isDense } = loadRowIndex(slots, new ShuffleReader(resetScratch(workspace), 4), places, 0);
  const index = { start: plan.solver.start, end: plan.solver.start + slots.byteLength };
  const space = { start: index.end, end: plan.solver.end };
  const shared = new SharedSpace(arena, space);
  shared.clearLow();
  shared.clearHigh();
  return { index, isDense, space };
}

/** Joins batches of the long table. */
export class BroadcastJoiner {
  private readonly router: EntryRouter;
  private readonly rowIds: Int32Array;
  private readonly numbers: Int32Array;
  private readonly idsBefore: number;

  constructor(
    workspace: Workspace,
    private readonly job: BroadcastJob,
    private readonly ids: IdReader,
    file: string,
  ) {
    const { arena } = workspace;
    const scratch = resetScratch(workspace);
    const space = new SharedSpace(arena, job.space);
    const writer = new ShuffleWriter(scratch, file, job.partitions, 2, (bytes) => space.takeLow(bytes));
    const slots = arena.intsAt(job.index.start, (job.index.end - job.index.start) / 4);
    this.router = new EntryRouter({ slots, isDense: job.isDense }, writer, job.missing);
    this.rowIds = scratch.ints(2 * MAX_BATCH_ROWS);
    this.numbers = scratch.ints(MAX_BATCH_ROWS);
    this.idsBefore = ids.table.size;
  }

  async add(batch: Batch): Promise<void> {
    const { ids, rowIds, numbers } = this;
    const [rowId, covariateId, value] = this.job.columns;
    await readIds(batch, rowId, rowIds, refuseGaps(batch, rowId));
    await ids.read(batch, covariateId, numbers, refuseGaps(batch, covariateId));
    checkDistinct(ids.table.size, MAX_KEYS);
    this.router.add(rowIds, 2, numbers, ids.table.size, denseValues(await batch.numbers(value)));
  }

  finish(): BroadcastEntries {
    return { ...this.router.finish(), thread: threadId, ids: this.ids.found(this.idsBefore) };
  }
}
