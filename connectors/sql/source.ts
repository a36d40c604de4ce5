import { join } from 'node:path';
import { InputError } from '../../src/errors.js';
import { MB, parseByteSize } from '../../src/system/byte-size.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import type { Field, Source } from '../../src/table/source.js';
import type { ColumnUses } from '../read-options.js';
import { traceUses } from './column-uses.js';
import { copyResult, type ResultColumn } from './copy-result.js';
import { warnOfDirectReads } from './direct-reads.js';
import { ColumnFaults } from './faults.js';
import { impliedWhere } from './implied-where.js';
import { openResult } from './open-result.js';
import { openView, type ViewContext } from './open-view.js';
import { parseQuery, type SqlNode } from './parse-query.js';
import { foldCase, mentions, namesIn, quoteName, withoutUrlSecrets } from './query-text.js';
import { ALL_DATA, namedTables } from './tables.js';
import { type View, type ViewColumn, withAliases } from './view.js';

export interface SqlOptions {
  sql: string;
  where?: string;
  memory?: string | number;
  cacheDir?: string;
  categorical?: readonly string[];
  uses?: ColumnUses;
  readingVersion?: number;
  signal?: AbortSignal;
}

/** What the query may read: locations, or data in memory. */
export interface SqlData {
  locations?: readonly string[];
  /**
   * Opens some of the locations, or without any the data in memory. It may leave out the rows that fail the condition
   * which `whereFor` gives for their columns.
   */
  open(
    locations: readonly string[] | undefined,
    whereFor: (fields: readonly Field[]) => string | undefined,
  ): Promise<Source>;
}

/** Node, DuckDB's own code and the reader of the result take about this much. */
const OTHER_BYTES = 200 * MB;
const LEAST_BYTES = 64 * MB;
const INTERRUPT_MILLISECONDS = 20;

async function loadDuckDb(): Promise<typeof import('@duckdb/node-api')> {
  try {
    return await import('@duckdb/node-api');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new InputError('--sql needs DuckDB. Install it with: npm install @duckdb/node-api');
  }
}

/** The views that `sql` needs, by name. */
async function defineViews(
  data: SqlData,
  nodes: readonly SqlNode[],
  context: ViewContext,
  folder: string,
): Promise<Map<string, View>> {
  const { locations } = data;
  if (!locations && !mentions(context.sql, ALL_DATA))
    throw new InputError(`--sql does not use the data. Name them as the table ${ALL_DATA}.`);
  const views = new Map<string, View>();
  for (const [name, own] of locations ? namedTables(context.sql, locations) : [[ALL_DATA, undefined] as const]) {
    const path = join(folder, `table-${views.size}.parquet`);
    const open = (): Promise<Source> => data.open(own, (fields) => impliedWhere(nodes, name, fields));
    views.set(name, await openView(open, own !== undefined, path, context));
  }
  return views;
}

/** A query that takes a column for numbers or for a list fails for the reason that it was given text. */
function typeFault(error: Error, sql: string, origins: readonly ViewColumn[]): InputError | undefined {
  if (!/^(Binder|Conversion) Error.*(VARCHAR|string|struct|list)/i.test(error.message)) return undefined;
  const named = namesIn(sql);
  return origins
    .filter(({ sqlName }) => named.has(foldCase(sqlName)))
    .map(({ field, fault, numberFault, clash }) => (field.kind === 'other' ? fault : (numberFault ?? clash)))
    .find(Boolean);
}

function queryError(error: Error): Error {
  if (error instanceof InputError) return error;
  const cause = withoutUrlSecrets(error.message)
    .split(/\n+LINE \d+:|\n\n/)[0]
    .replace(/\s+/g, ' ')
    .slice(0, 400);
  if (/^(INTERNAL|FATAL)|No space left/i.test(cause)) return error;
  if (cause.startsWith('Out of Memory'))
    return new InputError('--sql ran out of memory. Raise --memory, or simplify the query.');
  return new InputError(`--sql failed. ${cause}`);
}

async function runQuery(
  data: SqlData,
  options: SqlOptions,
  path: string,
  folder: string,
  warnings: string[],
): Promise<ResultColumn[]> {
  const { sql, memory = '1GB', signal } = options;
  const { DuckDBInstance } = await loadDuckDb();
  const faults = new ColumnFaults();
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    // With more, a join's rows come in another order each time.
    threads: '1',
    memory_limit: `${Math.ceil(Math.max(LEAST_BYTES, 0.6 * (parseByteSize(memory, '--memory') - OTHER_BYTES)))}B`,
    temp_directory: join(folder, 'spill'),
  });
  const connection = await instance.connect();
  let interrupting: NodeJS.Timeout | undefined;
  // An interrupt between two statements is lost.
  const interrupt = (): void => {
    interrupting = setInterval(() => connection.interrupt(), INTERRUPT_MILLISECONDS);
  };
  let origins: ViewColumn[] | undefined;
  signal?.addEventListener('abort', interrupt);
  try {
    const nodes = await parseQuery(connection, sql);
    // A model of version 1 was fitted on the numbers alone.
    const uses = traceUses(
      nodes,
      options.readingVersion === 1 ? {} : { categories: options.categorical, ...options.uses },
    );
    const views = await defineViews(data, nodes, { ...options, uses, faults, warnings }, folder);
    warnings.push(...(await warnOfDirectReads(nodes, signal)));
    origins = [...views.values()].flatMap(({ columns }) => columns.flatMap(withAliases));
    signal?.throwIfAborted();
    await connection.run("SET TimeZone = 'UTC'");
    for (const [name, { query }] of views) await connection.run(`CREATE VIEW ${quoteName(name)} AS ${query}`);
    const columns = await copyResult(connection, { ...options, origins, faults }, path);
    signal?.throwIfAborted();
    return columns;
  } catch (error) {
    signal?.throwIfAborted();
    // Until the tables are open, a failure is not the query's.
    if (!origins) throw error;
    throw faults.causeOf(error) ?? typeFault(error as Error, sql, origins) ?? queryError(error as Error);
  } finally {
    signal?.removeEventListener('abort', interrupt);
    clearInterval(interrupting);
    connection.closeSync();
    instance.closeSync();
  }
}

/** Runs one SELECT in DuckDB, which is closed before its result is read. */
export async function openQuery(data: SqlData, options: SqlOptions): Promise<Source> {
  const scratch = new ScratchFolder(options.cacheDir);
  try {
    const warnings: string[] = [];
    const path = join(scratch.path, 'result-of-sql.parquet');
    const columns = await runQuery(data, options, path, scratch.path, warnings);
    const result = await openResult(path, columns, warnings, options);
    return { ...result, close: (): Promise<void> => result.close().finally(() => scratch.remove()) };
  } catch (error) {
    scratch.remove();
    throw error;
  }
}
