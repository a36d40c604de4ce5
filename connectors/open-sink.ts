import { InputError } from '../src/errors.js';
import type { Field, Sink } from '../src/table/source.js';
import { displayName } from './bytes/location.js';
import { type Format, formatOfName, requireFormat } from './formats.js';

export interface WriteOptions {
  /** By default the location's extension tells, and standard output gets CSV. */
  format?: string;
}

type Opener = (location: string, fields: readonly Field[]) => Promise<Sink>;

const WRITERS: Partial<Record<Format, Opener>> = {
  parquet: async (location, fields) => (await import('./parquet/sink.js')).createParquetSink(location, fields),
};

/** A destination for rows: a path, an `s3://` location, or `-` for standard output. */
export async function openSink(
  location: string,
  fields: readonly Field[],
  { format }: WriteOptions = {},
): Promise<Sink> {
  const chosen = format === undefined ? (location === '-' ? 'csv' : formatOfName(location)) : requireFormat(format);
  const writer = chosen && WRITERS[chosen];
  if (!writer) {
    throw new InputError(
      `Cannot tell which format to write to ${displayName(location)}. End its name in .parquet, .arrow, .csv or .jsonl.`,
    );
  }
  return writer(location, fields);
}
