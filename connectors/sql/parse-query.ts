import type { DuckDBConnection } from '@duckdb/node-api';
import { quoteText } from './query-text.js';

/** A node of DuckDB's syntax tree, with the members that are used here. Which it has depends on its type. */
export interface SqlNode {
  type?: string;
  class?: string;
  alias?: string;
  sample?: unknown;
  /** Of an entry in WITH. */
  key?: string;
  select_list?: SqlNode[];
  rename_list?: { key: { column: string }; value: string }[];
  from_table?: SqlNode;
  where_clause?: SqlNode | null;
  table_name?: string;
  schema_name?: string;
  column_name_alias?: string[];
  join_type?: string;
  ref_type?: string;
  using_columns?: string[];
  function_name?: string;
  column_names?: string[];
  value?: { type?: { id: string }; value?: unknown };
  cast_type?: { id: string };
  left?: SqlNode;
  right?: SqlNode;
  input?: SqlNode;
  lower?: SqlNode;
  upper?: SqlNode;
  child?: SqlNode;
  children?: SqlNode[];
}

/** Every node at or below `root`. */
export function nodesOf(root: unknown): SqlNode[] {
  const nodes = [root as SqlNode];
  for (const node of nodes)
    for (const part of Object.values(node)) if (part && typeof part === 'object') nodes.push(part);
  return nodes;
}

/** The nodes of a query. There are next to none where it has no tree; running it then gives the reason. */
export async function parseQuery(connection: DuckDBConnection, sql: string): Promise<SqlNode[]> {
  try {
    const result = await connection.runAndReadAll(`SELECT json_serialize_sql(${quoteText(sql)})`);
    return nodesOf(JSON.parse(String(result.getRows()[0][0])));
  } catch {
    // A tree with an infinite number is no JSON.
    return [];
  }
}
