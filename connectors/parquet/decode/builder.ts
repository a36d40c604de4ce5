import type { Column } from '../../../src/table/column.js';
import { Damage } from '../fault.js';
import type { ColumnType } from '../footer/column-type.js';
import type { Runs } from './hybrid.js';
import type { PlainValues } from './plain.js';

/** The rows of the column that one page supplies. */
export interface Stretch {
  firstRow: number;
  rows: number;
  /** How many of them have a value, and which: absent where all do. */
  count: number;
  present: Int32Array | undefined;
}

/** Assembles one column after another from pages, in buffers that it reuses. */
export interface ColumnBuilder<C extends Column> {
  /** A boolean column starts with the dictionary of false and true. */
  start(type: ColumnType, rows: number): void;
  setDictionary(values: PlainValues): void;
  addPlain(values: PlainValues, stretch: Stretch): void;
  addIndices(runs: Runs, stretch: Stretch): void;
  addNulls(stretch: Stretch): void;
  finish(): C;
}

export const badIndex = (): Damage => new Damage('a page points outside its dictionary');

export function readIndices(runs: Runs, into: Int32Array, dictionarySize: number): Int32Array {
  runs.read(into);
  for (let k = 0; k < into.length; k++) if (into[k] >>> 0 >= dictionarySize) throw badIndex();
  return into;
}
