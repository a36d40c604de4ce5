import { InputError } from '../../src/errors.js';
import { loosely } from '../../src/table/find-field.js';
import type { Field, Source } from '../../src/table/source.js';
import { plainFiles } from '../parquet/plain-files.js';
import type { ColumnUse } from './column-uses.js';
import type { ColumnFaults } from './faults.js';
import { NumberSpellings } from './number-spellings.js';
import { foldCase, mayUseAllColumns, namesIn } from './query-text.js';
import { scan } from './scan.js';
import { stage } from './staging.js';
import { type View, type ViewColumn, viewColumns } from './view.js';

export interface ViewContext {
  sql: string;
  categorical?: readonly string[];
  readingVersion?: number;
  uses: ReadonlyMap<string, ColumnUse>;
  faults: ColumnFaults;
  warnings: string[];
}

/** Each costs one more reading of the table. */
const MOST_LACKING_COLUMNS = 8;

/** Gives a fault to each column that cannot be copied, or that the query has no way to use. */
function columnsToStage(fields: readonly Field[], sql: string, lacking: ReadonlyMap<string, InputError>): ViewColumn[] {
  const [named, usesAll] = [namesIn(sql), mayUseAllColumns(sql)];
  const unnamed = new InputError('--sql uses a column that it does not name. Name it, or select *.');
  return viewColumns(fields).map((column) => {
    const { name, kind } = column.field;
    const isNamed = named.has(foldCase(name));
    if (isNamed && column.sqlName !== name) {
      const twin = fields.find((other) => foldCase(other.name) === foldCase(name))?.name;
      throw new InputError(`--sql cannot tell the columns "${twin}" and "${name}" apart. Rename one of them.`);
    }
    if (!isNamed && !usesAll) return { ...column, fault: unnamed };
    if (kind !== 'other') return { ...column, fault: lacking.get(name) };
    const fault = new InputError(
      `Column "${name}" is nested, opaque or named twice. --sql reads nested columns only from local Parquet files that all have the same columns.`,
    );
    return { ...column, fault };
  });
}

async function readSpellings(open: () => Promise<Source>, name: string, asWritten: boolean): Promise<NumberSpellings> {
  const spellings = new NumberSpellings();
  const source = await open();
  try {
    for await (const batch of source.batches([name])) {
      spellings.add(await batch.exact(name, asWritten));
      if (spellings.isFull) break;
    }
    return spellings;
  } finally {
    await source.close();
  }
}

function warnOfText({ columns }: View, { sql, warnings }: ViewContext): void {
  const named = namesIn(sql);
  for (const { sqlName, numberFault } of columns) {
    if (numberFault && named.has(foldCase(sqlName)))
      warnings.push(`--sql sees "${sqlName}" as text. ${numberFault.message}`);
  }
}

/**
 * Any source as a table. DuckDB reads plain Parquet files itself where that gives the same values, and everything
 * else from a copy at `path`. With `canReopen`, `open` may be called again.
 */
export async function openView(
  open: () => Promise<Source>,
  canReopen: boolean,
  path: string,
  context: ViewContext,
): Promise<View> {
  const lacking = new Map<string, InputError>();
  for (;;) {
    const source = await open();
    const { fields } = source;
    const plain = plainFiles.get(source);
    const isRepeatable = canReopen && source.fingerprint !== undefined;
    let columns: ViewColumn[] = [];
    try {
      let view = plain && (await scan(plain, fields, context));
      if (!view) columns = columnsToStage(fields, context.sql, lacking);
      for (const column of columns) Object.assign(column, context.uses.get(loosely(column.field.name)));
      for (const column of isRepeatable ? columns : [])
        column.spellings = (asWritten: boolean): Promise<NumberSpellings> =>
          readSpellings(open, column.field.name, asWritten);
      view ??= await stage(source, columns, path, context.faults);
      context.warnings.push(...source.warnings);
      warnOfText(view, context);
      return view;
    } catch (error) {
      // A reader of text or Arrow stops at a file that lacks a column. That column may turn out not to be used.
      if (!(error instanceof InputError && isRepeatable && lacking.size < MOST_LACKING_COLUMNS)) throw error;
      const blamed = columns.find(({ field, fault }) => !fault && error.message.includes(`"${field.name}"`));
      if (!blamed) throw error;
      lacking.set(blamed.field.name, error);
    } finally {
      await source.close();
    }
  }
}
