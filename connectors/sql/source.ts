import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { InputError } from '../../src/errors.js';
import { MB, parseByteSize } from '../../src/system/byte-size.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import type { Batch, Source } from '../../src/table/source.js';
import { openParquet } from '../parquet/source.js';
import { batchRows } from '../text/limits.js';
import { quoteName, quoteText, stage } from './staging.js';
import { ALL_DATA, mentions, namedTables, parquetScan } from './tables.js';

export interface SqlOptions {
  sql: string;
  where?: string;
  memory?: string | number;
  cacheDir?: string;
  signal?: AbortSignal;
}

/** What the query may read: locations, or data in memory. */
export interface SqlData {
  locations?: readonly string[];
  /** Opens some of the locations, or without any the data in memory. */
  open(locations?: readonly string[]): Promise<Source>;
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

/** The queries for the views that `sql` needs, by name. */
async function defineTables(
  sql: string,
  { locations, open }: SqlData,
  folder: string,
  warnings: string[],
): Promise<Map<string, string>> {
  if (!locations && !mentions(sql, ALL_DATA))
    throw new InputError(`--sql does not use the data. Name them as the table ${ALL_DATA}.`);
  const views = new Map<string, string>();
  for (const [name, own] of locations ? namedTables(sql, locations) : [[ALL_DATA, undefined] as const]) {
    let query = own && (await parquetScan(own));
    if (!query) {
      const source = await open(own);
      query = await stage(source, join(folder, `table-${views.size}.parquet`)).finally(() => source.close());
      warnings.push(...source.warnings);
    }
    views.set(name, query);
  }
  return views;
}

/**
 * The result goes to a file, not through DuckDB's streaming results: those end early with no error where a query
 * fails after its first rows.
 */
async function copyResult(connection: DuckDBConnection, sql: string, path: string): Promise<void> {
  const query = `FROM query(${quoteText(sql)})`;
  const columns = (await connection.runAndReadAll(`DESCRIBE ${query}`)).getRowsJS() as string[][];
  // Parquet has no 128-bit integer, and a double would merge long ids.
  const selected = columns.map(
    ([name, type]) => (type.endsWith('HUGEINT') ? `${quoteName(name)}::DECIMAL(38, 0) AS ` : '') + quoteName(name),
  );
  const settings = `FORMAT parquet, ROW_GROUP_SIZE ${2 * batchRows(columns.length)}`;
  await connection.run(`COPY (SELECT ${selected.join(', ')} ${query}) TO ${quoteText(path)} (${settings})`);
}

function queryError(error: Error): Error {
  const cause = error.message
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
): Promise<void> {
  const { sql, memory = '1GB', signal } = options;
  const { DuckDBInstance } = await loadDuckDb();
  const views = await defineTables(sql, data, folder, warnings);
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
  signal?.addEventListener('abort', interrupt);
  try {
    signal?.throwIfAborted();
    await connection.run("SET TimeZone = 'UTC'");
    for (const [name, query] of views) await connection.run(`CREATE VIEW ${quoteName(name)} AS ${query}`);
    await copyResult(connection, sql, path);
    signal?.throwIfAborted();
  } catch (error) {
    signal?.throwIfAborted();
    throw queryError(error as Error);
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
    await runQuery(data, options, path, scratch.path, warnings);
    const result = await openParquet(path, options);
    // No fingerprint, since a query may read anything; and no splits, since other machines cannot see the file.
    return {
      fields: result.fields,
      estimatedRows: result.estimatedRows,
      warnings,
      async *batches(columns: readonly string[]): AsyncIterable<Batch> {
        for await (const batch of result.batches(columns)) {
          const locate = (row: number): string => batch.locate(row).replace(path, 'the result of --sql');
          yield {
            rows: batch.rows,
            numbers: batch.numbers.bind(batch),
            text: batch.text.bind(batch),
            exact: batch.exact.bind(batch),
            locate,
          };
        }
      },
      close: (): Promise<void> => result.close().finally(() => scratch.remove()),
    };
  } catch (error) {
    scratch.remove();
    throw error;
  }
}
