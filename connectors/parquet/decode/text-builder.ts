import type { TextColumn } from '../../../src/table/column.js';
import type { ColumnType } from '../footer/column-type.js';
import { PHYSICAL } from '../format.js';
import { Scratch } from '../scratch.js';
import { type ColumnBuilder, readIndices, type Stretch } from './builder.js';
import type { Runs } from './hybrid.js';
import { endOf, startOf } from './integers.js';
import { spread } from './levels.js';
import type { PlainValues } from './plain.js';
import { textReader } from './to-text.js';

/** A power of two. */
const RECENT_VALUES = 1024;

export class TextBuilder implements ColumnBuilder<TextColumn> {
  private readonly scratch = new Scratch();
  /** By hash, the last value of this page that had it. */
  private readonly recent = new Int32Array(RECENT_VALUES);
  private type!: ColumnType;
  private codes: Int32Array = new Int32Array(0);
  private levels: string[] = [];
  private dictionary = { first: 0, size: 0 };

  constructor(private readonly readerOf: typeof textReader = textReader) {}

  start(type: ColumnType, rows: number): void {
    this.type = type;
    this.codes = this.scratch.int32s(rows);
    this.levels = type.physical === PHYSICAL.boolean ? ['false', 'true'] : [];
    this.dictionary = { first: 0, size: this.levels.length };
  }

  setDictionary(values: PlainValues): void {
    const read = this.readerOf(values, this.type);
    this.dictionary = { first: this.levels.length, size: values.count };
    for (let k = 0; k < values.count; k++) this.levels.push(read(k));
  }

  /** A value that was seen lately shares its level: making a string costs more than looking. */
  addPlain(values: PlainValues, stretch: Stretch): void {
    const { bytes } = values;
    const { width } = this.type;
    const read = this.readerOf(values, this.type);
    const codes = this.codes.subarray(stretch.firstRow);
    const recent = this.recent.fill(-1);
    for (let k = 0; k < values.count; k++) {
      const start = startOf(values, width, k);
      const length = endOf(values, width, k) - start;
      let hash = length;
      for (let j = 0; j < length; j++) hash = (Math.imul(hash, 31) + bytes[start + j]) | 0;
      const slot = hash & (RECENT_VALUES - 1);
      const other = recent[slot];
      const otherStart = other < 0 ? 0 : startOf(values, width, other);
      let isSame = other >= 0 && endOf(values, width, other) - otherStart === length;
      for (let j = 0; isSame && j < length; j++) isSame = bytes[start + j] === bytes[otherStart + j];
      codes[k] = isSame ? codes[other] : this.levels.push(read(k)) - 1;
      recent[slot] = k;
    }
    this.addNulls(stretch);
  }

  addIndices(runs: Runs, stretch: Stretch): void {
    const { first, size } = this.dictionary;
    const codes = readIndices(runs, this.codes.subarray(stretch.firstRow, stretch.firstRow + stretch.count), size);
    if (first > 0) for (let k = 0; k < codes.length; k++) codes[k] += first;
    this.addNulls(stretch);
  }

  addNulls({ firstRow, count, present }: Stretch): void {
    if (present) spread(this.codes.subarray(firstRow), present, count, -1);
  }

  finish(): TextColumn {
    return { type: 'text', codes: this.codes, levels: this.levels };
  }
}
