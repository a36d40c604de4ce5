import type { DataFile } from './table.js';

// Each split costs the store memory and time in every partition, so a table of very many small files is read in groups.

/** With fewer files than this, each is read alone. */
const MANY_FILES = 256;
const GROUP_ROWS = 65_536;
const GROUP_CELLS = 1_000_000;
/** A group's files are all open at once, each with its own copy of the schema. */
const GROUP_FILES = 128;
const GROUP_SCHEMA_COLUMNS = 20_000;

/** Runs of consecutive small files. A large file, or one whose rows the log does not count, is a run by itself. */
export function* groupFiles(files: readonly DataFile[], columns: number): Generator<DataFile[]> {
  const mostRows = Math.min(GROUP_ROWS, GROUP_CELLS / columns);
  const mostFiles = files.length < MANY_FILES ? 1 : Math.min(GROUP_FILES, GROUP_SCHEMA_COLUMNS / columns);
  let group: DataFile[] = [];
  let rows = 0;
  for (const file of files) {
    const own = file.rows ?? Infinity;
    if (group.length > 0 && (group.length + 1 > mostFiles || rows + own > mostRows)) {
      yield group;
      [group, rows] = [[], 0];
    }
    group.push(file);
    rows += own;
  }
  if (group.length > 0) yield group;
}
