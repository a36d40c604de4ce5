import { EntryColumns, type JoinedEntries } from '../covariates/entry-columns.js';
import { columnsOfKeys } from '../covariates/id-catalog.js';
import { idText } from '../covariates/id-table.js';
import { addPlace } from '../covariates/row-index.js';
import { type Chunk, ShuffleWriter } from '../covariates/shuffle.js';
import { readIds } from '../design/read-ids.js';
import type { JobControl } from '../progress.js';
import type { NumberColumn, SparseColumn } from '../table/column.js';
import type { Batch } from '../table/source.js';
import { resetScratch } from '../workspace/task-scratch.js';
import type { Workspace } from '../workspace/workspace.js';
import { type EntrySource, joinEntries, readEntries } from './join-entries.js';
import type { TaskRunner } from './tasks.js';

// Joins long covariates to rows that must keep their order, as in scoring. Each batch is one partition of the join.

/** A batch's row ids: two words for each row, and the rows that have none, which rise. */
export interface BatchIds {
  words: Int32Array;
  gaps: Set<number>;
}

const rowIdOf = ({ words }: BatchIds, row: number): string => idText(words[2 * row], words[2 * row + 1]);

export async function idsOfBatch(batch: Batch, name: string): Promise<BatchIds> {
  const ids: BatchIds = { words: new Int32Array(2 * batch.rows), gaps: new Set() };
  await readIds(batch, name, ids.words, (row) => ids.gaps.add(row));
  return ids;
}

/** Where the rows of all the batches are, in buckets by their ids. */
export interface Places {
  places: Chunk[];
  partitions: number;
  bucketBits: number;
}

export const placeWriter = (workspace: Workspace, file: string, bucketBits: number): ShuffleWriter =>
  new ShuffleWriter(resetScratch(workspace), file, 2 ** bucketBits, 4);

export function placeBatch(
  writer: ShuffleWriter,
  bucketBits: number,
  { words, gaps }: BatchIds,
  partition: number,
): void {
  for (let row = 0; 2 * row < words.length; row++)
    if (!gaps.has(row)) addPlace(writer, bucketBits, words[2 * row], words[2 * row + 1], partition, row);
}

/** The covariates of a model that have a coefficient, and whether its ids are text. */
export interface WantedIds {
  ids: readonly string[];
  textIds: boolean;
}

/** Joins the entries of the wanted covariates to the batches. */
export async function joinToBatches(
  table: EntrySource,
  { ids, textIds }: WantedIds,
  { places, partitions, bucketBits }: Places,
  runner: TaskRunner,
  control: JobControl,
): Promise<JoinedEntries & { warnings: string[] }> {
  const { chunks: entries, catalog } = await readEntries(table, { bucketBits, only: ids }, runner, control);
  const warnings = [...table.source.warnings];
  const columns = columnsOfKeys(catalog.name(textIds, warnings), ids);
  const job = { places, entries, partitions, keys: catalog.keys.ids(), columns, missing: 'drop' as const };
  const join = await joinEntries(job, ids, bucketBits, runner, control);
  warnings.push(...join.warnings);
  if (columns.every((column) => column < 0))
    warnings.push("The --covariates have no entry for any of the model's covariates.");
  return { parts: [{ chunks: join.chunks }], ids, warnings };
}

/** One batch's covariates as columns, each valid until the next. A row with no id has missing values. */
export class BatchCovariates {
  private readonly entries: EntryColumns;
  private readonly values: Float64Array;
  private readonly rows: Uint32Array;

  /** Reuses the thread's stack, so the previous batch's covariates become invalid. */
  constructor(
    { workspace }: TaskRunner,
    joined: JoinedEntries,
    partition: number,
    private readonly ids: BatchIds,
  ) {
    const scratch = resetScratch(workspace);
    const count = ids.words.length / 2;
    const { buffer, byteOffset } = scratch.ints(count);
    this.rows = new Uint32Array(buffer, byteOffset, count);
    this.values = scratch.doubles(count);
    this.entries = new EntryColumns(workspace, joined, partition, count, (row) => rowIdOf(ids, row));
  }

  /** The batch, in which `numbers` also gives covariates. `columnOf` has each one's place in the join, by `covariateColumn`. */
  beside(own: Pick<Batch, 'numbers' | 'text' | 'exact'>, columnOf: ReadonlyMap<string, number>): Batch {
    const { ids } = this;
    return {
      rows: ids.words.length / 2,
      numbers: async (name: string): Promise<NumberColumn> =>
        columnOf.has(name) ? this.column(columnOf.get(name) as number) : own.numbers(name),
      text: own.text.bind(own),
      exact: own.exact.bind(own),
      locate: (row: number): string => (ids.gaps.has(row) ? 'a row with no rowId' : `rowId ${rowIdOf(ids, row)}`),
    };
  }

  private column(column: number): SparseColumn {
    const { entries, rows, values } = this;
    entries.seek(column);
    let found = 0;
    let k = entries.first;
    const copyBelow = (limit: number): void => {
      for (; k < entries.end && entries.rows[k] < limit; k++, found++) {
        rows[found] = entries.rows[k];
        values[found] = entries.values?.[k] ?? 1;
      }
    };
    for (const gap of this.ids.gaps) {
      copyBelow(gap);
      rows[found] = gap;
      values[found++] = Number.NaN;
    }
    copyBelow(rows.length);
    const listed = { rows: rows.subarray(0, found), values: values.subarray(0, found) };
    return { type: 'sparse', length: rows.length, ...listed, unjoined: this.ids.gaps };
  }

  close(): void {
    this.entries.close();
  }
}
