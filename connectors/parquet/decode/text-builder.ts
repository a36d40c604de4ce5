import type { TextColumn } from '../../../src/table/column.js';
import { ByteDictionary } from '../../bytes/byte-dictionary.js';
import type { ColumnType } from '../footer/column-type.js';
import { PHYSICAL } from '../format.js';
import { Scratch, wordView } from '../scratch.js';
import { type ColumnBuilder, readIndices, type Stretch } from './builder.js';
import type { Runs } from './hybrid.js';
import { endOf, startOf } from './integers.js';
import { spread } from './levels.js';
import type { PlainValues } from './plain.js';
import { textReader } from './to-text.js';

export class TextBuilder implements ColumnBuilder<TextColumn> {
  private readonly scratch = new Scratch();
  /** The texts of the values seen lately, which the next row group is likely to repeat. */
  private seen: ByteDictionary | undefined;
  private texts: string[] = [];
  /** For each of those, its latest place in `levels`, which may be that in an earlier column. */
  private places: number[] = [];
  private spelling = '';
  private type!: ColumnType;
  private codes: Int32Array = new Int32Array(0);
  private levels: string[] = [];
  /** Each level's place in `texts`, or −1. */
  private numbers: number[] = [];
  private dictionary = { first: 0, size: 0 };

  constructor(private readonly readerOf: typeof textReader = textReader) {}

  start(type: ColumnType, rows: number): void {
    this.type = type;
    const spelling = JSON.stringify(type);
    // The sizes differ where a value could not be read.
    if (this.seen?.isFull || this.seen?.size !== this.texts.length || spelling !== this.spelling) {
      this.seen?.clear();
      [this.texts, this.places, this.spelling] = [[], [], spelling];
    }
    this.codes = this.scratch.int32s(rows);
    this.levels = type.physical === PHYSICAL.boolean ? ['false', 'true'] : [];
    this.numbers = this.levels.map(() => -1);
    this.dictionary = { first: 0, size: this.levels.length };
  }

  setDictionary(values: PlainValues): void {
    const read = this.readerOf(values, this.type);
    const view = wordView(values.bytes);
    this.dictionary = { first: this.levels.length, size: values.count };
    for (let k = 0; k < values.count; k++) this.addLevel(this.numberOf(values, view, k, read), k, read);
  }

  addPlain(values: PlainValues, stretch: Stretch): void {
    const read = this.readerOf(values, this.type);
    const view = wordView(values.bytes);
    const { numbers, places } = this;
    const codes = this.codes.subarray(stretch.firstRow);
    for (let k = 0; k < values.count; k++) {
      const number = this.numberOf(values, view, k, read);
      const isListed = number >= 0 && places[number] < numbers.length && numbers[places[number]] === number;
      codes[k] = isListed ? places[number] : this.addLevel(number, k, read);
      if (number >= 0) places[number] = codes[k];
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
    const column: TextColumn = { type: 'text', codes: this.codes, levels: this.levels };
    // Not enumerable, so that copies of the column leave it out.
    return Object.defineProperty(column, 'lasting', { value: { series: this.texts, numbers: this.numbers } });
  }

  /** Returns its code. */
  private addLevel(number: number, k: number, read: (k: number) => string): number {
    this.numbers.push(number);
    return this.levels.push(number < 0 ? read(k) : this.texts[number]) - 1;
  }

  /** Value k's place in `texts`, or −1 where there is no more room. Making a string costs more than looking. */
  private numberOf(values: PlainValues, view: DataView, k: number, read: (k: number) => string): number {
    const { width } = this.type;
    this.seen ??= new ByteDictionary();
    const number = this.seen.numberOf(view, startOf(values, width, k), endOf(values, width, k));
    if (number === this.texts.length) {
      this.texts.push(read(k));
      this.places.push(0);
    }
    return number;
  }
}
