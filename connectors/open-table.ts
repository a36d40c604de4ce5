import { InputError } from '../src/errors.js';
import type { Field, Source } from '../src/table/source.js';
import { FORMAT_NAMES, type FoundTable } from './dataset/find-table.js';
import type { DatasetFile } from './dataset/list-files.js';
import type { Table } from './lakehouse/table.js';
import type { ReadOptions } from './read-options.js';

/** Gives the `where` once the table's columns are known. */
export type WhereFor = (fields: readonly Field[]) => string | undefined;

/** Opens one version of a table, as often as it is called. Each source has applied its `where`. */
export type TableOpener = (options: ReadOptions, whereFor?: WhereFor) => Promise<Source>;

function versionOf(given: ReadOptions['tableVersion']): string | undefined {
  if (given === undefined) return undefined;
  if (typeof given === 'number' ? Number.isSafeInteger(given) : /^-?\d+$/.test(String(given)))
    return String(BigInt(given));
  throw new InputError(
    '--table-version must be a whole number. Give a snapshot id as text, since a double would round it.',
  );
}

async function readLog(found: FoundTable, { tableVersion, signal }: ReadOptions): Promise<Table> {
  const options = { version: versionOf(tableVersion), signal };
  return found.format === 'delta'
    ? (await import('./delta/table.js')).openDeltaTable(found, options)
    : (await import('./iceberg/table.js')).openIcebergTable(found, options);
}

export function tableOpener(found: FoundTable): TableOpener {
  let table: Promise<Table> | undefined;
  return async (options, whereFor) => {
    if (options.format !== undefined && options.format !== 'parquet')
      throw new InputError(`${found.root} is a table of Parquet files, not ${options.format}. Leave out --format.`);
    table ??= readLog(found, options);
    const [opened, { tableSource }] = await Promise.all([table, import('./lakehouse/source.js')]);
    return tableSource(opened, whereFor ? { ...options, where: whereFor(opened.columns) } : options);
  };
}

/** A version belongs to one table. */
export function checkTableVersion(tables: number, { tableVersion }: ReadOptions): void {
  if (tableVersion === undefined || tables === 1) return;
  throw new InputError(
    tables === 0
      ? "--table-version needs a Delta or Iceberg table. Name the table's own folder, or leave the option out."
      : '--table-version cannot tell which of the tables it is for. Leave it out, or name one table.',
  );
}

/** The table that a listing stands for, or undefined where it has only plain files. */
export function soleTable(files: readonly DatasetFile[]): FoundTable | undefined {
  const table = files.find((file) => file.table)?.table;
  if (!table || files.length === 1) return table;
  throw new InputError(
    `The ${FORMAT_NAMES[table.format]} table ${table.root} cannot be read as one with other data. Join them with --sql, each under its own name.`,
  );
}
