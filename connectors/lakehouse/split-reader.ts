import type { Batch, Split, SplitReader } from '../../src/table/source.js';
import { createSplitReader } from '../parquet/split-reader.js';
import { compileFilter } from '../where/condition.js';
import { filterBatch, pickRows } from '../where/filter-batch.js';
import { LiveRows } from './live-rows.js';
import { readProjected } from './projection.js';
import type { TableSplit } from './split.js';

/** Reads the splits of a Delta or Iceberg table, on any thread or machine. A batch may have no rows. */
export function createTableReader({ signal }: { signal?: AbortSignal }): SplitReader {
  const parquet = createSplitReader({ signal });
  const liveRows = new LiveRows(signal);
  return {
    async read(anySplit: Split, columns: readonly string[]): Promise<Batch> {
      const split = anySplit as TableSplit;
      const { deletes, where } = split;
      const tested = [...(deletes?.equality?.flatMap((file) => file.columns) ?? []), ...(where?.fields ?? [])];
      const stored = await readProjected(parquet, split, [...new Set(tested.map(({ name }) => name)), ...columns]);
      const live = deletes ? pickRows(stored, await liveRows.of(stored, split, deletes)) : stored;
      return where ? filterBatch(live, compileFilter(where.text, where.fields).condition) : live;
    },
    close: (): Promise<void> => parquet.close(),
  };
}
