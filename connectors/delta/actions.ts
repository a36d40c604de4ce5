import * as z from 'zod/mini';

// The actions of a log, with the fields that a reader needs. Parquet gives a long as a bigint, and null for what is absent.

const count = z.pipe(z.union([z.int(), z.bigint()]).check(z.refine((value) => value >= 0)), z.transform(Number));
const textMap = z.nullish(z.record(z.string(), z.nullish(z.string())));

const deletionVector = z.object({
  storageType: z.string(),
  pathOrInlineDv: z.string(),
  offset: z.nullish(count),
  sizeInBytes: count,
  cardinality: count,
});

const logicalFile = { path: z.string(), deletionVector: z.nullish(deletionVector) };

export const fileActions = z.object({
  add: z.nullish(
    z.object({
      ...logicalFile,
      partitionValues: textMap,
      stats: z.nullish(z.string()),
      stats_parsed: z.optional(z.unknown()),
    }),
  ),
  remove: z.nullish(z.object(logicalFile)),
  sidecar: z.nullish(z.object({ path: z.string() })),
});

export const tableActions = z.object({
  protocol: z.nullish(z.object({ minReaderVersion: count, readerFeatures: z.nullish(z.array(z.string())) })),
  metaData: z.nullish(
    z.object({
      id: z.nullish(z.string()),
      format: z.nullish(z.object({ provider: z.string() })),
      schemaString: z.string(),
      partitionColumns: z.nullish(z.array(z.string())),
      configuration: textMap,
    }),
  ),
});

export type FileActions = z.output<typeof fileActions>;
export type Add = NonNullable<FileActions['add']>;
export type VectorDescriptor = z.output<typeof deletionVector>;
export type TableActions = z.output<typeof tableActions>;
export type Protocol = NonNullable<TableActions['protocol']>;
export type Metadata = NonNullable<TableActions['metaData']>;
