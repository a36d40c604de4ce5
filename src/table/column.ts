export type NumberArray = Float64Array | Float32Array | Int32Array | Uint8Array;

/** Numbers, or booleans as 0 and 1. NaN marks a missing value, so a column with gaps is a float array. */
export interface DenseColumn {
  type: 'dense';
  values: NumberArray;
}

/** Mostly zeros: `rows` rises, and names each row that is not 0 (NaN where it is missing). */
export interface SparseColumn {
  type: 'sparse';
  length: number;
  rows: Uint32Array;
  values: NumberArray;
  /** Of a joined column: the rows that have no key. They are NaN, and must not be imputed. */
  unjoined?: ReadonlySet<number>;
}

/** Exact 64-bit integers. `missing[row]` is 1 where there is no value. */
export interface IntegerColumn {
  type: 'integer';
  values: BigInt64Array;
  missing?: Uint8Array;
}

/** `codes[row]` indexes `levels`, or is -1 where missing. Levels belong to one batch; they may repeat or go unused. */
export interface TextColumn {
  type: 'text';
  codes: Int32Array;
  levels: readonly string[];
  /** Where a reader has them: numbers, or −1, that stand for the same levels in all columns of the same `series`. */
  readonly lasting?: { series: object; numbers: readonly number[] };
}

export type NumberColumn = DenseColumn | SparseColumn;
export type Column = NumberColumn | IntegerColumn | TextColumn;

export function columnLength(column: Column): number {
  if (column.type === 'sparse') return column.length;
  return column.type === 'text' ? column.codes.length : column.values.length;
}

/** Whether any row is not missing. */
export function hasValue(column: Column): boolean {
  if (column.type === 'text') return column.codes.some((code) => code >= 0);
  if (column.type === 'integer') return column.missing?.includes(0) ?? column.values.length > 0;
  return column.values.length < columnLength(column) || column.values.some((value) => !Number.isNaN(value));
}

/** One number for each row, whichever way the column is held. */
export function denseValues(column: NumberColumn): NumberArray {
  if (column.type === 'dense') return column.values;
  const values = new Float64Array(column.length);
  for (let k = 0; k < column.rows.length; k++) values[column.rows[k]] = column.values[k];
  return values;
}
