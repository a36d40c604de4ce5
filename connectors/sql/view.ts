import type { InputError } from '../../src/errors.js';
import type { Field, FieldKind } from '../../src/table/source.js';
import type { ColumnUse } from './column-uses.js';
import type { NumberSpellings } from './number-spellings.js';
import { foldCase } from './query-text.js';

/** A column of a source as a query sees it. A result's column of the same name is taken to be this one. */
export interface ViewColumn extends Partial<ColumnUse> {
  field: Field;
  /** The field's name, unless DuckDB would confuse it with an earlier one. */
  sqlName: string;
  /** Why some or all of its rows cannot be read. */
  fault?: InputError;
  /** Numbers that the query sees as text, since some are codes such as 007 or 1.10, are too long, or are words. */
  isTextual?: boolean;
  /** Why those cannot be read as numbers. */
  numberFault?: InputError;
  /** Why those are text, though they can. */
  clash?: InputError;
  /** Of a copied column of numbers. `asWritten` is as in `Batch.exact`. */
  spellings?: (asWritten: boolean) => Promise<NumberSpellings>;
  /** Text that serves as a key but not as categories, such as amounts with a unit: why, and some of its values. */
  doubt?: { fault: InputError; levels: ReadonlySet<string> };
}

/** A source as a table of DuckDB's. */
export interface View {
  query: string;
  columns: ViewColumn[];
}

const TYPES: Partial<Record<FieldKind, string>> = {
  integer: 'BIGINT',
  number: 'DOUBLE',
  boolean: 'BOOLEAN',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
};

export const sqlType = (kind: FieldKind): string => TYPES[kind] ?? 'VARCHAR';

/** A column, and how its numbers are spelled under its other names. */
export function withAliases(column: ViewColumn): ViewColumn[] {
  const { field, aliases = [], use, isTextual, numberFault, spellings } = column;
  const renamed = (name: string): ViewColumn => ({
    field: { name, kind: field.kind },
    sqlName: name,
    use,
    isTextual,
    numberFault,
    spellings,
  });
  return [column, ...aliases.map(renamed)];
}

export function viewColumns(fields: readonly Field[]): ViewColumn[] {
  const seen = new Set<string>();
  return fields.map((field, k) => {
    const isNew = seen.size < seen.add(foldCase(field.name)).size;
    return { field, sqlName: isNew ? field.name : `${field.name} (column ${k + 1})` };
  });
}
