import type { RowOptions } from './memory/source.js';
import type { TextOptions } from './text/text-source.js';

/** Columns of a query's result in which a text file's 1.1 and 1.10 must stay apart. */
export interface ColumnUses {
  keys?: readonly string[];
  categories?: readonly string[];
  /** Written out again, or perhaps taken for labels. */
  copies?: readonly string[];
}

export interface ReadOptions extends TextOptions, RowOptions {
  /** Found from the name and the content where not given. */
  format?: string;
  /** Keeps the rows that meet a condition, such as `year >= 2020 and site = 'A'`. */
  where?: string;
  /** A DuckDB query whose result is the data. Each location is a table named after it, and `data` is all of them. */
  sql?: string;
  /** With `sql`: how the columns of its result will be used. */
  uses?: ColumnUses;
  /** The Delta version or Iceberg snapshot id to read. The default is the current one. Give a long id as text. */
  tableVersion?: string | number;
  /** The whole process's budget, from which DuckDB gets its share. */
  memory?: string | number;
  /** Where the result of `sql` is kept while it is read. */
  cacheDir?: string;
}
