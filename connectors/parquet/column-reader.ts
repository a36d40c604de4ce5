import type { Column, NumberColumn, TextColumn } from '../../src/table/column.js';
import { decimalText, exactTimestamps } from '../../src/table/time.js';
import type { ColumnBuilder } from './decode/builder.js';
import { IntegerBuilder } from './decode/integer-builder.js';
import { bigintReader } from './decode/integers.js';
import { NumberBuilder } from './decode/number-builder.js';
import { TextBuilder } from './decode/text-builder.js';
import { type ColumnType, kindOf } from './footer/column-type.js';
import { PHYSICAL } from './format.js';

/** Decodes one column of one split with the given builder. */
export type Decode = <C extends Column>(builder: ColumnBuilder<C>) => Promise<C>;

/** A decimal with this many digits comes back unchanged from its nearest double. */
const DOUBLE_DIGITS = 15;

/** Chooses how a column is built. It owns the buffers of the columns that it returns. */
export class ColumnReader {
  private readonly numberBuilder = new NumberBuilder();
  private readonly integerBuilder = new IntegerBuilder();
  private readonly textBuilder = new TextBuilder();
  private readonly int96Builder = new TextBuilder((values, type) => {
    const read = bigintReader(values, type);
    return (k: number): string => decimalText(read(k), type.scale - 3);
  });

  numbers(decode: Decode): Promise<NumberColumn> {
    return decode(this.numberBuilder);
  }

  text(decode: Decode): Promise<TextColumn> {
    return decode(this.textBuilder);
  }

  async exact(decode: Decode, type: ColumnType): Promise<Column> {
    const kind = kindOf(type);
    if (kind === 'integer' && type.physical === PHYSICAL.int64) {
      const column = await decode(this.integerBuilder);
      return type.meaning === 'unsigned' && column.values.some((value) => value < 0n) ? this.text(decode) : column;
    }
    if (kind === 'timestamp' && type.physical === PHYSICAL.int64)
      return exactTimestamps(await decode(this.integerBuilder), type.scale);
    if (kind === 'timestamp') return decode(this.int96Builder);
    const isLong = type.meaning === 'decimal' && !(type.precision > 0 && type.precision <= DOUBLE_DIGITS);
    return isLong || kind === 'text' ? this.text(decode) : this.numbers(decode);
  }
}
