import {
  type Column,
  denseValues,
  type IntegerColumn,
  type NumberColumn,
  type TextColumn,
} from '../../src/table/column.js';
import { keyReader } from '../../src/table/keys.js';
import type { Batch } from '../../src/table/source.js';

function asText(column: Column, rows: number): TextColumn {
  if (column.type === 'text') return column;
  const keys = Array.from({ length: rows }, (_, row) => row).map(keyReader(column));
  const codes = Int32Array.from(keys, (key, row) => (key === null ? -1 : row));
  return { type: 'text', codes, levels: keys.map((key) => key ?? '') };
}

/** Several batches as one. Each must come from its own reader, since all their columns are held at once. */
export function joinBatches(all: readonly Batch[]): Batch {
  if (all.length === 1) return all[0];
  const parts = all.filter((part) => part.rows > 0);
  const starts = [0];
  for (const [k, part] of parts.entries()) starts.push(starts[k] + part.rows);
  const rows = starts[parts.length];

  async function fromEach<Kind>(read: (part: Batch) => Promise<Kind>): Promise<Kind[]> {
    const columns: Kind[] = [];
    for (const part of parts) columns.push(await read(part));
    return columns;
  }

  function numbers(columns: NumberColumn[]): NumberColumn {
    const isSingle = columns.every((column) => column.values instanceof Float32Array);
    const values = isSingle ? new Float32Array(rows) : new Float64Array(rows);
    for (const [k, column] of columns.entries()) values.set(denseValues(column), starts[k]);
    return { type: 'dense', values };
  }

  function text(columns: TextColumn[]): TextColumn {
    const codes = new Int32Array(rows);
    const codeOf = new Map<string, number>();
    for (const [k, { codes: own, levels }] of columns.entries()) {
      const joined = levels.map((level) => codeOf.get(level) ?? codeOf.set(level, codeOf.size).size - 1);
      for (let row = 0; row < own.length; row++) codes[starts[k] + row] = own[row] < 0 ? -1 : joined[own[row]];
    }
    return { type: 'text', codes, levels: [...codeOf.keys()] };
  }

  function integers(columns: IntegerColumn[]): IntegerColumn {
    const values = new BigInt64Array(rows);
    const missing = columns.some((column) => column.missing) ? new Uint8Array(rows) : undefined;
    for (const [k, column] of columns.entries()) {
      values.set(column.values, starts[k]);
      if (column.missing) missing?.set(column.missing, starts[k]);
    }
    return { type: 'integer', values, missing };
  }

  function exact(columns: Column[]): Column {
    if (columns.every((column) => column.type === 'integer')) return integers(columns);
    if (columns.every((column) => column.type === 'dense' || column.type === 'sparse')) return numbers(columns);
    return text(columns.map((column, k) => asText(column, parts[k].rows)));
  }

  return {
    rows,
    numbers: async (name: string): Promise<NumberColumn> => numbers(await fromEach((part) => part.numbers(name))),
    text: async (name: string): Promise<TextColumn> => text(await fromEach((part) => part.text(name))),
    exact: async (name: string, asWritten?: boolean): Promise<Column> =>
      exact(await fromEach((part) => part.exact(name, asWritten))),
    locate(row: number): string {
      const k = starts.findLastIndex((start) => start <= row);
      return parts[k].locate(row - starts[k]);
    },
  };
}
