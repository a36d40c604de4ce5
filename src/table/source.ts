import type { Column, NumberColumn, TextColumn } from './column.js';

/** `other` is a nested or opaque column: harmless until someone reads it. */
export type FieldKind = 'number' | 'integer' | 'boolean' | 'text' | 'date' | 'timestamp' | 'other';

export interface Field {
  name: string;
  kind: FieldKind;
  /** The file says that it holds a data frame's index, and not one of its variables. */
  rowIndex?: boolean;
  /** The file says that it holds categories, which its kind does not show where they are numbers. */
  categories?: boolean;
  /** Numbers that a text file quotes beside bare ones: those that look like the levels of a factor, or any others. */
  quoted?: 'levels' | 'values';
  /** An interval, Arrow's binary values, or a column that a join repeats: a feature only where it is asked for. */
  onRequest?: boolean;
  /** The file says that it is a feature only where it is named, as `match` does of a column that gives the case away. */
  notFeature?: boolean;
  /** Of a timestamp: true for an instant, and false for a local time with no zone. Absent where nothing tells. */
  utc?: boolean;
  /** Of a timestamp: it is stored in nanoseconds. Otherwise it is written in microseconds. */
  nanoseconds?: boolean;
}

/**
 * Some consecutive rows of a source. Columns are read one at a time, so a wide batch is never whole in memory.
 * A column that comes back is valid until the next read from the same source: readers reuse their buffers.
 */
export interface Batch {
  readonly rows: number;
  /** Numbers, integers and booleans as they are; dates as days and timestamps as milliseconds since 1970; durations as days. */
  numbers(name: string): Promise<NumberColumn>;
  /** Any flat column as text: integers in decimal, booleans as true and false, dates in ISO 8601. */
  text(name: string): Promise<TextColumn>;
  /**
   * The values with nothing lost, for keys and for columns copied to the output. A text file's 007 comes back as text,
   * whatever the field's kind, so one key may be an integer in one batch and its decimal text in another. So may a
   * timestamp's milliseconds, where a double would round them. With `asWritten`, a text file gives any column as its
   * own text, such as 250.00 or TRUE, unless it holds only plain integers.
   */
  exact(name: string, asWritten?: boolean): Promise<Column>;
  /** Where a row of this batch is, for a message: `study.csv, line 12` or `study.parquet, row 7`. */
  locate(row: number): string;
  /** Adds to the source's warnings. A batch that any thread may read has none. */
  readonly warn?: (warning: string) => void;
}

/** Plain JSON that lets another thread or machine read one batch by itself. */
export interface Split {
  /** Picks the reader. */
  format: string;
  /** Rows before any filter. */
  rows: number;
  /** Its table has deleted some rows of its file, so it may give fewer. */
  hasDeletes?: boolean;
}

/** Reads columns of splits. A thread keeps one for a whole job, so that it can hold footers and buffers. */
export interface SplitReader {
  /** `columns` are the ones that will be read, in that order. */
  read(split: Split, columns: readonly string[]): Promise<Batch>;
  close(): Promise<void>;
}

/** No batch has more rows than this. */
export const MAX_BATCH_ROWS = 131_072;

/** The version of a Delta Lake or Iceberg table that was read. */
export interface TableVersion {
  format: 'delta' | 'iceberg';
  /** The name of its folder. */
  name: string;
  /** The Delta version or Iceberg snapshot id. It is text, since a double would round an id. */
  version: string;
}

export interface Source {
  readonly fields: readonly Field[];
  /** A guess, where there is one. */
  readonly estimatedRows?: number;
  /** What a user should hear about how the data were read. It grows as they are read. */
  readonly warnings: readonly string[];
  /** The tables that the rows come from, where they come from any. */
  readonly tables?: readonly TableVersion[];
  /** Every row once, in order. Call it once: some sources cannot be read twice. A batch ends at the next one. */
  batches(columns: readonly string[]): AsyncIterable<Batch>;
  /** The same batches, for sources with random access. */
  splits?(): Promise<Split[]>;
  /** Changes whenever the data may have changed. Absent for streams. */
  fingerprint?(): Promise<string>;
  close(): Promise<void>;
}

/** Takes rows in order. Nothing shows at the destination until `finish`; `abort` leaves what was there before. */
export interface Sink {
  /** One column for each field. The caller may reuse its arrays once the promise resolves. */
  write(columns: readonly Column[]): Promise<void>;
  finish(): Promise<void>;
  abort(): Promise<void>;
}
