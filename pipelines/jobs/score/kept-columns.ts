import { InputError } from '../../../src/errors.js';
import type { Column } from '../../../src/table/column.js';
import type { Batch, Field } from '../../../src/table/source.js';

/** Digits that a number would change: 007, or more of them than a double holds. */
const CODE = /^[-+]?(?:0\d|\d{16,}$)/;

/** The `--keep` columns. A text file's column of digits is kept as text if it holds codes, and as numbers otherwise. */
export class KeptColumns {
  /** Settled once the first batch has been read. */
  readonly fields: Field[];
  private readonly isSettled: boolean[];

  /** In `keys`, 1.1 and 1.10 are two values. */
  constructor(
    fields: readonly Field[],
    private readonly keys: readonly string[],
  ) {
    this.fields = [...fields];
    this.isSettled = fields.map(() => false);
  }

  /** Each column is valid until the next. */
  async *read(batch: Batch): AsyncIterable<Column> {
    for (const k of this.fields.keys()) {
      yield await this.readOne(batch, k);
      this.isSettled[k] = true;
    }
  }

  private async readOne(batch: Batch, k: number): Promise<Column> {
    const { name, kind } = this.fields[k];
    const column = await batch.exact(name);
    if (column.type !== 'text' || (kind !== 'integer' && kind !== 'number')) return column;
    const isKey = this.keys.includes(name);
    const row = column.codes.findIndex((code) => code >= 0 && (isKey || CODE.test(column.levels[code])));
    if (row < 0) return batch.numbers(name);
    if (this.isSettled[k]) {
      const place = batch.locate(row);
      throw new InputError(
        `Column "${name}" began as numbers, and holds codes from about ${place}. Add --categorical ${name}.`,
      );
    }
    this.fields[k] = { name, kind: 'text' };
    return column;
  }
}
