import type { DuckDBConnection } from '@duckdb/node-api';
import { InputError } from '../../src/errors.js';
import { ticksPerDay } from '../../src/table/time.js';
import { batchRows } from '../text/limits.js';
import type { ColumnFaults } from './faults.js';
import { quoteName, quoteText } from './query-text.js';
import type { ViewColumn } from './view.js';

export interface ResultColumn {
  name: string;
  /** Its name in the file. */
  stored: string;
  /** DuckDB's. */
  type: string;
  /** The tables' column of this name. */
  origin?: ViewColumn;
  /** It has the name of an earlier column, and goes by DuckDB's other name for it, such as x_1. */
  isRepeat?: boolean;
  /** The later columns of its name. It can be used while none of them has another value. */
  repeats?: ResultColumn[];
  /** What it would fail with, should DuckDB be unable to give it. */
  risk?: InputError;
  /** Why it cannot be used. The file then holds nulls. */
  fault?: InputError;
}

/** After so many, every column that may be faulty is taken to be. */
const MOST_ATTEMPTS = 4;

interface Query {
  sql: string;
  origins: readonly ViewColumn[];
  faults: ColumnFaults;
  readingVersion?: number;
}

async function describe(
  connection: DuckDBConnection,
  { sql, origins, readingVersion }: Query,
): Promise<ResultColumn[]> {
  const described = (
    await connection.runAndReadAll(`DESCRIBE FROM query(${quoteText(sql)})`)
  ).getRowsJS() as string[][];
  // In a subquery DuckDB calls a second x "x_1", which would pass for another variable.
  const statement = await connection.prepare(sql);
  const names = described.map(([stored], k) => (readingVersion === 1 ? stored : statement.columnName(k)));
  statement.destroySync();
  const byName = new Map([...origins].reverse().map((column) => [column.sqlName, column]));
  for (const column of origins) if (column.fault || column.isTextual) byName.set(column.sqlName, column);
  const columns = new Map<string, ResultColumn>();
  for (const [k, [stored, type]] of described.entries()) {
    const origin = byName.get(names[k]);
    const name = origin?.field.name ?? names[k];
    const earlier = columns.get(name);
    if (!earlier) {
      columns.set(name, { name, stored, type, origin, risk: origin?.fault });
      continue;
    }
    const repeat = { name: stored, stored, type, isRepeat: true };
    earlier.risk = new InputError(
      `The result of --sql has two columns named "${name}" that differ. Join with USING, rename one of them, or --exclude it.`,
    );
    if (origin?.fault || type === 'INTERVAL') earlier.fault = earlier.risk;
    else {
      earlier.repeats = [...(earlier.repeats ?? []), repeat];
      columns.set(stored, repeat);
    }
  }
  return [...columns.values()];
}

/** `ON a.id = b.id` repeats the key, with nulls where an outer join finds no match. */
function unlessRepeatsDiffer({ stored, type, repeats, risk }: ResultColumn, faults: ColumnFaults): string {
  const value = quoteName(stored);
  if (!repeats || !risk) return value;
  const differences = repeats.map((repeat) => {
    const other = quoteName(repeat.stored);
    const comparable = repeat.type === type ? other : `TRY_CAST(${other} AS ${type})`;
    return `${other} IS NOT NULL AND NOT coalesce(${value} = ${comparable}, false)`;
  });
  return `if(${differences.join(' OR ')}, ${faults.raising(risk)}, ${value})`;
}

function expression(column: ResultColumn, faults: ColumnFaults): string {
  const value = unlessRepeatsDiffer(column, faults);
  if (column.fault) return 'NULL::DOUBLE';
  // Parquet has no 128-bit integer, and a double would merge long ids.
  if (column.type.endsWith('HUGEINT')) return `${value}::DECIMAL(38, 0)`;
  if (column.type !== 'INTERVAL') return value;
  // Parquet's intervals hold neither microseconds nor negative spans.
  column.risk ??= new InputError(
    `Column "${column.name}" of the result of --sql counts months, which have no fixed number of days. Subtract dates instead.`,
  );
  const days = `epoch_us(${value}) / ${ticksPerDay(6)}`;
  return `if(year(${value}) <> 0 OR month(${value}) <> 0, ${faults.raising(column.risk)}, ${days})`;
}

/**
 * The result goes to a file, not through DuckDB's streaming results: those end early with no error where a query
 * fails after its first rows.
 */
export async function copyResult(connection: DuckDBConnection, query: Query, path: string): Promise<ResultColumn[]> {
  const { sql, faults } = query;
  const columns = await describe(connection, query);
  const copy = (): Promise<unknown> => {
    const selected = columns.map((column) => `${expression(column, faults)} AS ${quoteName(column.stored)}`);
    const settings = `FORMAT parquet, ROW_GROUP_SIZE ${2 * batchRows(columns.length)}`;
    return connection.run(
      `COPY (SELECT ${selected.join(', ')} FROM query(${quoteText(sql)})) TO ${quoteText(path)} (${settings})`,
    );
  };
  // A faulty column that is only passed on is an error once a job uses it. One that the query works with fails again.
  for (let attempt = 1; ; attempt++) {
    try {
      await copy();
      return columns;
    } catch (error) {
      const cause = faults.causeOf(error);
      const risky = columns.filter(({ risk, fault }) => risk && !fault);
      if (!risky.some(({ risk }) => risk === cause)) throw error;
      for (const column of risky) if (column.risk === cause || attempt >= MOST_ATTEMPTS) column.fault = column.risk;
    }
  }
}
