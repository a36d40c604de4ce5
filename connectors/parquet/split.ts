import type { Field, Split } from '../../src/table/source.js';
import type { PartitionColumn } from '../dataset/partition-columns.js';
import type { ByteRange } from './footer/footer.js';

/** Some rows of one row group. It points into the footer, so that a reader never needs the whole of that. */
export interface ParquetSplit extends Split {
  format: 'parquet';
  /** A URL or an absolute path. */
  location: string;
  /** The file as messages call it. */
  name: string;
  version: string;
  schemaEntry: ByteRange;
  groupEntry: ByteRange;
  groupRows: number;
  /** The rows before this split in its row group, and in its file. */
  rowInGroup: number;
  rowInFile: number;
  partitions: PartitionColumn[];
  /** Where this file pads or cases a name differently: the dataset's name, then the file's. */
  aliases: [string, string][];
  /** Its duration columns, by the file's names, each with the digits of a second that it counts. */
  durations?: [string, number][];
  /** Columns whose type differs between files beyond repair, such as a date and a number. */
  conflicts: string[];
  filter?: { where: string; fields: Field[] };
}

/** The splits of some small files, which are read as one batch. */
export interface SplitGroup extends Split {
  format: 'parquet';
  /** Of the first part. */
  location: string;
  parts: ParquetSplit[];
}
