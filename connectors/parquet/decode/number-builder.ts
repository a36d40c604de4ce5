import type { NumberColumn } from '../../../src/table/column.js';
import type { ColumnType } from '../footer/column-type.js';
import { PHYSICAL } from '../format.js';
import { Scratch } from '../scratch.js';
import type { ColumnBuilder, Stretch } from './builder.js';
import { gatherDoubles } from './gather.js';
import type { Runs } from './hybrid.js';
import type { PlainValues } from './plain.js';
import { SparseEntries } from './sparse-entries.js';
import { convertNumbers } from './to-numbers.js';

const BOOLEANS = Float64Array.of(0, 1);

/** Builds a sparse column for as long as the pages are mostly zeros and have no nulls, and a dense one from there on. */
export class NumberBuilder implements ColumnBuilder<NumberColumn> {
  private readonly scratch = {
    dense: new Scratch(),
    narrow: new Scratch(),
    dictionary: new Scratch(),
  };
  private readonly sparse = new SparseEntries();
  private type!: ColumnType;
  private rows = 0;
  private dense: Float64Array | undefined;
  private dictionary: Float64Array = BOOLEANS;
  private zeroIndex = 0;

  start(type: ColumnType, rows: number): void {
    this.type = type;
    this.rows = rows;
    this.dense = undefined;
    this.dictionary = BOOLEANS;
    this.zeroIndex = 0;
    this.sparse.start(rows);
  }

  setDictionary(values: PlainValues): void {
    this.dictionary = this.scratch.dictionary.float64s(values.count);
    convertNumbers(values, this.type, this.dictionary);
    this.zeroIndex = this.dictionary.indexOf(0);
    // −0 keeps its sign, as an entry.
    if (!Object.is(this.dictionary[this.zeroIndex], 0)) this.zeroIndex = -1;
  }

  addPlain(values: PlainValues, stretch: Stretch): void {
    const { type } = this;
    const maySkipZeros = !this.dense && !stretch.present && (type.width === 4 || type.width === 8);
    if (maySkipZeros && this.sparse.addPlain(values, type, stretch.firstRow)) return;
    const into = this.denseRows(stretch);
    convertNumbers(values, type, into);
    spreadNumbers(into, stretch);
  }

  addIndices(runs: Runs, stretch: Stretch): void {
    const { dictionary, zeroIndex } = this;
    const { firstRow, count } = stretch;
    const maySkipZeros = !this.dense && !stretch.present && zeroIndex >= 0;
    if (maySkipZeros && this.sparse.addIndices(runs.copy(), dictionary, zeroIndex, firstRow, count)) return;
    const into = this.denseRows(stretch);
    gatherDoubles(runs, dictionary, into, count);
    spreadNumbers(into, stretch);
  }

  addNulls(stretch: Stretch): void {
    this.denseRows(stretch).fill(Number.NaN);
  }

  finish(): NumberColumn {
    const column = this.dense ? { type: 'dense' as const, values: this.dense } : this.sparse.column(this.rows);
    if (this.type.physical !== PHYSICAL.float && this.type.meaning !== 'float16') return column;
    const values = this.scratch.narrow.float32s(column.values.length);
    values.set(column.values);
    return { ...column, values };
  }

  private denseRows({ firstRow, rows }: Stretch): Float64Array {
    if (!this.dense) {
      this.dense = this.scratch.dense.float64s(this.rows);
      this.sparse.fill(this.dense, firstRow);
    }
    return rows === this.rows ? this.dense : this.dense.subarray(firstRow, firstRow + rows);
  }
}

/** `spread` for doubles alone: shared with other arrays, it would box every value. */
function spreadNumbers(values: Float64Array, { present, count }: Stretch): void {
  if (!present) return;
  for (let row = present.length - 1, next = count; row >= next; row--) {
    values[row] = present[row] ? values[--next] : Number.NaN;
  }
}
