import { resolve } from 'node:path';
import { InputError } from '../../src/errors.js';
import { type Field, MAX_BATCH_ROWS } from '../../src/table/source.js';
import { displayName, schemeOf } from '../bytes/location.js';
import type { PartitionColumn } from '../dataset/partition-columns.js';
import type { ByteRange, FooterGroup } from './footer/footer.js';
import type { SchemaColumn } from './footer/schema.js';
import { MAX_SPLITS } from './limits.js';
import type { ParquetSplit } from './split.js';

/** What is kept of a file's footer. */
export interface ScannedFile {
  location: string;
  /** The local file to read in place of a URL. */
  copy?: string;
  version: string;
  partitions: PartitionColumn[];
  schemaEntry: ByteRange;
  groups: FooterGroup[];
  /** One list for each run of files that store their columns alike. */
  aliases: [string, string][];
  durations?: [string, number][];
  /** The columns whose statistics the groups hold. */
  tested: SchemaColumn[];
}

export interface Selection {
  filter?: { where: string; fields: Field[] };
  mayMatch(file: ScannedFile, group: FooterGroup): boolean;
}

/** Divides each row group that may hold a wanted row into equal splits. */
export function planSplits(files: readonly ScannedFile[], conflicts: string[], selection?: Selection): ParquetSplit[] {
  const splits: ParquetSplit[] = [];
  for (const file of files) {
    const { version, schemaEntry, partitions, aliases, durations } = file;
    const name = displayName(file.location);
    const location = file.copy ?? (schemeOf(file.location) === 'file' ? resolve(file.location) : file.location);
    let groupStart = 0;
    for (const group of file.groups) {
      const { rows: groupRows, entry: groupEntry } = group;
      const pieces = selection?.mayMatch(file, group) === false ? 0 : Math.ceil(groupRows / MAX_BATCH_ROWS);
      if (splits.length + pieces > MAX_SPLITS) {
        throw new InputError(`With ${name} the data pass the limit of ${MAX_SPLITS} row groups. Write larger ones.`);
      }
      for (let piece = 0; piece < pieces; piece++) {
        const rowInGroup = Math.floor((piece * groupRows) / pieces);
        const rows = Math.floor(((piece + 1) * groupRows) / pieces) - rowInGroup;
        // Written out in full, since V8 gives an object that was spread several times the room.
        splits.push({
          format: 'parquet',
          location,
          name,
          version,
          schemaEntry,
          partitions,
          aliases,
          durations,
          conflicts,
          rows,
          groupEntry,
          groupRows,
          rowInGroup,
          rowInFile: groupStart + rowInGroup,
          filter: selection?.filter,
        });
      }
      groupStart += groupRows;
    }
  }
  return splits;
}
