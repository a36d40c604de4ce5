import { InputError } from '../src/errors.js';
import { FieldIndex } from '../src/table/find-field.js';
import type { Batch, Field, Source, TableVersion } from '../src/table/source.js';
import type { ArrowObject } from './arrow/objects.js';
import { type DatasetFile, findTable, listFiles } from './dataset/list-files.js';
import { openFiles } from './open-files.js';
import { checkTableVersion, soleTable, type TableOpener, tableOpener, type WhereFor } from './open-table.js';
import type { ReadOptions } from './read-options.js';
import { listedInputs, streamInput } from './text/input.js';
import { Rewindable } from './text/rewindable.js';

export type { ReadOptions };

/** An Arrow Table or record batch, from any copy of apache-arrow. */
export interface ArrowTable {
  readonly schema: object;
  readonly numRows: number;
}

/**
 * Paths, folders, globs or URLs; a Delta or Iceberg table's folder; `-` for standard input; a file's bytes, whole or as
 * a stream; an Arrow Table; an iterable of Arrow record batches, row objects or whole sets; or a source that is
 * already open.
 */
export type Data =
  string | readonly string[] | Uint8Array | ArrowTable | Iterable<object> | AsyncIterable<object> | Source;

export interface OpenedData {
  source: Source;
  /** It has applied `where` itself. */
  filtered: boolean;
}

/** Locations that `shareData` opens. */
export type SharedData = readonly string[] & { openShared(options: ReadOptions): Promise<OpenedData> };

const isSource = (data: Data): data is Source => typeof (data as Source).batches === 'function';

const isArrow = (item: unknown): item is ArrowObject =>
  typeof (item as ArrowTable | undefined)?.numRows === 'number' && Array.isArray((item as ArrowObject).schema?.fields);

export function locationsOf(data: Data): readonly string[] | undefined {
  if (typeof data === 'string') return [data];
  return Array.isArray(data) && data.length > 0 && data.every((item) => typeof item === 'string') ? data : undefined;
}

function itemsOf(data: Data): AsyncIterable<unknown> {
  const items = isArrow(data) || data instanceof Uint8Array ? [data] : data;
  if (Symbol.asyncIterator in Object(items)) return items as AsyncIterable<unknown>;
  if (!(Symbol.iterator in Object(items))) {
    throw new InputError(
      'The data must be a path, an Arrow Table, a stream, or an iterable of rows, sets or record batches.',
    );
  }
  return (async function* (): AsyncGenerator<unknown> {
    yield* items as Iterable<unknown>;
  })();
}

/** The first item tells what they all are. */
async function openItems(data: Data, options: ReadOptions): Promise<Source> {
  const items = new Rewindable(itemsOf(data), options.signal);
  const close = (): Promise<void> => items.close();
  try {
    const { value: first, done } = await items.peek().next();
    if (done) throw new InputError('The data are empty. Check the step that made them.');
    if (isArrow(first))
      return (await import('./arrow/objects.js')).openArrowObjects(first, items.drain(), close, options.signal);
    if (typeof first === 'string' || first instanceof Uint8Array) {
      return (await openFiles([streamInput('the stream', items.drain())], undefined, options)).source;
    }
    return await (await import('./memory/source.js')).openRowItems(items.drain(), close, options);
  } catch (error) {
    await close();
    throw error;
  }
}

/** Each table is read at one version, under however many names the query uses it. */
async function openQueryResult(data: Data, sql: string, options: ReadOptions): Promise<Source> {
  const { sql: _, where, categorical, tableVersion, ...plain } = options;
  const locations = Array.isArray(data) && data.length === 0 ? [] : locationsOf(data);
  const openers = new Map<string, TableOpener>();
  for (const location of locations ?? []) {
    const table = await findTable(location, options.signal);
    if (table) openers.set(location, tableOpener(table));
  }
  checkTableVersion(openers.size, options);
  const versions = new Map<string, readonly TableVersion[]>();
  const open = async (some: readonly string[] | undefined, whereFor: WhereFor): Promise<Source> => {
    const opener = some?.length === 1 && openers.get(some[0]);
    if (!opener) return (await openAny(some ?? data, { ...plain, categorical })).source;
    const source = await opener({ ...plain, format: undefined, tableVersion }, whereFor);
    versions.set(some[0], source.tables ?? []);
    return source;
  };
  const source = await (await import('./sql/source.js')).openQuery(
    { locations, open },
    { ...plain, sql, where, categorical },
  );
  const unread = [...openers.keys()].find((location) => !versions.has(location));
  if (unread === undefined) return Object.assign(source, { tables: [...versions.values()].flat() });
  await source.close();
  throw new InputError(
    `--sql reads ${unread} by its path, which bypasses its log. Call the table by its folder's name.`,
  );
}

async function openLocations(locations: readonly string[], options: ReadOptions): Promise<OpenedData> {
  const files = await listFiles(locations, options);
  const table = soleTable(files);
  checkTableVersion(table ? 1 : 0, options);
  if (table) return { source: await tableOpener(table)(options), filtered: true };
  return openFiles(listedInputs(files, options.signal), locations, options);
}

async function openAny(data: Data, options: ReadOptions): Promise<OpenedData> {
  if (Array.isArray(data) && 'openShared' in data) return (data as SharedData).openShared(options);
  if (options.sql !== undefined) return { source: await openQueryResult(data, options.sql, options), filtered: true };
  const locations = locationsOf(data);
  if (locations) return openLocations(locations, options);
  checkTableVersion(0, options);
  return { source: isSource(data) ? data : await openItems(data, options), filtered: false };
}

/** The same source, in which the named columns are text. */
function withCategories(source: Source, names: readonly string[]): Source {
  const index = new FieldIndex(source.fields);
  const named = new Set(names.map((name) => index.require(name, '--categorical')));
  return {
    fields: source.fields.map((field): Field => (named.has(field) ? { name: field.name, kind: 'text' } : field)),
    estimatedRows: source.estimatedRows,
    tables: source.tables,
    get warnings(): readonly string[] {
      return source.warnings;
    },
    batches: (columns: readonly string[]): AsyncIterable<Batch> => source.batches(columns),
    splits: source.splits?.bind(source),
    fingerprint: source.fingerprint?.bind(source),
    close: (): Promise<void> => source.close(),
  };
}

async function refine({ source, filtered }: OpenedData, { where, categorical = [] }: ReadOptions): Promise<Source> {
  try {
    const kept =
      where === undefined || filtered ? source : (await import('./where/filter-source.js')).filterSource(source, where);
    return categorical.length > 0 ? withCategories(kept, categorical) : kept;
  } catch (error) {
    await source.close();
    throw error;
  }
}

/** Opens data of any form, loading only the reader that they need. The caller closes the source. */
export async function openSource(data: Data, options: ReadOptions = {}): Promise<Source> {
  options.signal?.throwIfAborted();
  return refine(await openAny(data ?? [], options), options);
}

/** The rows of the files `first` … `end` − 1, with the columns of all the files together. Not for Parquet. */
export async function openListedFiles(
  files: readonly DatasetFile[],
  { first, end }: { first: number; end: number },
  options: ReadOptions,
): Promise<Source> {
  const inputs = listedInputs(files, options.signal);
  for (const [k, input] of inputs.entries()) input.skipped = k < first || k >= end;
  return refine(await openFiles(inputs, undefined, options), options);
}
