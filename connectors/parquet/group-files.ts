// Each split costs the store memory and time in every partition, so very many small files are read in groups.

/** With fewer files than this, each is read alone. */
export const MANY_FILES = 256;
const GROUP_ROWS = 65_536;
const GROUP_CELLS = 1_000_000;
/** A group's files are all open at once, each with its own copy of the schema. */
const GROUP_FILES = 128;
const GROUP_SCHEMA_COLUMNS = 20_000;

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
  const mostRows = Math.min(GROUP_ROWS, GROUP_CELLS / columns);
  const mostParts = files < MANY_FILES ? 1 : Math.min(GROUP_FILES, GROUP_SCHEMA_COLUMNS / columns);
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
