import { readIds } from '../design/read-ids.js';
import { type Region, SharedSpace } from '../kernels/allocators.js';
import type { Address } from '../kernels/kernels.js';
import { denseValues } from '../table/column.js';
import { type Batch, MAX_BATCH_ROWS } from '../table/source.js';
import { resetScratch } from '../workspace/task-scratch.js';
import type { Workspace } from '../workspace/workspace.js';
import { EntryRouter, type RoutedEntries } from './entry-router.js';
import { checkDistinct, type FoundIds, IdReader, MAX_KEYS } from './id-reader.js';
import { KEY_CACHE_BYTES, KeyCache } from './key-cache.js';
import { type EntryColumnNames, refuseGaps } from './read-entries.js';
import { indexWords, loadRowIndex, type RowIndex } from './row-index.js';
import { type Chunk, ShuffleReader, ShuffleWriter } from './shuffle.js';

// Where an index of all the rows fits in shared memory, each thread joins its entries as it reads them. The index, and
// as many of the joined entries as fit, borrow the solver's memory, which is idle until the store is built.

export interface BroadcastJob {
  columns: EntryColumnNames;
  partitions: number;
  missing: 'drop' | 'error' | 'impute';
  index: RowIndex;
  /** Where the threads' `KeyCache`s start. */
  caches: Address;
  /** For the joined entries. */
  space: Region;
}

/** Each thread numbers the covariates in its own way, and keeps to that for the whole job. */
export interface BroadcastEntries extends RoutedEntries {
  thread: number;
  /** The ids that this task has added to its thread's. */
  ids: FoundIds;
}

export const canBroadcast = ({ plan: { solver, threads } }: Workspace, rows: number): boolean =>
  4 * indexWords(rows) + threads * KEY_CACHE_BYTES <= 0.9 * (solver.end - solver.start);

/** Builds the index from `places`, which have one bucket. */
export function shareRowIndex(
  workspace: Workspace,
  places: Chunk[],
  rows: number,
): Pick<BroadcastJob, 'index' | 'caches' | 'space'> {
  const { arena, plan } = workspace;
  const slots = arena.intsAt(plan.solver.start, indexWords(rows));
  const index = loadRowIndex(arena.kernels, slots, new ShuffleReader(resetScratch(workspace), 4), places, 0);
  const caches = plan.solver.start + slots.byteLength;
  const space = { start: caches + plan.threads * KEY_CACHE_BYTES, end: plan.solver.end };
  const shared = new SharedSpace(arena, space);
  shared.clearLow();
  shared.clearHigh();
  return { index, caches, space };
}

export const threadIdReader = ({ arena, thread }: Workspace, { caches }: BroadcastJob): IdReader =>
  new IdReader(new KeyCache(arena, caches + thread * KEY_CACHE_BYTES));

/** Joins batches of the long table. */
export class BroadcastJoiner {
  private readonly router: EntryRouter;
  private readonly rowIds: Int32Array;
  private readonly numbers: Int32Array;
  private readonly values: Float64Array;
  private readonly idsBefore: number;

  constructor(
    private readonly workspace: Workspace,
    private readonly job: BroadcastJob,
    private readonly ids: IdReader,
    file: string,
  ) {
    const { arena } = workspace;
    const scratch = resetScratch(workspace);
    const space = new SharedSpace(arena, job.space);
    const writer = new ShuffleWriter(scratch, file, job.partitions, 2, (bytes) => space.takeLow(bytes));
    this.router = new EntryRouter(scratch, job.index, writer, job.missing);
    this.rowIds = scratch.ints(2 * MAX_BATCH_ROWS);
    this.numbers = scratch.ints(MAX_BATCH_ROWS);
    this.values = scratch.doubles(MAX_BATCH_ROWS);
    this.idsBefore = ids.table.size;
  }

  async add(batch: Batch): Promise<void> {
    const { ids, rowIds, numbers } = this;
    const [rowId, covariateId, value] = this.job.columns;
    await readIds(batch, rowId, rowIds, refuseGaps(batch, rowId));
    await ids.read(batch, covariateId, numbers, refuseGaps(batch, covariateId));
    checkDistinct(ids.table.size, MAX_KEYS);
    const values = this.values.subarray(0, batch.rows);
    values.set(denseValues(await batch.numbers(value)));
    this.router.add(rowIds, 2, numbers, ids.table.size, values);
  }

  finish(): BroadcastEntries {
    return { ...this.router.finish(), thread: this.workspace.thread, ids: this.ids.found(this.idsBefore) };
  }
}
