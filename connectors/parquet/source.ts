import { InputError } from '../../src/errors.js';
import {
  type Batch,
  type Field,
  type FieldKind,
  MAX_BATCH_ROWS,
  type Source,
  type Split,
} from '../../src/table/source.js';
import { listFiles } from '../dataset/list-files.js';
import { createSplitReader, openFile, type ParquetSplit } from './split-reader.js';

export interface ParquetOptions {
  where?: string;
  signal?: AbortSignal;
}

const KINDS: Record<string, FieldKind> = {
  BOOLEAN: 'boolean',
  INT32: 'integer',
  INT64: 'integer',
  FLOAT: 'number',
  DOUBLE: 'number',
  BYTE_ARRAY: 'text',
};

export async function openParquet(
  locations: string | readonly string[],
  options: ParquetOptions = {},
): Promise<Source> {
  if (options.where) throw new InputError('--where is not available for Parquet.');
  const splits: ParquetSplit[] = [];
  const versions: string[] = [];
  let fields: Field[] = [];
  for (const { location } of await listFiles([locations].flat())) {
    const { bytes, metadata } = await openFile(location);
    await bytes.close();
    versions.push(location, bytes.version);
    fields = metadata.schema.slice(1).map(({ name, type }) => ({ name, kind: KINDS[type ?? ''] ?? 'other' }));
    let firstRow = 0;
    for (const group of metadata.row_groups) {
      for (const end = firstRow + Number(group.num_rows); firstRow < end; firstRow += splits[splits.length - 1].rows) {
        splits.push({ format: 'parquet', location, firstRow, rows: Math.min(MAX_BATCH_ROWS, end - firstRow) });
      }
    }
  }
  const reader = createSplitReader();
  return {
    fields,
    estimatedRows: splits.reduce((sum, split) => sum + split.rows, 0),
    warnings: [],
    async *batches(columns: readonly string[]): AsyncIterable<Batch> {
      for (const split of splits) yield await reader.read(split, columns);
    },
    splits: async (): Promise<Split[]> => splits,
    fingerprint: async (): Promise<string> => JSON.stringify(versions),
    close: (): Promise<void> => reader.close(),
  };
}
