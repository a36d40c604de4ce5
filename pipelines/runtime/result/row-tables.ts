import { readSmallTable, type SmallColumn } from '../../../connectors/parquet/small-table.js';
import type { TableWriter } from './destination.js';
import type { Layout } from './path-layout.js';
import type { StoredResult } from './read-result.js';

export function writeRows<Row>(
  folder: TableWriter,
  fileName: string,
  layout: Layout<Row>,
  rows: readonly Row[],
): Promise<void> {
  return folder.table(
    fileName,
    layout.map(([name, type, key]) => ({ name, type, values: rows.map((row) => row[key] ?? null) }) as SmallColumn),
  );
}

/** A null is NaN, or in a text column undefined. */
export async function readRows<Row>(result: StoredResult, fileName: string, layout: Layout<Row>): Promise<Row[]> {
  return (await readSmallTable(await result.locate(fileName))).map(
    (row) =>
      Object.fromEntries(
        layout.map(([name, type, key]) => [key, row[name] ?? (type === 'text' ? undefined : Number.NaN)]),
      ) as Row,
  );
}
