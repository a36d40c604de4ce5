import { InputError } from '../src/errors.js';
import { FieldIndex } from '../src/table/find-field.js';
import type { Field, Source } from '../src/table/source.js';
import { type Format, formatOfName, requireFormat } from './formats.js';
import { type ByteData, closeInputs, type Input, inputsOf } from './text/input.js';
import { peekBytes } from './text/rewindable.js';
import type { TextOptions } from './text/text-source.js';

/** An Arrow Table, from any copy of apache-arrow. */
export interface ArrowTable {
  readonly schema: object;
  readonly batches: readonly object[];
}

/**
 * Paths, folders, globs or URLs; `-` for standard input; a stream of bytes; an Arrow Table; an iterable of Arrow record
 * batches, row objects or whole sets; or a source that is already open.
 */
export type Data = ByteData | ArrowTable | Iterable<object> | AsyncIterable<object> | Source;

export interface ReadOptions extends TextOptions {
  /** Found from the name and the content where not given. */
  format?: string;
  /** Keeps the rows that meet a condition, such as `year >= 2020 and site = 'A'`. */
  where?: string;
  /** A DuckDB query whose result is the data. */
  sql?: string;
}

type Opener = (inputs: readonly Input[], options: ReadOptions) => Promise<Source>;

const openCsv: Opener = async (inputs, options) => (await import('./csv/source.js')).openCsvInputs(inputs, options);

const READERS: Partial<Record<Format, Opener>> = { csv: openCsv, tsv: openCsv };

const isSource = (data: Data): data is Source => typeof (data as Source).batches === 'function';

const isLocations = (data: Data): data is string | readonly string[] =>
  typeof data === 'string' ||
  (Array.isArray(data) && data.length > 0 && data.every((item) => typeof item === 'string'));

async function detectFormat(inputs: readonly Input[]): Promise<Format> {
  const named = inputs.map(({ location }) => formatOfName(location ?? ''));
  if (named.includes('parquet')) return 'parquet';
  const start = (await peekBytes((await inputs[0].open()).bytes, 256)).toString('latin1');
  if (start.startsWith('PAR1\x15')) return 'parquet';
  if (start.startsWith('ARROW1\0') || start.startsWith('\xff\xff\xff\xff')) return 'arrow';
  return named[0] ?? (/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*(\{|\[[\s\0]*[{[\]])/.test(start) ? 'json' : 'csv');
}

async function openFiles(data: string | readonly string[], options: ReadOptions): Promise<Source> {
  const given = options.format === undefined ? undefined : requireFormat(options.format);
  const inputs = await inputsOf(data, options.signal);
  try {
    const format = given ?? (await detectFormat(inputs));
    if (format !== 'parquet') return await (READERS[format] as Opener)(inputs, options);
    if (inputs.some((input) => !input.repeatable)) {
      throw new InputError(
        'Parquet cannot be read from a stream, since its index comes last. Pass a file, or send Arrow.',
      );
    }
    await closeInputs(inputs);
    return await (await import('./parquet/source.js')).openParquet(data, options);
  } catch (error) {
    await closeInputs(inputs);
    throw error;
  }
}

/** The same source, in which the named columns are text. */
function withCategories(source: Source, names: readonly string[]): Source {
  const index = new FieldIndex(source.fields);
  const named = new Set(names.map((name) => index.require(name, '--categorical')));
  const fields = source.fields.map((field): Field => (named.has(field) ? { ...field, kind: 'text' } : field));
  return Object.create(source, { fields: { value: fields } });
}

/** Opens data of any form. Only the reader that they need is loaded. The caller closes the source. */
export async function openSource(data: Data, options: ReadOptions = {}): Promise<Source> {
  const source = isSource(data) ? data : await openFiles(isLocations(data) ? data : [], options);
  try {
    return options.categorical?.length ? withCategories(source, options.categorical) : source;
  } catch (error) {
    await source.close();
    throw error;
  }
}
