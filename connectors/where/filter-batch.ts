import type { Column, IntegerColumn, NumberColumn, SparseColumn, TextColumn } from '../../src/table/column.js';
import type { Batch } from '../../src/table/source.js';
import type { Condition } from './condition.js';
import { matchingRows } from './evaluate.js';

/** Picks the same rows out of one column after another, into one buffer. */
class RowPicker {
  private readonly buffer: ArrayBuffer;
  /** Where each row of the batch goes, or -1. */
  private readonly positions: Int32Array;

  constructor(
    private readonly kept: Uint32Array,
    rows: number,
  ) {
    this.buffer = new ArrayBuffer(12 * kept.length);
    this.positions = new Int32Array(rows).fill(-1);
    for (let k = 0; k < kept.length; k++) this.positions[kept[k]] = k;
  }

  numbers(column: NumberColumn): NumberColumn {
    if (column.type === 'sparse') return this.sparse(column);
    const { kept } = this;
    const source = column.values;
    const values = new (source instanceof Float32Array ? Float32Array : Float64Array)(this.buffer, 0, kept.length);
    for (let k = 0; k < kept.length; k++) values[k] = source[kept[k]];
    return { type: 'dense', values };
  }

  text({ codes: source, levels }: TextColumn): TextColumn {
    const codes = new Int32Array(this.buffer, 0, this.kept.length);
    for (let k = 0; k < codes.length; k++) codes[k] = source[this.kept[k]];
    return { type: 'text', codes, levels };
  }

  any(column: Column): Column {
    if (column.type === 'text') return this.text(column);
    return column.type === 'integer' ? this.integers(column) : this.numbers(column);
  }

  private integers(column: IntegerColumn): IntegerColumn {
    const { kept } = this;
    const values = new BigInt64Array(this.buffer, 0, kept.length);
    for (let k = 0; k < kept.length; k++) values[k] = column.values[kept[k]];
    if (!column.missing) return { type: 'integer', values };
    const missing = new Uint8Array(this.buffer, values.byteLength, kept.length);
    for (let k = 0; k < kept.length; k++) missing[k] = column.missing[kept[k]];
    return { type: 'integer', values, missing };
  }

  private sparse(column: SparseColumn): SparseColumn {
    const { length } = this.kept;
    const values = new (column.values instanceof Float32Array ? Float32Array : Float64Array)(this.buffer, 0, length);
    const rows = new Uint32Array(this.buffer, values.byteLength, length);
    let count = 0;
    for (let k = 0; k < column.rows.length; k++) {
      const position = this.positions[column.rows[k]];
      if (position < 0) continue;
      rows[count] = position;
      values[count++] = column.values[k];
    }
    return { type: 'sparse', length, rows: rows.subarray(0, count), values: values.subarray(0, count) };
  }
}

/** The rows of `batch` that meet the condition. */
export async function filterBatch(batch: Batch, condition: Condition): Promise<Batch> {
  return pickRows(batch, await matchingRows(condition, batch));
}

/** `kept` rises. Messages still name the rows of the file. */
export function pickRows(batch: Batch, kept: Uint32Array): Batch {
  if (kept.length === batch.rows) return batch;
  const picker = new RowPicker(kept, batch.rows);
  return {
    rows: kept.length,
    numbers: async (name: string): Promise<NumberColumn> => picker.numbers(await batch.numbers(name)),
    text: async (name: string): Promise<TextColumn> => picker.text(await batch.text(name)),
    exact: async (name: string, asWritten?: boolean): Promise<Column> => picker.any(await batch.exact(name, asWritten)),
    locate: (row: number): string => batch.locate(kept[row]),
    warn: batch.warn,
  };
}
