import { InputError } from '../../src/errors.js';
import { displayName, schemeOf } from '../bytes/location.js';
import { listFiles } from '../dataset/list-files.js';
import { formatOfName } from '../formats.js';
import { quoteText } from './staging.js';

/** The table that holds all the data together. */
export const ALL_DATA = 'data';

/** `extracts/cases-2024.csv.gz` is `cases_2024`, and `visits/*.parquet` is `visits`. */
function tableName(location: string): string {
  if (location === '-') return 'stdin';
  const names = displayName(location).split(/[\\/]/);
  const last = names.findLast((name) => /^[^*?[{=.][^*?[{=]*$/.test(name)) ?? ALL_DATA;
  return last
    .replace(/\..*$/s, '')
    .replace(/[^\p{L}\p{N}]+/gu, '_')
    .toLowerCase();
}

export function mentions(sql: string, table: string): boolean {
  // Strings and comments name no table.
  const code = sql.replace(/"[^"]*"|'[^']*'|--.*|\/\*.*?\*\//g, (part) => (part.startsWith('"') ? part : ' '));
  return new RegExp(`(?<![\\p{L}\\p{N}_.])${table}(?![\\p{L}\\p{N}_])`, 'iu').test(code);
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

/** A query that lets DuckDB read the files itself, where they are all local Parquet. */
export async function parquetScan(locations: readonly string[]): Promise<string | undefined> {
  if (locations.some((location) => schemeOf(location) !== 'file')) return undefined;
  const files = await listFiles(locations);
  if (files.some(({ location, table }) => table || formatOfName(location) !== 'parquet')) return undefined;
  // DuckDB takes every path for a glob.
  const paths = files.map(({ location }) => quoteText(location.replace(/[*?[]/g, '[$&]')));
  const hive = files.some(({ partitions }) => partitions.length > 0);
  return `SELECT * FROM read_parquet([${paths.join(', ')}], union_by_name = true, hive_partitioning = ${hive})`;
}
