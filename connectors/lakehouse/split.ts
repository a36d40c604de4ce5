import type { Field } from '../../src/table/source.js';
import type { PartitionColumn } from '../dataset/partition-columns.js';
import type { ParquetSplit } from '../parquet/split.js';
import type { Deletes } from './table.js';

/** How a data file's columns stand to the table's. Columns that it does not mention are stored under their own names. */
export interface Projection {
  /** The table's name, then the file's. */
  renamed: [string, string][];
  /** The columns that the file lacks, which are null in it. */
  absent: PartitionColumn[];
  /** The columns that cannot be read from the file, each with the reason. */
  refused: [string, string][];
}

/** Some rows of one of a table's data files, with all that a thread or machine needs to read them without the log. */
export interface TableSplit extends Omit<ParquetSplit, 'format' | 'filter'> {
  format: 'table';
  projection: Projection;
  constants: PartitionColumn[];
  deletes?: Deletes;
  /** In the table's names. */
  where?: { text: string; fields: Field[] };
}

/** Every file that reading a split of either format opens. */
export function filesOfSplit({ location, deletes }: Pick<TableSplit, 'location' | 'deletes'>): string[] {
  const { vector, positions, equality = [] } = deletes ?? {};
  const vectors = vector && 'location' in vector ? [vector.location] : [];
  return [location, ...vectors, ...(positions?.locations ?? []), ...equality.map((file) => file.location)];
}
