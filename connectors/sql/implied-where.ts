import type { Field } from '../../src/table/source.js';
import { parseMicroseconds } from '../where/value.js';
import type { SqlNode } from './parse-query.js';
import { foldCase, quoteName, quoteText } from './query-text.js';

// DuckDB still applies the whole query, so leaving a test out is always safe. Each test here fails for NULL, which
// makes it hold through outer joins too.

/** Each sign, and the one for its sides swapped. */
const SIGNS: Partial<Record<string, [string, string]>> = {
  COMPARE_EQUAL: ['=', '='],
  COMPARE_LESSTHAN: ['<', '>'],
  COMPARE_GREATERTHAN: ['>', '<'],
  COMPARE_LESSTHANOREQUALTO: ['<=', '>='],
  COMPARE_GREATERTHANOREQUALTO: ['>=', '<='],
};
/** Far below what --where takes. */
const MOST_CHARACTERS = 100_000;
const DATE = /^\d{4}-\d\d-\d\d$/;

/** The tables and joins of a FROM clause, but for those under a join in which one row can affect another's partner. */
function joined(from: SqlNode | undefined): SqlNode[] {
  if (!from || from.sample || from.column_name_alias?.length) return [];
  if (from.type !== 'JOIN') return [from];
  const isPlain = /^(INNER|LEFT|RIGHT|FULL) (REGULAR|CROSS)$/.test(`${from.join_type} ${from.ref_type}`);
  return isPlain && !from.alias ? [from, ...joined(from.left), ...joined(from.right)] : [];
}

/** A constant as --where writes it, where the two languages compare it with this column alike. */
function literal(node: SqlNode | undefined, { kind }: Field): string | undefined {
  const isTime = kind === 'date' || kind === 'timestamp';
  const constant = isTime && /^(DATE|TIMESTAMP)$/.test(node?.cast_type?.id ?? '') ? node?.child : node;
  if (constant?.class !== 'CONSTANT') return undefined;
  const { type, value } = constant.value ?? {};
  if (kind === 'integer')
    return /^(INTEGER|BIGINT)$/.test(type?.id ?? '') && Number.isSafeInteger(value) ? String(value) : undefined;
  if (type?.id !== 'VARCHAR' || typeof value !== 'string') return undefined;
  const isDate = DATE.test(value) && parseMicroseconds(value) !== undefined;
  // --where refuses to compare a lone digit with text such as 03.
  return (kind === 'text' && !/^\d$/.test(value)) || (isTime && isDate) ? quoteText(value) : undefined;
}

function testsOf(node: SqlNode, fieldOf: (node: SqlNode | undefined) => Field | undefined): string[] {
  const { type = '', children = [], left, right, input } = node;
  const test = (column: SqlNode | undefined, sign: string, constants: (SqlNode | undefined)[]): string[] => {
    const field = fieldOf(column);
    const values = constants.map((constant) => field && literal(constant, field));
    if (!field || values.includes(undefined)) return [];
    // A double may round a timestamp onto the bound.
    const loose = field.kind === 'timestamp' && /^[<>]$/.test(sign) ? `${sign}=` : sign;
    return [`${quoteName(field.name)} ${loose} ${sign === 'IN' ? `(${values.join(', ')})` : values[0]}`];
  };
  if (type === 'CONJUNCTION_AND') return children.flatMap((child) => testsOf(child, fieldOf));
  if (type === 'COMPARE_IN') return test(children[0], 'IN', children.slice(1));
  if (type === 'COMPARE_BETWEEN') return [...test(input, '>=', [node.lower]), ...test(input, '<=', [node.upper])];
  const signs = SIGNS[type];
  return signs ? [...test(left, signs[0], [right]), ...test(right, signs[1], [left])] : [];
}

/** A `where` that keeps every row of the table `name` that the query can use. It needs a table that is named once. */
export function impliedWhere(nodes: readonly SqlNode[], name: string, fields: readonly Field[]): string | undefined {
  const isNamed = (text: unknown): boolean => typeof text === 'string' && foldCase(text) === foldCase(name);
  const uses = nodes.filter((node) => isNamed(node.table_name));
  const [table] = uses;
  // A table function, such as query_table, may name it in a string.
  const isUnclear = nodes.some((node) => isNamed(node.key) || node.type === 'TABLE_FUNCTION');
  if (uses.length !== 1 || table.schema_name || isUnclear) return undefined;
  const select = nodes.find((node) => node.type === 'SELECT_NODE' && joined(node.from_table).includes(table));
  if (!select?.where_clause || select.sample) return undefined;
  const shared = joined(select.from_table).flatMap((node) => node.using_columns?.map(foldCase) ?? []);
  const fieldOf = (node: SqlNode | undefined): Field | undefined => {
    const [column, ...owner] = node?.column_names?.map(foldCase).reverse() ?? [];
    const isOurs =
      owner.length === 0 ? !shared.includes(column) : owner.length === 1 && owner[0] === foldCase(table.alias || name);
    const found = isOurs && column ? fields.filter((field) => foldCase(field.name) === column) : [];
    return found.length === 1 ? found[0] : undefined;
  };
  const where = testsOf(select.where_clause, fieldOf).join(' AND ');
  return where !== '' && where.length <= MOST_CHARACTERS ? where : undefined;
}
