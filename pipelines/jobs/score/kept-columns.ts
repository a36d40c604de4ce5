import type { Format } from '../../../connectors/formats.js';
import { isJsonNumber } from '../../../connectors/text/line-sink.js';
import { InputError } from '../../../src/errors.js';
import type { Column } from '../../../src/table/column.js';
import type { Batch, Field } from '../../../src/table/source.js';

/** Digits that a number would change: 007, or more of them than a double holds. */
export const CODE = /^[-+]?(?:0\d|\d{16,}$)/;

/**
 * The `--keep` columns. CSV and TSV hold a text file's values as written, and JSON its numbers. Otherwise a column of
 * digits is kept as text if it holds codes, and as numbers if not.
 */
export class KeptColumns {
  /** Settled once the first batch has been read. */
  readonly fields: Field[];
  /** The columns that are asked for as written. */
  readonly readAsWritten: string[];
  private readonly isDelimited: boolean;
  private readonly isSettled: boolean[];

  /** In `keys`, 1.1 and 1.10 are two values. */
  constructor(
    fields: readonly Field[],
    private readonly keys: readonly string[],
    format: Format,
  ) {
    this.isDelimited = format === 'csv' || format === 'tsv';
    const isJson = format === 'json' || format === 'jsonl';
    this.readAsWritten = fields
      .filter(({ name, kind }) => this.isDelimited || (isJson && kind === 'number' && !keys.includes(name)))
      .map(({ name }) => name);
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
    if (this.readAsWritten.includes(name)) {
      const written = await batch.exact(name, true);
      if (this.isDelimited || written.type !== 'text') return written;
      if (written.levels.every((level) => isJsonNumber(level) && !CODE.test(level))) return written;
    }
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
