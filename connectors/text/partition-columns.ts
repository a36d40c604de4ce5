import type { Column, NumberColumn, TextColumn } from '../../src/table/column.js';
import { FieldIndex } from '../../src/table/find-field.js';
import type { Batch, Field } from '../../src/table/source.js';
import { CellBatch, type CellColumn } from './cell-batch.js';
import { Cells } from './cells.js';
import type { Part } from './concatenate.js';
import { Tally, tallyColumn } from './infer.js';

export interface PartitionColumns {
  fields: Field[];
  addTo(batch: Batch, file: number): Batch;
}

function repeated<C extends Column>(column: C, rows: number): C {
  if (column.type === 'text') return { ...column, codes: new Int32Array(rows).fill(column.codes[0]) };
  if (column.type !== 'integer') return { ...column, values: new Float64Array(rows).fill(column.values[0]) };
  const missing = column.missing && new Uint8Array(rows).fill(1);
  return { ...column, values: new BigInt64Array(rows).fill(column.values[0]), missing };
}

/** The hive partition keys of `inputs` that are not already among the stored fields. */
export function partitionColumns(inputs: readonly Part[], stored: readonly Field[]): PartitionColumns {
  const known = new FieldIndex(stored);
  const keys = [...new Set(inputs.flatMap((input) => input.partitions.map(([key]) => key)))].filter(
    (key) => !known.find(key),
  );

  function cellsOf(files: readonly Part[]): Cells {
    const cells = new Cells(keys.length, files.length);
    for (const { partitions } of files) {
      const values = new Map(partitions);
      for (const [slot, key] of keys.entries()) cells.putText(cells.rows * keys.length + slot, values.get(key) ?? '');
      cells.rows++;
    }
    return cells;
  }

  const all = cellsOf(inputs);
  const columns = new Map<string, CellColumn>();
  for (const [slot, name] of keys.entries()) {
    const tally = new Tally();
    tallyColumn(all, slot, tally);
    columns.set(name, { name, kind: tally.kind, slot, notation: '.' });
  }

  function addTo(batch: Batch, file: number): Batch {
    if (keys.length === 0) return batch;
    const { rows } = batch;
    const values = new CellBatch(cellsOf([inputs[file]]), columns, () => batch.locate(0));
    return {
      rows,
      numbers: async (name: string): Promise<NumberColumn> =>
        columns.has(name) ? repeated(await values.numbers(name), rows) : batch.numbers(name),
      text: async (name: string): Promise<TextColumn> =>
        columns.has(name) ? repeated(await values.text(name), rows) : batch.text(name),
      exact: async (name: string): Promise<Column> =>
        columns.has(name) ? repeated(await values.exact(name), rows) : batch.exact(name),
      locate: (row: number): string => batch.locate(row),
    };
  }

  return { fields: [...columns.values()].map(({ name, kind }) => ({ name, kind })), addTo };
}
