import { InputError } from '../../src/errors.js';
import type { Column, NumberColumn, TextColumn } from '../../src/table/column.js';
import type { Batch, SplitReader } from '../../src/table/source.js';
import { withPartitions } from '../dataset/partition-columns.js';
import type { Schema, SchemaColumn } from '../parquet/footer/schema.js';
import type { Projection, TableSplit } from './split.js';
import type { TableColumn } from './table.js';

/** Finds a table's columns in one file: by id where both have ids, and otherwise by name, whatever its letter case. */
export function columnFinder(schema: Schema): (column: TableColumn) => SchemaColumn | undefined {
  const stored = [...schema.columns.values()];
  const byId = new Map(stored.flatMap((column) => (column.fieldId === undefined ? [] : [[column.fieldId, column]])));
  const byLowerCase = new Map(stored.map((column) => [column.name.toLowerCase(), column]));
  return ({ id, storedNames }) =>
    id !== undefined && byId.size > 0
      ? byId.get(id)
      : storedNames.map((name) => schema.columns.get(name) ?? byLowerCase.get(name.toLowerCase())).find(Boolean);
}

export function projectionOf(columns: readonly TableColumn[], schema: Schema, file: string): Projection {
  const hasIds = [...schema.columns.values()].some(({ fieldId }) => fieldId !== undefined);
  if (!hasIds && columns.every(({ storedNames }) => storedNames.length === 0)) {
    throw new InputError(
      `${file} has no field ids, and its table has no name mapping to stand in for them. Rewrite it.`,
    );
  }
  const find = columnFinder(schema);
  const projection: Projection = { renamed: [], absent: [], refused: [] };
  for (const column of columns) {
    const { name, kind } = column;
    const stored = find(column);
    if (kind === 'other') projection.refused.push([name, 'is nested or opaque. Leave it out, or flatten it']);
    else if (!stored || stored.type?.meaning === 'null') projection.absent.push({ name, kind, value: null });
    else if (stored.kind !== kind && !(stored.kind === 'integer' && kind === 'number')) {
      const reason = `is of the kind ${stored.kind}, and ${kind} in the table. That change of type is not supported: rewrite the file`;
      projection.refused.push([name, reason]);
    } else if (stored.name !== name) projection.renamed.push([name, stored.name]);
  }
  return projection;
}

/** All the rows of a split, deleted or not, under the table's names. */
export async function readProjected(reader: SplitReader, split: TableSplit, wanted: readonly string[]): Promise<Batch> {
  const { projection } = split;
  const [renamed, refused] = [new Map(projection.renamed), new Map(projection.refused)];
  const constants = [...projection.absent, ...split.constants];
  const unread = new Set([...constants.map(({ name }) => name), ...refused.keys()]);
  const batch = await reader.read(
    split,
    wanted.flatMap((name) => (unread.has(name) ? [] : (renamed.get(name) ?? name))),
  );
  const storedName = (name: string): string => {
    if (refused.has(name)) throw new InputError(`Column "${name}" of ${split.name} ${refused.get(name)}.`);
    return renamed.get(name) ?? name;
  };
  const projected: Batch = {
    rows: batch.rows,
    numbers: async (name: string): Promise<NumberColumn> => batch.numbers(storedName(name)),
    text: async (name: string): Promise<TextColumn> => batch.text(storedName(name)),
    exact: async (name: string): Promise<Column> => batch.exact(storedName(name)),
    locate: (row: number): string => batch.locate(row),
  };
  return withPartitions(renamed.size + refused.size > 0 ? projected : batch, constants);
}
