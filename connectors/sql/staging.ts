import { InputError } from '../../src/errors.js';
import type { Column } from '../../src/table/column.js';
import { copyColumn } from '../../src/table/copy-column.js';
import type { Batch, Field, Source } from '../../src/table/source.js';
import { createParquetSink } from '../parquet/sink.js';
import { isInt64 } from '../text/spellings.js';
import type { ColumnFaults } from './faults.js';
import { NumberSpellings } from './number-spellings.js';
import { quoteName, quotePath } from './query-text.js';
import { sqlType, type View, type ViewColumn } from './view.js';

/** From the narrowest. A column takes the widest that any of its values needs. */
const WHOLE_TYPES = ['BIGINT', 'DOUBLE', 'VARCHAR'];
const TEXTUAL = 2;

/** Digits that no BIGINT gives back, such as 007, stay text. */
const rankOf = (level: string): number =>
  isInt64(level) ? 0 : /^[-+]?\d+$/.test(level) || Number.isNaN(Number(level)) ? TEXTUAL : 1;

const isWhole = (value: number): boolean => Number.isSafeInteger(value) || Number.isNaN(value);

function inputError(error: unknown): InputError {
  if (error instanceof InputError) return error;
  throw error;
}

/**
 * One column on its way to the file. A column of whole numbers takes two there, the second for batches that come as
 * text: a text file's later rows may show that its sample misjudged them, and one file of several may hold words.
 * So do other numbers with a `use`, the second for their spellings.
 */
class StagedColumn {
  readonly stored: Field[];
  private rank = 0;
  /** Of a column with a `use`. */
  private readonly written = new NumberSpellings();
  private isFloat32 = true;
  /** The first and the last row of the batches that could not be read. */
  private faultyRows: [number, number] | undefined;

  constructor(
    readonly column: ViewColumn,
    name: string,
    /** Gathered as it is copied, unless the column can be read again for them. */
    private readonly spellings = column.spellings ? undefined : new NumberSpellings(),
  ) {
    const { field } = column;
    if (spellings) column.spellings = async (): Promise<NumberSpellings> => spellings;
    this.stored = [{ ...field, name }];
    if (field.kind === 'integer' || this.isSpelled) this.stored.push({ name: `${name}_text`, kind: 'text' });
  }

  private get isSpelled(): boolean {
    return this.column.field.kind === 'number' && this.column.use !== undefined;
  }

  /** `nulls` is as long as the batch, which starts at `firstRow`. */
  async read(batch: Batch, firstRow: number, nulls: Column): Promise<Column[]> {
    try {
      if (this.isSpelled) return await this.spelledNumbers(batch, nulls);
      const values = copyColumn(await this.values(batch));
      if (this.stored.length === 1) return [values];
      return values.type === 'text' ? [nulls, values] : [values, nulls];
    } catch (error) {
      const fault = inputError(error);
      this.column.fault ??= fault;
      this.faultyRows = [this.faultyRows?.[0] ?? firstRow, firstRow + batch.rows - 1];
      return this.stored.map(() => nulls);
    }
  }

  /** Call once every batch has been read. */
  expression(faults: ColumnFaults): string {
    const { column, faultyRows, written } = this;
    if (written.clash)
      column.clash = new InputError(
        `--sql sees "${column.field.name}" as text, since ${written.clash.join(' and ')} are two of its values. To compute with it, write ${quoteName(column.sqlName)}::DOUBLE.`,
      );
    const rank = written.clash || (column.use === 'categories' && !written.isPlain) ? TEXTUAL : this.rank;
    const [first, second] = this.stored.map(({ name }) => name);
    column.isTextual = rank === TEXTUAL;
    let value = column.field.kind === 'number' && this.isFloat32 ? `${first}::FLOAT` : first;
    if (this.isSpelled && column.isTextual)
      value = `coalesce(${second}, regexp_replace(${first}::VARCHAR, '\\.0$', ''))`;
    else if (column.field.kind === 'integer')
      value = `coalesce(${first}::${WHOLE_TYPES[rank]}, ${second}::${WHOLE_TYPES[rank]})`;
    if (!column.fault || !faultyRows) return value;
    return `if(file_row_number BETWEEN ${faultyRows.join(' AND ')}, ${faults.raising(column.fault)}, ${value})`;
  }

