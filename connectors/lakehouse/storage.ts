import { resolve } from 'node:path';
import { InputError } from '../../src/errors.js';
import { displayName, schemeOf } from '../bytes/location.js';
import { openBytes } from '../bytes/open-bytes.js';

const URI_SCHEME = /^[a-z][a-z\d+.-]+:\//i;

export const isAbsolute = (path: string): boolean => path.startsWith('/') || URI_SCHEME.test(path);

export const absoluteRoot = (root: string): string => (schemeOf(root) === 'file' ? resolve(root) : root);

/** Hadoop's spellings of a location, in ours. */
export const respelled = (path: string): string =>
  path.replace(/^s3[an]?:/i, 's3:').replace(/^file:(\/\/(localhost)?(?=\/))?/i, '');

/** A location that a log gives in full. A table on S3 has no business with this machine's files. */
export function outsideLocation(path: string, root: string): string {
  const location = respelled(path);
  if (location.startsWith('s3://')) return location;
  if (location.startsWith('/') && schemeOf(root) === 'file') return resolve(location);
  throw new InputError(
    `The table ${root} needs ${displayName(path)}, which cannot be reached from it. Copy the table with all its data.`,
  );
}

export const damaged = (location: string, cause: string): InputError =>
  new InputError(`${location} is damaged: ${cause}. Copy the table again.`);

export const unsupported = (title: string, what: string): InputError =>
  new InputError(
    `${title} uses ${what}, which is not supported. Export its rows as Parquet with the engine that wrote it.`,
  );

export async function readWhole(location: string, signal?: AbortSignal): Promise<Buffer> {
  const source = await openBytes(location, { signal });
  const bytes = Buffer.allocUnsafe(source.size);
  await source.read(bytes, 0).finally(() => source.close());
  return bytes;
}

/** Gives equal values one object, since a table may have a hundred thousand files and few distinct schemas. */
export function interner<Value>(): (value: Value) => Value {
  const known = new Map<string, Value>();
  return (value) => {
    const key = JSON.stringify(value);
    if (!known.has(key)) known.set(key, value);
    return known.get(key) as Value;
  };
}
