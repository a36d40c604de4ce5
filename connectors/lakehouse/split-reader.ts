import type { Batch, Split, SplitReader } from '../../src/table/source.js';
import { readEach } from '../bytes/read-each.js';
import { joinBatches } from '../parquet/join-batches.js';
import { PartReaders } from '../parquet/split-reader.js';
import { filterBatch, pickRows } from '../where/filter-batch.js';
import { FilePlanner, type RowFilter, rowFilter } from './file-planner.js';
import { LiveRows } from './live-rows.js';
import { readProjected } from './projection.js';
import type { FileGroup, TableSplit } from './split.js';
import { damaged } from './storage.js';

class TableReader implements SplitReader {
  private readonly readers: PartReaders;
  private readonly liveRows: LiveRows;
  private last: { key: string; planner: FilePlanner } | undefined;

  constructor(private readonly signal: AbortSignal | undefined) {
    this.readers = new PartReaders(signal);
    this.liveRows = new LiveRows(signal);
  }

  async read(anySplit: Split, columns: readonly string[]): Promise<Batch> {
    const split = anySplit as TableSplit | FileGroup;
    const { where } = split;
    const filter = where && rowFilter(where.text, where.columns);
    const parts = 'files' in split ? await this.partsOf(split, filter) : [split];
    const readPart = (reader: SplitReader, part: TableSplit): Promise<Batch> => {
      const tested = [...(part.deletes?.equality?.flatMap((file) => file.columns) ?? []), ...(where?.columns ?? [])];
      return readProjected(reader, part, [...new Set(tested.map(({ name }) => name)), ...columns]);
    };
    const batches: Batch[] = [];
    for await (const [stored, part] of this.readers.read(parts, readPart))
      batches.push(part.deletes ? pickRows(stored, await this.liveRows.of(stored, part, part.deletes)) : stored);
    const batch = joinBatches(batches);
    return filter ? filterBatch(batch, filter.condition) : batch;
  }

  close(): Promise<void> {
    return this.readers.close();
  }

  private async partsOf({ files, columns, where }: FileGroup, filter: RowFilter | undefined): Promise<TableSplit[]> {
    const key = JSON.stringify([columns, where]);
    if (this.last?.key !== key) this.last = { key, planner: new FilePlanner(columns, filter, this.signal) };
    const { planner } = this.last;
    const parts: TableSplit[] = [];
    for await (const [{ splits, rows }, file] of readEach(files, true, (file) => planner.plan(file))) {
      if (rows !== file.rows)
        throw damaged(file.location, `it has ${rows} rows, and its table's log says ${file.rows}`);
      parts.push(...splits);
    }
    return parts;
  }
}

/** Reads the splits of a Delta or Iceberg table, on any thread or machine. A batch may have no rows. */
export const createTableReader = ({ signal }: { signal?: AbortSignal }): SplitReader => new TableReader(signal);
