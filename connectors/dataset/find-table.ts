import { existsSync, readdirSync, statSync } from 'node:fs';
import { InputError } from '../../src/errors.js';
import { fileError } from '../bytes/file-error.js';
import { schemeOf } from '../bytes/location.js';

export type TableFormat = 'delta' | 'iceberg';

/** A Delta Lake or Iceberg table, before any of its log is read. */
export interface FoundTable {
  format: TableFormat;
  /** Its folder, without a slash at the end. */
  root: string;
  /** What its `_delta_log` or `metadata` folder held when it was found. */
  names: string[];
  /** The Iceberg metadata file, where the user named one. */
  metadata?: string;
}

export const FORMAT_NAMES = { delta: 'Delta', iceberg: 'Iceberg', hudi: 'Hudi' } as const;

/** `v3.metadata.json` or `00003-UUID.metadata.json`, with `.gz` before or after the ending. */
export const ICEBERG_METADATA = /^(?:v(\d+)|(\d+)-[\w-]+)(?:\.gz)?\.metadata\.json(?:\.gz)?$/;

/** The format prescribes no name, and some catalogs give one without a number. */
export const ANY_ICEBERG_METADATA = /\.metadata\.json(?:\.gz)?$/;

const ICEBERG_METADATA_PATH = /^(?:(.*)[\\/])?metadata[\\/]([^\\/]+)$/s;
const LOG_FOLDER = /^(?:(.*)[\\/])?(_delta_log|metadata)[\\/]*$/s;

/** The names directly in a folder that start with `prefix`. None where there is no such folder. */
async function namesIn(folder: string, prefix: string, signal: AbortSignal | undefined): Promise<string[]> {
  if (schemeOf(folder) === 'file') {
    try {
      const isThere = existsSync(folder) && statSync(folder).isDirectory();
      return isThere ? readdirSync(folder).filter((name) => name.startsWith(prefix)) : [];
    } catch (error) {
      throw fileError(error, 'read', folder);
    }
  }
  const objects = await (await import('../bytes/s3-objects.js')).listObjects(`${folder}/${prefix}`, signal);
  return objects.map(({ path }) => prefix + path).filter((name) => name !== '' && !name.includes('/'));
}

function isIceberg(names: readonly string[]): boolean {
  const metadata = names.some((name) => name.endsWith('.avro')) ? ANY_ICEBERG_METADATA : ICEBERG_METADATA;
  return names.some((name) => metadata.test(name) || name === 'version-hint.text');
}

/** The table whose folder this is. One that keeps both kinds of metadata is a Delta table first. */
export async function tableIn(folder: string, signal?: AbortSignal): Promise<FoundTable | undefined> {
  const root = folder.replace(/\/+$/, '');
  const [log, metadata] = await Promise.all(
    ['_delta_log', 'metadata'].map((at) => namesIn(`${root}/${at}`, '', signal)),
  );
  if (log.length > 0) return { format: 'delta', root, names: log };
  return isIceberg(metadata) ? { format: 'iceberg', root, names: metadata } : undefined;
}

/** The table that a file stands for: an Iceberg metadata file, which is what a catalog points to. */
export async function tableOfFile(location: string, signal?: AbortSignal): Promise<FoundTable | undefined> {
  const [, root = '.', metadata = ''] = ICEBERG_METADATA_PATH.exec(location) ?? [];
  if (!ANY_ICEBERG_METADATA.test(metadata)) return undefined;
  const names = await namesIn(`${root}/metadata`, '', signal);
  return ICEBERG_METADATA.test(metadata) || isIceberg(names) ? { format: 'iceberg', root, names, metadata } : undefined;
}

/** Refuses a table's log in place of the table, which would otherwise be read as JSON data. */
export function refuseLogFolder(folder: string, names: readonly string[]): void {
  const [, root = '.', name] = LOG_FOLDER.exec(folder) ?? [];
  if (name === '_delta_log' || (name === 'metadata' && isIceberg(names)))
    throw new InputError(`${folder} is the log of a table. Name the table's own folder, ${root}.`);
}

export async function isHudiTable(folder: string, signal?: AbortSignal): Promise<boolean> {
  return (await namesIn(`${folder}/.hoodie`, 'hoodie.properties', signal)).length > 0;
}
