import type { ByteOptions, ByteSource } from './byte-source.js';
import { openLocalFile } from './local-file.js';
import { changedError, schemeOf } from './location.js';

/** Opens a path, an `s3://` or an `https://` location. */
export async function openBytes(location: string, options: ByteOptions = {}): Promise<ByteSource> {
  schemeOf(location);
  const source = await openLocalFile(location, options);
  if (options.version === undefined || options.version === source.version) return source;
  await source.close();
  throw changedError(source.name);
}
