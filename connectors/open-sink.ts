import { InputError } from '../src/errors.js';
import type { Field, Sink } from '../src/table/source.js';
import { displayName } from './bytes/location.js';
import { type Format, formatOfName, requireFormat } from './formats.js';

export interface WriteOptions {
  /** By default the location's extension tells, and standard output gets CSV. */
  format?: string;
}

type Opener = (location: string, fields: readonly Field[]) => Promise<Sink>;

const csv = async (location: string, fields: readonly Field[], delimiter: string): Promise<Sink> =>
  (await import('./csv/sink.js')).createCsvSink(location, fields, delimiter);
const json = async (location: string, fields: readonly Field[], array: boolean): Promise<Sink> =>
  (await import('./json/sink.js')).createJsonSink(location, fields, array);

const WRITERS: Record<Format, Opener> = {
  parquet: async (location, fields) => (await import('./parquet/sink.js')).createParquetSink(location, fields),
  arrow: async (location, fields) =>
    (await import('./arrow/sink.js')).createArrowSink(location, fields, /^-$|\.arrows$/i.test(location)),
  csv: (location, fields) => csv(location, fields, ','),
  tsv: (location, fields) => csv(location, fields, '\t'),
  json: (location, fields) => json(location, fields, true),
  jsonl: (location, fields) => json(location, fields, false),
};

export function outputFormat(location: string, format: string | undefined): Format {
  const chosen = format === undefined ? (location === '-' ? 'csv' : formatOfName(location)) : requireFormat(format);
  if (!chosen) {
    throw new InputError(
      `Cannot tell which format to write to ${displayName(location)}. End its name in .parquet, .arrow, .csv or .jsonl.`,
    );
  }
  if ((chosen === 'parquet' || chosen === 'arrow') && /\.gz$/i.test(location)) {
    throw new InputError(`Only text is written with gzip. Take .gz off ${displayName(location)}.`);
  }
  return chosen;
}

/** A destination for rows: a path, an `s3://` location, or `-` for standard output. */
export async function openSink(
  location: string,
  fields: readonly Field[],
  { format }: WriteOptions = {},
): Promise<Sink> {
  return WRITERS[outputFormat(location, format)](location, fields);
}
