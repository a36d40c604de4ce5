import type { Split } from '../../src/table/source.js';
import type { PartitionColumn } from '../dataset/partition-columns.js';
import type { ParquetSplit, SplitGroup } from '../parquet/split.js';
import type { DataFile, Deletes, TableColumn } from './table.js';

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
  where?: Where;
}

/** A condition on rows, with the columns that it tests. */
export interface Where {
  text: string;
  columns: TableColumn[];
}

/** Some small files that are read as one batch. Whoever reads them also reads their footers. */
export interface FileGroup extends Split {
  format: 'table';
  /** Of the first file. */
  location: string;
  files: DataFile[];
  columns: TableColumn[];
  where?: Where;
}

type AnySplit = Pick<DataFile, 'location' | 'deletes'> & Partial<Pick<FileGroup, 'files'> & Pick<SplitGroup, 'parts'>>;

/** Every file that a split of any format names, whichever of them its reader will open. Some may come twice. */
export function filesOfSplit({ location, deletes = {}, files = [], parts = [] }: AnySplit): string[] {
  const { vector, positions, equality = [] } = deletes;
  const vectors = vector && 'location' in vector ? [vector.location] : [];
  const members = [...files, ...parts, ...equality].flatMap(filesOfSplit);
  return [location, ...vectors, ...(positions?.locations ?? []), ...members];
}