  private async values(batch: Batch): Promise<Column> {
    const { name, kind } = this.column.field;
    if (kind === 'text') return this.texts(batch, name);
    if (kind === 'integer') return this.wholeNumbers(batch, name);
    const numbers = await batch.numbers(name);
    this.isFloat32 &&= numbers.values instanceof Float32Array;
    if (kind === 'timestamp') return batch.exact(name);
    // Only whole numbers are likely to be keys.
    if (kind !== 'number' || this.spellings?.isFull !== false || numbers.values.some((value) => value % 1))
      return numbers;
    const kept = copyColumn(numbers);
    this.spellings.add(await batch.exact(name));
    return kept;
  }

  private async spelledNumbers(batch: Batch, nulls: Column): Promise<Column[]> {
    const { field, use } = this.column;
    const exact = copyColumn(await batch.exact(field.name, use !== 'keys'));
    if (exact.type === 'text' || !this.written.isFull) this.written.add(exact);
    if (this.spellings?.isFull === false) this.spellings.add(exact);
    const text = exact.type === 'text' ? exact : nulls;
    const numbers = await batch.numbers(field.name).catch(inputError);
    if (!(numbers instanceof InputError)) {
      this.isFloat32 &&= numbers.values instanceof Float32Array;
      return [copyColumn(numbers), text];
    }
    this.column.numberFault ??= numbers;
    this.rank = TEXTUAL;
    return [nulls, text];
  }

  private async texts(batch: Batch, name: string): Promise<Column> {
    const text = await batch.text(name).catch(inputError);
    if (!(text instanceof InputError)) return text;
    const exact = await batch.exact(name);
    if (exact.type === 'text') this.column.doubt ??= { fault: text, levels: new Set(exact.levels) };
    return exact;
  }

  private async wholeNumbers(batch: Batch, name: string): Promise<Column> {
    const numbers = await batch.numbers(name).catch(inputError);
    if (numbers instanceof InputError) {
      const text = await batch.text(name);
      this.column.numberFault ??= numbers;
      this.rank = TEXTUAL;
      return text;
    }
    const exact = await batch.exact(name);
    if (exact.type === 'integer' || (exact.type !== 'text' && exact.values.every(isWhole))) return exact;
    const text = await batch.text(name);
    this.spellings?.add(text);
    if (this.column.use) this.written.add(text);
    for (const level of text.levels) this.rank = Math.max(this.rank, rankOf(level));
    return text;
  }
}

/**
 * Copies a source to a Parquet file and returns a view of it, so that DuckDB sees the values that a job would.
 * A column that already has a fault is not read.
 */
export async function stage(source: Source, columns: ViewColumn[], path: string, faults: ColumnFaults): Promise<View> {
  const staged = columns.flatMap((column, k) => (column.fault ? [] : new StagedColumn(column, `c${k}`)));
  // A file needs a column to have rows.
  const sink = await createParquetSink(path, [
    { name: 'row', kind: 'boolean' },
    ...staged.flatMap(({ stored }) => stored),
  ]);
  try {
    let firstRow = 0;
    for await (const batch of source.batches(staged.map(({ column }) => column.field.name))) {
      const nulls: Column = { type: 'dense', values: new Float64Array(batch.rows).fill(Number.NaN) };
      const values: Column[] = [nulls];
      for (const each of staged) values.push(...(await each.read(batch, firstRow, nulls)));
      await sink.write(values);
      firstRow += batch.rows;
    }
    await sink.finish();
  } catch (error) {
    await sink.abort();
    throw error;
  }
  const expressions = new Map(staged.map((each) => [each.column, each.expression(faults)]));
  const selected = columns.map((column) => {
    // Without a type it would count as NULL, and a function of it would be folded to NULL unevaluated.
    const expression =
      expressions.get(column) ?? `${faults.raising(column.fault as InputError)}::${sqlType(column.field.kind)}`;
    return `${expression} AS ${quoteName(column.sqlName)}`;
  });
  const file = quotePath(path);
  return { query: `SELECT ${selected.join(', ')} FROM read_parquet(${file}, hive_partitioning = false)`, columns };
}
