import type { ByteOptions, ByteSource } from './byte-source.js';
import { openLocalFile } from './local-file.js';
import { changedError, isSameVersion, schemeOf } from './location.js';

async function openAny(location: string, options: ByteOptions): Promise<ByteSource> {
  const scheme = schemeOf(location);
  if (scheme === 'file') return openLocalFile(location, options);
  if (scheme === 's3') return (await import('./s3-objects.js')).openObject(location, options);
  return (await import('./http.js')).openHttp(location, options);
}

/** Opens a path, an `s3://` or an `https://` location. */
export async function openBytes(location: string, options: ByteOptions = {}): Promise<ByteSource> {
  const source = await openAny(location, options);
  if (options.version === undefined || isSameVersion(options.version, source.version)) return source;
  await source.close();
  throw changedError(source.name);
}
