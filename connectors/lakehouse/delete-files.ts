import { denseValues } from '../../src/table/column.js';
import type { Batch } from '../../src/table/source.js';
import { createSplitReader } from '../parquet/split-reader.js';
import { FilePlanner, type RowFilter } from './file-planner.js';
import { readProjected } from './projection.js';
import { damaged } from './storage.js';
import type { EqualityDeletes, TableColumn } from './table.js';

// Iceberg's delete files, which are Parquet.

/** The columns of a position delete file, with the ids that the format reserves for them. */
export const PATH_COLUMN: TableColumn = {
  name: 'file_path',
  kind: 'text',
  id: 2_147_483_546,
  storedNames: ['file_path'],
};
const ROW_COLUMN: TableColumn = { name: 'pos', kind: 'integer', id: 2_147_483_545, storedNames: ['pos'] };

async function* batchesOf(
  location: string,
  columns: TableColumn[],
  filter: RowFilter | undefined,
  signal: AbortSignal | undefined,
): AsyncGenerator<Batch> {
  const names = columns.map(({ name }) => name);
  const reader = createSplitReader({ signal });
  try {
    const { splits } = await new FilePlanner(columns, filter, signal).plan({ location, constants: [] });
    for (const split of splits) {
      const [absent] = split.projection.absent;
      if (absent) throw damaged(location, `it lacks the column "${absent.name}"`);
      yield await readProjected(reader, split, names);
    }
  } finally {
    await reader.close();
  }
}

/** The data files that a position delete file deletes from. */
export async function readDeletedPaths(location: string, signal: AbortSignal | undefined): Promise<Set<string>> {
  const paths = new Set<string>();
  for await (const batch of batchesOf(location, [PATH_COLUMN], undefined, signal)) {
    for (const path of (await batch.text(PATH_COLUMN.name)).levels) paths.add(path);
  }
  return paths;
}

/** Calls `mark` with the number of each row that a position delete file deletes from the data file `path`. */
export async function readPositions(
  location: string,
  path: string,
  mark: (row: number) => void,
  signal: AbortSignal | undefined,
): Promise<void> {
  const filter: RowFilter = { condition: { type: 'in', field: PATH_COLUMN, sorted: [path] }, columns: [PATH_COLUMN] };
  for await (const batch of batchesOf(location, [PATH_COLUMN, ROW_COLUMN], filter, signal)) {
    const { codes, levels } = await batch.text(PATH_COLUMN.name);
    const isOurs = levels.map((level) => level === path);
    const ours = Uint8Array.from(codes, (code) => Number(isOurs[code]));
    const rows = denseValues(await batch.numbers(ROW_COLUMN.name));
    for (let k = 0; k < batch.rows; k++) {
      if (!(rows[k] >= 0 && rows[k] < 2 ** 32)) throw damaged(location, 'it holds an invalid row number');
      if (ours[k]) mark(rows[k]);
    }
  }
}

/** One text for each row, equal where all the columns are. As the format says, a null equals a null. */
export async function keysOf(batch: Batch, columns: readonly TableColumn[]): Promise<string[]> {
  const keys = new Array<string>(batch.rows).fill('');
  for (const { name } of columns) {
    const { codes, levels } = await batch.text(name);
    const parts = levels.map((level) => JSON.stringify(level));
    for (let row = 0; row < batch.rows; row++) keys[row] += codes[row] < 0 ? '-' : parts[codes[row]];
  }
  return keys;
}

/** The keys of an equality delete file, a batch at a time. */
export async function* readDeletedKeys(
  { location, columns }: EqualityDeletes,
  signal: AbortSignal | undefined,
): AsyncGenerator<string[]> {
  for await (const batch of batchesOf(location, columns, undefined, signal)) yield await keysOf(batch, columns);
}
