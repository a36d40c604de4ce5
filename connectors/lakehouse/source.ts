import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { InputError } from '../../src/errors.js';
import { tightenHeap } from '../../src/system/heap-growth.js';
import type { Field, Source } from '../../src/table/source.js';
import { schemeOf } from '../bytes/location.js';
import { readEach } from '../bytes/read-each.js';
import { partitionRange } from '../dataset/prune-partitions.js';
import { groupFiles } from '../parquet/group-files.js';
import { MAX_SPLITS } from '../parquet/limits.js';
import { splitSource } from '../parquet/split-source.js';
import type { ReadOptions } from '../read-options.js';
import { mayMatch } from '../where/ranges.js';
import { FilePlanner, type RowFilter, rowFilter } from './file-planner.js';
import { ListBudget } from './list-budget.js';
import type { FileGroup, TableSplit } from './split.js';
import { createTableReader } from './split-reader.js';
import type { DataFile, FileFilter, Table, TableColumn } from './table.js';

type SourceOptions = Pick<ReadOptions, 'where' | 'memory' | 'signal'>;

const countFiles = (splits: readonly (TableSplit | FileGroup)[]): number =>
  splits.reduce((sum, split) => sum + ('files' in split ? split.files.length : Number(split.rowInFile === 0)), 0);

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

async function planTable(
  table: Table,
  filter: RowFilter | undefined,
  { memory, signal }: SourceOptions,
): Promise<(TableSplit | FileGroup)[]> {
  const budget = new ListBudget(memory, table.columns.length);
  const files = await table.files(budget, filter && fileFilter(filter));
  budget.check(table.title);
  // By path, so that the rows' order does not depend on when the log was compacted.
  files.sort((a, b) => (a.location < b.location ? -1 : 1));
  const columns = [...table.columns, ...table.droppedColumns];
  const planner = new FilePlanner(columns, filter, signal);
  async function splitsOf(group: DataFile[]): Promise<(TableSplit | FileGroup)[]> {
    if (group.length === 1) return (await planner.plan(group[0])).splits;
    const rows = group.reduce((sum, file) => sum + (file.rows as number), 0);
    const hasDeletes = group.some((file) => file.deletes);
    return [
      { format: 'table', location: group[0].location, rows, hasDeletes, files: group, columns, where: filter?.where },
    ];
  }
  const isRemote = files.some(({ location }) => schemeOf(location) !== 'file');
  const splits: (TableSplit | FileGroup)[] = [];
  try {
    for await (const [some] of readEach([...groupFiles(files, files.length, columns.length)], isRemote, splitsOf)) {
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
export async function tableSource(table: Table, options: SourceOptions): Promise<Source> {
  const { where, signal } = options;
  const { format, version } = table;
  const fields = table.columns.map(
    ({ name, kind, utc }): Field => (utc === undefined ? { name, kind } : { name, kind, utc }),
  );
  const filter = where === undefined ? undefined : rowFilter(where, table.columns);
  // From the start, since V8 would set its limit by the pages of a checkpoint, and keep that for long.
  const splits = await planTable(table, filter, options).finally(tightenHeap());
  return {
    fields,
    ...splitSource(splits, createTableReader({ signal }), countFiles(splits)),
    warnings: [...table.warnings],
    tables: version === undefined ? [] : [{ format, name: basename(table.root), version }],
    async fingerprint(): Promise<string> {
      const hash = createHash('sha256').update(JSON.stringify([format, table.id, version, table.columns, where]));
      // The log of a table that was made again may not tell it from the earlier one.
      for (const split of splits)
        hash.update(
          JSON.stringify('files' in split ? split.files.map((file) => file.location) : [split.location, split.version]),
        );
      return hash.digest('hex');
    },
  };
}
