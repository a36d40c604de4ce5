import { bytesOf } from '../../../src/system/bytes-of.js';
import type { IntegerColumn } from '../../../src/table/column.js';
import type { ColumnType } from '../footer/column-type.js';
import { Scratch } from '../scratch.js';
import type { ColumnBuilder, Stretch } from './builder.js';
import { gatherIntegers } from './gather.js';
import type { Runs } from './hybrid.js';
import { spread } from './levels.js';
import type { PlainValues } from './plain.js';

/** Builds the column of an INT64's stored bits. */
export class IntegerBuilder implements ColumnBuilder<IntegerColumn> {
  private readonly scratch = {
    values: new Scratch(),
    missing: new Scratch(),
    dictionary: new Scratch(),
  };
  private values: BigInt64Array = new BigInt64Array(0);
  private dictionary: BigInt64Array = this.values;
  private missing: Uint8Array | undefined;

  start(_type: ColumnType, rows: number): void {
    this.values = this.scratch.values.int64s(rows);
    this.missing = undefined;
  }

  setDictionary({ bytes, count }: PlainValues): void {
    this.dictionary = this.scratch.dictionary.int64s(count);
    bytesOf(this.dictionary).set(bytes);
  }

  addPlain({ bytes }: PlainValues, stretch: Stretch): void {
    bytesOf(this.values).set(bytes, 8 * stretch.firstRow);
    this.addNulls(stretch);
  }

  addIndices(runs: Runs, stretch: Stretch): void {
    gatherIntegers(runs, this.dictionary, this.values.subarray(stretch.firstRow), stretch.count);
    this.addNulls(stretch);
  }

  addNulls({ firstRow, rows, count, present }: Stretch): void {
    if (!present) return;
    spread(this.values.subarray(firstRow), present, count, 0n);
    this.missing ??= this.scratch.missing.bytes(this.values.length).fill(0);
    for (let row = 0; row < rows; row++) this.missing[firstRow + row] = 1 - present[row];
  }

  finish(): IntegerColumn {
    return { type: 'integer', values: this.values, missing: this.missing };
  }
}
