import { bytesOf } from '../../../src/system/bytes-of.js';
import type { IntegerColumn } from '../../../src/table/column.js';
import type { ColumnType } from '../footer/column-type.js';
import { Scratch } from '../scratch.js';
import { type ColumnBuilder, readIndices, type Stretch } from './builder.js';
import type { Runs } from './hybrid.js';
import { spread } from './levels.js';
import type { PlainValues } from './plain.js';

const wordsOf = (values: BigInt64Array): Int32Array =>
  new Int32Array(values.buffer, values.byteOffset, 2 * values.length);

/** By halves, so that no BigInt is made. */
function gatherPairs(dictionary: Int32Array, indices: Int32Array, into: Int32Array): void {
  for (let k = 0; k < indices.length; k++) {
    into[2 * k] = dictionary[2 * indices[k]];
    into[2 * k + 1] = dictionary[2 * indices[k] + 1];
  }
}

/** Builds the column of an INT64's stored bits. */
export class IntegerBuilder implements ColumnBuilder<IntegerColumn> {
  private readonly scratch = {
    values: new Scratch(),
    missing: new Scratch(),
    dictionary: new Scratch(),
    indices: new Scratch(),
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
    const { values, dictionary } = this;
    const { firstRow, count } = stretch;
    const indices = readIndices(runs, this.scratch.indices.int32s(count), dictionary.length);
    gatherPairs(wordsOf(dictionary), indices, wordsOf(values.subarray(firstRow)));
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
