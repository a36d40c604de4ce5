import * as z from 'zod/mini';
import { checked, parseJson } from '../lakehouse/json.js';
import { unsupported } from '../lakehouse/storage.js';
import type { TableColumn } from '../lakehouse/table.js';
import { kindOfType } from '../lakehouse/values.js';
import type { Metadata, Protocol } from './actions.js';

/** Variant columns are nested, and so never read. Of widened types, only a date that became a timestamp is refused. */
const READER_FEATURES = new Set([
  'columnMapping',
  'deletionVectors',
  'timestampNtz',
  'v2Checkpoint',
  'vacuumProtocolCheck',
  ...['typeWidening', 'variantType', 'variantShredding'].flatMap((name) => [name, `${name}-preview`]),
]);
const NEWEST_READER_VERSION = 3;
const ID = 'delta.columnMapping.id';
const PHYSICAL_NAME = 'delta.columnMapping.physicalName';

export interface DeltaColumn extends TableColumn {
  type: string;
  /** Its name in partition values and statistics. */
  physicalName: string;
}

const field = { name: z.string(), type: z.unknown() };
const plainSchema = z.object({ fields: z.array(z.object(field)) });
const mappedSchema = z.object({
  fields: z.array(z.object({ ...field, metadata: z.object({ [ID]: z.int(), [PHYSICAL_NAME]: z.string() }) })),
});

export function requireReadable(
  { minReaderVersion, readerFeatures }: Protocol,
  { format }: Metadata,
  title: string,
): void {
  if (minReaderVersion > NEWEST_READER_VERSION) throw unsupported(title, `reader version ${minReaderVersion}`);
  const unknown = readerFeatures?.filter((name) => !READER_FEATURES.has(name)) ?? [];
  if (unknown.length > 0) throw unsupported(title, `the reader feature ${unknown.join(' and ')}`);
  if (format && format.provider !== 'parquet') throw unsupported(title, `data files in the format ${format.provider}`);
}

/** The mode counts only where the protocol has column mapping. */
function mappingMode({ minReaderVersion, readerFeatures }: Protocol, { configuration }: Metadata): string {
  const isHonoured = minReaderVersion === 2 || readerFeatures?.includes('columnMapping');
  return (isHonoured && configuration?.['delta.columnMapping.mode']?.toLowerCase()) || 'none';
}

export function columnsOf(protocol: Protocol, metadata: Metadata, title: string): DeltaColumn[] {
  const mode = mappingMode(protocol, metadata);
  if (!['none', 'name', 'id'].includes(mode)) throw unsupported(title, `the column mapping mode ${mode}`);
  const place = `${title}'s schema`;
  const json = parseJson(metadata.schemaString, place);
  const mapping = mode === 'none' ? [] : checked(mappedSchema, json, place).fields.map((field) => field.metadata);
  const columns = checked(plainSchema, json, place).fields.map(({ name, type }, k): DeltaColumn => {
    const physicalName = mapping[k]?.[PHYSICAL_NAME] ?? name;
    const match = mode === 'id' ? { id: mapping[k][ID], storedNames: [] } : { storedNames: [physicalName] };
    const kind = kindOfType(type);
    const utc = kind === 'timestamp' ? type === 'timestamp' : undefined;
    return { name, kind, utc, type: typeof type === 'string' ? type : 'nested', physicalName, ...match };
  });
  return columns.filter(({ type }) => type !== 'void');
}
