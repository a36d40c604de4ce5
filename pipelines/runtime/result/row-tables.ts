import { readSmallTable, type SmallColumn } from '../../../connectors/parquet/small-table.js';
import type { Layout } from './path-layout.js';

export function toColumns<Row>(layout: Layout<Row>, rows: readonly Row[]): SmallColumn[] {
  return layout.map(
    ([name, type, key]) => ({ name, type, values: rows.map((row) => row[key] ?? null) }) as SmallColumn,
  );
}

/** A null is NaN, or in a text column undefined. */
export async function readRows<Row>(location: string, layout: Layout<Row>): Promise<Row[]> {
  return (await readSmallTable(location)).map(
    (row) =>
      Object.fromEntries(
        layout.map(([name, type, key]) => [key, row[name] ?? (type === 'text' ? undefined : Number.NaN)]),
      ) as Row,
  );
}
