import { InputError } from '../../src/errors.js';
import { displayName } from '../bytes/location.js';
import { ANY_ICEBERG_METADATA } from '../dataset/find-table.js';
import { mentions } from './query-text.js';

/** The table that holds all the data together. */
export const ALL_DATA = 'data';

/** `extracts/cases-2024.csv.gz` is `cases_2024`, and `visits/*.parquet` is `visits`. */
function tableName(location: string): string {
  if (location === '-') return 'stdin';
  const names = displayName(location).split(/[\\/]/);
  // An Iceberg metadata file stands for its table.
  if (names.at(-2) === 'metadata' && ANY_ICEBERG_METADATA.test(names[names.length - 1])) names.length -= 2;
  const last = names.findLast((name) => /^[^*?[{=.][^*?[{=]*$/.test(name)) ?? ALL_DATA;
  return last
    .replace(/\..*$/s, '')
    .replace(/[^\p{L}\p{N}]+/gu, '_')
    .toLowerCase();
}

/** The tables that the query names, and the locations in each. Locations of one name make one table. */
export function namedTables(sql: string, locations: readonly string[]): Map<string, string[]> {
  const tables = new Map<string, string[]>();
  for (const location of locations)
    tables.set(tableName(location), [...(tables.get(tableName(location)) ?? []), location]);
  if (!tables.has(ALL_DATA) && locations.length > 0) tables.set(ALL_DATA, [...locations]);
  const named = new Map([...tables].filter(([name]) => mentions(sql, name)));
  const used = new Set([...named.values()].flat());
  const unused = locations.find((location) => !used.has(location) && !sql.includes(location));
  if (unused === undefined) return named;
  throw new InputError(
    `--sql does not use ${displayName(unused)}. Name it as the table ${tableName(unused)}, or leave it out.`,
  );
}
