import { MAX_BATCH_ROWS } from '../../src/table/source.js';

// Each split costs the store memory and time in every partition, so very many small files are read in groups.

/** With fewer files than this, each is read alone. */
export const MANY_FILES = 256;
const GROUP_ROWS = 65_536;
const GROUP_CELLS = 1_000_000;
/** A group's files are all open at once, each with its own copy of the schema. */
const GROUP_FILES = 128;
const GROUP_SCHEMA_COLUMNS = 20_000;

const groupRows = (columns: number): number => Math.min(GROUP_ROWS, GROUP_CELLS / columns);
const groupParts = (columns: number): number => Math.min(GROUP_FILES, GROUP_SCHEMA_COLUMNS / columns);

/** About how many splits each of many such files makes. It is a fraction where they are read in groups. */
export function splitsOfFile(rows: number | undefined, columns: number): number {
  if (rows === undefined) return 1;
  const inGroup = Math.floor(Math.min(groupRows(columns) / rows, groupParts(columns)));
  return inGroup > 0 ? 1 / inGroup : Math.ceil(rows / MAX_BATCH_ROWS);
}

/**
 * Runs of consecutive small parts, each a file or a split of one. A part that is large, or whose rows are not counted,
 * is a run by itself. `files` and `columns` count those of the whole source.
 */
export function* groupFiles<Part extends { rows?: number }>(
  parts: readonly Part[],
  files: number,
  columns: number,
  areAlike: (a: Part, b: Part) => boolean = () => true,
): Generator<Part[]> {
  const mostRows = groupRows(columns);
  const mostParts = files < MANY_FILES ? 1 : groupParts(columns);
  let group: Part[] = [];
  let rows = 0;
  for (const part of parts) {
    const own = part.rows ?? Infinity;
    if (group.length > 0 && (group.length + 1 > mostParts || rows + own > mostRows || !areAlike(group[0], part))) {
      yield group;
      [group, rows] = [[], 0];
    }
    group.push(part);
    rows += own;
  }
  if (group.length > 0) yield group;
}
