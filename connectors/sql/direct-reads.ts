import { join } from 'node:path';
import { bypassWarnings } from '../dataset/bypassed-tables.js';
import { listFiles } from '../dataset/list-files.js';
import { nodesOf, type SqlNode } from './parse-query.js';

/** The paths in `FROM 'a.parquet'` and `read_parquet(['a', 'b'])`. */
function pathsIn(node: SqlNode): unknown[] {
  if (/\.parquet$/i.test(node.table_name ?? '')) return [node.table_name];
  const [paths] = /^(read_parquet|parquet_scan)$/i.test(node.function_name ?? '') ? (node.children ?? []) : [];
  return paths ? nodesOf(paths).map(({ value }) => value?.value) : [];
}

/** Warns where the query has DuckDB itself read local files that are inside a table. */
export async function warnOfDirectReads(nodes: readonly SqlNode[], signal?: AbortSignal): Promise<string[]> {
  const found: string[][] = [];
  for (const path of new Set(nodes.flatMap(pathsIn))) {
    if (typeof path !== 'string' || path === '-' || path.includes('://')) continue;
    // DuckDB has its own message for a path that matches nothing.
    const files = await listFiles([path], { signal }).catch(() => []);
    found.push(files.map(({ location, table }) => (table ? join(table.root, '*') : location)));
  }
  return bypassWarnings(found.flat(), signal);
}
