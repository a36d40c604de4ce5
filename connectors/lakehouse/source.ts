import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { InputError } from '../../src/errors.js';
import type { Batch, Field, Source, Split } from '../../src/table/source.js';
import { schemeOf } from '../bytes/location.js';
import { partitionRange } from '../dataset/prune-partitions.js';
import { MAX_SPLITS } from '../parquet/limits.js';
import { compileFilter } from '../where/condition.js';
import { mayMatch } from '../where/ranges.js';
import { FilePlanner, type RowFilter } from './file-planner.js';
import type { TableSplit } from './split.js';
import { createTableReader } from './split-reader.js';
import { readEach } from './storage.js';
import type { FileFilter, Table, TableColumn } from './table.js';

function rowFilter(text: string, all: readonly Field[], table: Table): RowFilter {
  const { condition, fields } = compileFilter(text, all);
  const columns = table.columns.filter((_, k) => fields.includes(all[k]));
  return { condition, columns, where: { text, fields } };
}

function fileFilter({ condition, columns }: RowFilter): FileFilter {
  const byName = new Map(columns.map((column) => [column.name, column]));
  return {
    columns,
    mayMatch: (constants, rangeOf): boolean =>
      mayMatch(
        condition,
        (field) => partitionRange(constants, field) ?? rangeOf(byName.get(field.name) as TableColumn),
      ),
  };
}

async function planTable(table: Table, filter: RowFilter | undefined, signal?: AbortSignal): Promise<TableSplit[]> {
  const files = await table.files(filter && fileFilter(filter));
  // By path, so that the rows' order does not depend on when the log was compacted.
  files.sort((a, b) => (a.location < b.location ? -1 : 1));
  const planner = new FilePlanner([...table.columns, ...table.droppedColumns], filter, signal);
  const isRemote = files.some(({ location }) => schemeOf(location) !== 'file');
  const splits: TableSplit[] = [];
  try {
    for await (const [some] of readEach(files, isRemote, (file) => planner.splitsOf(file))) {
      for (const split of some) splits.push(split);
      if (splits.length > MAX_SPLITS) throw new InputError(`It has more than ${MAX_SPLITS} row groups. Compact it.`);
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${table.title} cannot be read at version ${table.version}. ${error.message}`, {
      cause: error,
    });
  }
  return splits;
}

/** The rows of a table that meet `where`. It reads the log and the footers of the files that may hold some. */
export async function tableSource(
  table: Table,
  { where, signal }: { where?: string; signal?: AbortSignal },
): Promise<Source> {
  const { format, version } = table;
  const fields = table.columns.map(
    ({ name, kind, utc }): Field => (utc === undefined ? { name, kind } : { name, kind, utc }),
  );
  const splits = await planTable(table, where === undefined ? undefined : rowFilter(where, fields, table), signal);
  const reader = createTableReader({ signal });
  return {
    fields,
    estimatedRows: splits.reduce((sum, split) => sum + split.rows, 0),
    warnings: [...table.warnings],
    tables: version === undefined ? [] : [{ format, name: basename(table.root), version }],
    async *batches(columns: readonly string[]): AsyncIterable<Batch> {
      for (const split of splits) {
        const batch = await reader.read(split, columns);
        if (batch.rows > 0) yield batch;
      }
    },
    splits: async (): Promise<Split[]> => splits,
    async fingerprint(): Promise<string> {
      const hash = createHash('sha256').update(JSON.stringify([format, version, table.columns, where]));
      // A table that is dropped and made again starts its versions again.
      for (const { location, version, constants, deletes } of splits)
        hash.update(JSON.stringify([location, version, constants, deletes?.vector]));
      return hash.digest('hex');
    },
    close: (): Promise<void> => reader.close(),
  };
}
