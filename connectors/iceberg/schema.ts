import * as z from 'zod/mini';
import { checked, parseJson } from '../lakehouse/json.js';
import { damaged } from '../lakehouse/storage.js';
import type { TableColumn } from '../lakehouse/table.js';
import { kindOfType } from '../lakehouse/values.js';
import type { Metadata } from './metadata.js';

export interface IcebergColumn extends TableColumn {
  id: number;
  type: string;
}

/** For files that were added without field ids. */
const nameMapping = z.array(z.object({ 'field-id': z.nullish(z.int()), names: z.array(z.string()) }));

/** The columns of one schema, and those that only other schemas have. Without `schemaId`, the current one. */
export function columnsOf(
  metadata: Metadata,
  schemaId: number | null | undefined,
  title: string,
): { columns: IcebergColumn[]; others: IcebergColumn[] } {
  const schemas = metadata.schemas ?? (metadata.schema ? [metadata.schema] : []);
  const wanted = schemaId ?? metadata['current-schema-id'];
  const schema = metadata.schemas ? schemas.find((known) => (known['schema-id'] ?? 0) === wanted) : metadata.schema;
  if (!schema) throw damaged(title, 'its metadata lack the schema');
  const place = `${title}'s name mapping`;
  const mapping = parseJson(String(metadata.properties?.['schema.name-mapping.default'] ?? '[]'), place);
  const names = new Map(checked(nameMapping, mapping, place).map((field) => [field['field-id'], field.names]));
  const columnOf = ({ id, name, type }: (typeof schema.fields)[number]): IcebergColumn => ({
    name,
    kind: kindOfType(type),
    utc: kindOfType(type) === 'timestamp' ? type === 'timestamptz' : undefined,
    id,
    type: typeof type === 'string' ? type : 'nested',
    storedNames: names.get(id) ?? [],
  });
  const others = new Map(schemas.flatMap(({ fields }) => fields.map((field) => [field.id, field])));
  for (const { id } of schema.fields) others.delete(id);
  // A later column may have taken a dropped one's name.
  const renamed = [...others.values()].map((field) => ({
    ...field,
    name: `${field.name} (dropped field ${field.id})`,
  }));
  return { columns: schema.fields.map(columnOf), others: renamed.map(columnOf) };
}
