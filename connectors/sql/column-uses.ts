import { loosely } from '../../src/table/find-field.js';
import type { ColumnUses } from '../read-options.js';
import type { SqlNode } from './parse-query.js';

export type Use = keyof ColumnUses;

/** How a table's column will be used, in a way for which 1.1 is not 1.10. */
export interface ColumnUse {
  use: Use;
  /** Its other names in the query. */
  aliases: string[];
}

const nameOf = (node: SqlNode): string[] => (node.class === 'COLUMN_REF' ? (node.column_names ?? []).slice(-1) : []);

/** The references whose text is part of an expression's value. */
function spelledIn(node: SqlNode): SqlNode[] {
  if (node.class === 'COLUMN_REF') return [node];
  if (node.cast_type?.id === 'VARCHAR' && node.child) return spelledIn(node.child);
  return /^(?:\|\||concat|concat_ws)$/.test(node.function_name ?? '') ? (node.children ?? []).flatMap(spelledIn) : [];
}

/**
 * Traces the uses of a result's columns back to the tables, by `loosely` written names. A column that is no key must
 * stay a number where the query does more than select it.
 */
export function traceUses(nodes: readonly SqlNode[], uses: ColumnUses): Map<string, ColumnUse> {
  const items = nodes.flatMap(({ select_list = [] }) => select_list);
  const selected = new Set(items.flatMap(spelledIn));
  const computed = new Set(nodes.flatMap((node) => (selected.has(node) ? [] : nameOf(node).map(loosely))));
  const links = [
    ...items.flatMap((item) =>
      spelledIn(item).map((part) => ({ from: nameOf(part)[0], to: item.alias, isWhole: part === item })),
    ),
    ...items.flatMap(({ rename_list = [] }) =>
      rename_list.map(({ key, value }) => ({ from: key.column, to: value, isWhole: true })),
    ),
  ];
  const traced = new Map<string, ColumnUse>();
  const trace = (name: string, use: Use, aliases: string[]): void => {
    const key = loosely(name);
    if (traced.has(key) || (use !== 'keys' && computed.has(key))) return;
    traced.set(key, { use, aliases });
    for (const { from, to, isWhole } of links)
      if (to && loosely(to) === key) trace(from, isWhole ? use : 'categories', isWhole ? [to, ...aliases] : []);
  };
  for (const use of ['keys', 'categories', 'copies'] as const) for (const name of uses[use] ?? []) trace(name, use, []);
  return traced;
}
