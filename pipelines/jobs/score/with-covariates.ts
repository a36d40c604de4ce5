import type { Data, ReadOptions } from '../../../connectors/open-source.js';
import { bucketBitsFor } from '../../../src/covariates/join-bucket.js';
import { findOhdsiField } from '../../../src/design/choose-covariates.js';
import {
  BatchCovariates,
  type BatchIds,
  idsOfBatch,
  joinToBatches,
  type Places,
  placeBatch,
  placeWriter,
} from '../../../src/ingest/batch-join.js';
import { covariateColumn } from '../../../src/model/coding.js';
import { ThreadPool } from '../../../src/passes/threads/thread-pool.js';
import type { JobControl } from '../../../src/progress.js';
import { MB } from '../../../src/system/byte-size.js';
import { ScratchFolder } from '../../../src/system/scratch-folder.js';
import type { Column, DenseColumn, NumberColumn, TextColumn } from '../../../src/table/column.js';
import { FieldIndex } from '../../../src/table/find-field.js';
import type { Batch, Source } from '../../../src/table/source.js';
import { MIN_MEMORY, planMemory } from '../../../src/workspace/memory-plan.js';
import { RecordSpill } from '../../../src/workspace/record-spill.js';
import { openCovariates } from '../../runtime/sources/covariates.js';
import { loadSplitReader } from '../../runtime/sources/split-reader.js';
import { HeldBatches } from './held-batches.js';

const HELD_BYTES = 4 * MB;

export interface CovariateReading {
  covariates: Data;
  /** The covariates to join, in the order in which they will be read. */
  ids: readonly string[];
  textIds: boolean;
  /** The source's own columns. */
  columns: readonly string[];
  /** Makes just the reads of those columns that the caller will make of each batch, in the same order. */
  rehearse(batch: Batch): Promise<void>;
  warnings: string[];
}

function recording(batch: Batch, held: HeldBatches): Batch {
  const keep = <Read extends Column>(column: Read): Read => {
    held.add(column);
    return column;
  };
  return {
    rows: batch.rows,
    numbers: (name: string): Promise<NumberColumn> => batch.numbers(name).then(keep),
    text: (name: string): Promise<TextColumn> => batch.text(name).then(keep),
    exact: (name: string, asWritten?: boolean): Promise<Column> => batch.exact(name, asWritten).then(keep),
    locate: (row: number): string => batch.locate(row),
  };
}

async function holdIds(batch: Batch, name: string, held: HeldBatches): Promise<void> {
  const { words, gaps } = await idsOfBatch(batch, name);
  for (const values of [words, Int32Array.from(gaps)]) held.add({ type: 'dense', values });
}

function* heldIds(held: HeldBatches): Iterable<BatchIds> {
  for (const columns of held) {
    const [words, gaps] = columns.map((column) => (column as DenseColumn).values as Int32Array);
    yield { words, gaps: new Set(gaps) };
  }
}

async function placeRows(rowIds: HeldBatches, rows: number, pool: ThreadPool): Promise<Places> {
  const bucketBits = bucketBitsFor(rows);
  const writer = placeWriter(pool.workspace, 'places', bucketBits);
  let partitions = 0;
  for (const ids of heldIds(rowIds)) {
    placeBatch(writer, bucketBits, ids, partitions++);
    await pool.yieldTurn();
  }
  return { places: writer.finish(), partitions, bucketBits };
}

/**
 * The source's batches, in which `numbers` also gives covariates. A row's entries may come last, and a
 * source may be readable only once, so the batches wait on disk until both tables have been read.
 */
export async function* withCovariates(
  source: Source,
  reading: CovariateReading,
  options: ReadOptions & JobControl,
): AsyncIterable<Batch> {
  const { signal, onProgress } = options;
  const rowId = findOhdsiField(new FieldIndex(source.fields), 'rowId', 'the data').name;
  const scratch = new ScratchFolder(options.cacheDir);
  const spill = new RecordSpill(scratch, HELD_BYTES, signal);
  const plan = planMemory(MIN_MEMORY, 1);
  const table = await openCovariates(reading.covariates, options);
  const pool = new ThreadPool({ plan, folder: () => scratch.path, createReader: loadSplitReader, signal });
  try {
    const [held, rowIds] = [new HeldBatches(spill, 1), new HeldBatches(spill, 2)];
    let rows = 0;
    for await (const batch of source.batches([...new Set([rowId, ...reading.columns])])) {
      if (batch.rows === 0) continue;
      await holdIds(batch, rowId, rowIds);
      await reading.rehearse(recording(batch, held));
      rows += batch.rows;
      onProgress?.({ stage: 'read', done: rows, total: source.estimatedRows && Math.max(rows, source.estimatedRows) });
      await pool.yieldTurn();
    }
    const joined = await joinToBatches(table, reading, await placeRows(rowIds, rows, pool), pool, options);
    reading.warnings.push(...joined.warnings);

    const columnOf = new Map(reading.ids.map((id, column) => [covariateColumn(id), column]));
    const replay = held[Symbol.iterator]();
    const next = async <Read extends Column>(): Promise<Read> => replay.next().value[0];
    let partition = 0;
    for (const batchIds of heldIds(rowIds)) {
      const covariates = new BatchCovariates(pool, joined, partition++, batchIds);
      yield covariates.beside({ numbers: next, text: next, exact: next }, columnOf);
      covariates.close();
    }
  } finally {
    await pool.close();
    await table.source.close();
    spill.close();
    scratch.remove();
  }
}
