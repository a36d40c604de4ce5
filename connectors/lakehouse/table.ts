import type { Field } from '../../src/table/source.js';
import type { TableFormat } from '../dataset/find-table.js';
import type { PartitionColumn } from '../dataset/partition-columns.js';
import type { ValueRange } from '../where/ranges.js';

/** A column of a table, and how to find it in a data file. */
export interface TableColumn extends Field {
  /** Finds it in a file that has field ids. Absent where the table goes by names. */
  id?: number;
  /** What a file may call it, where no id decides. */
  storedNames: string[];
}

/** A roaring bitmap of deleted rows: in a file, or in the log itself as Z85 text. */
export type DeletionVector = { bytes: number; rows: number } & ({ location: string; offset: number } | { z85: string });

/** A Parquet file of keys. A row whose `columns` equal one of them is deleted. */
export interface EqualityDeletes {
  location: string;
  columns: TableColumn[];
}

/** The rows of a data file that are no longer in the table. */
export interface Deletes {
  vector?: DeletionVector;
  /** Parquet files of paths and row numbers, and the path by which they know the data file. */
  positions?: { path: string; locations: string[] };
  equality?: EqualityDeletes[];
}

export interface DataFile {
  /** A URL or an absolute path. */
  location: string;
  /** The columns that have one value in the whole file. Files with the same values share one array. */
  constants: PartitionColumn[];
  /** Deleted rows included, where the log counts them. */
  rows?: number;
  deletes?: Deletes;
}

/** What lets `where` rule out a file from the log alone. */
export interface FileFilter {
  /** The columns that it tests. */
  columns: TableColumn[];
  mayMatch(constants: readonly PartitionColumn[], rangeOf: (column: TableColumn) => ValueRange | undefined): boolean;
}

/** Bounds the memory of a list of files. */
export interface FileBudget {
  /** Whether the file may be kept. It also makes files with the same constants share one array. */
  admit(file: DataFile): boolean;
  /** For a kept file that has left the table. */
  release(file: DataFile): void;
}

/** One version of a table. Later commits do not change it. */
export interface Table {
  format: TableFormat;
  /** The Delta version or Iceberg snapshot id. Absent for an Iceberg table that was never written to. */
  version?: string;
  /** Tells it from another table that was made in the same folder. */
  id?: string | null;
  /** Its folder: a URL or an absolute path. */
  root: string;
  /** `The Delta table claims`, to start a message. */
  title: string;
  columns: TableColumn[];
  /** Columns that were dropped, but by which rows are still deleted. Known once `files` has returned. */
  droppedColumns: TableColumn[];
  /** Known once `files` has returned. */
  warnings: Set<string>;
  files(budget: FileBudget, filter?: FileFilter): Promise<DataFile[]>;
}

export interface TableOptions {
  /** The Delta version or Iceberg snapshot id, in decimal. The default is the current one. */
  version?: string;
  signal?: AbortSignal;
}
