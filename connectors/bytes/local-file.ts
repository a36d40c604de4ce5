import { type BigIntStats, fstatSync, readSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { InputError } from '../../src/errors.js';
import type { ByteOptions, ByteSource } from './byte-source.js';
import { fileError } from './file-error.js';
import { changedError, UNVERSIONED } from './location.js';

const STREAM_CHUNK_BYTES = 1 << 18;

const versionOf = (stats: BigIntStats): string => `${stats.size}-${stats.mtimeNs}-${stats.ino}`;

export async function openLocalFile(path: string, { signal }: ByteOptions): Promise<ByteSource> {
  const handle = await open(path, 'r').catch((error: unknown) => {
    throw fileError(error, 'read', path);
  });
  const stats = fstatSync(handle.fd, { bigint: true });
  if (stats.isDirectory()) {
    await handle.close();
    throw new InputError(`Cannot read ${path}: it is a folder.`);
  }
  const seekable = stats.isFile();
  const version = versionOf(stats);
  const checkUnchanged = (): void => {
    if (seekable && versionOf(fstatSync(handle.fd, { bigint: true })) !== version) throw changedError(path);
  };
  return {
    name: path,
    seekable,
    remote: false,
    size: Number(stats.size),
    // The time of the last change cannot be set back, but it also moves with a chmod, which need not stop a reading.
    version: version + UNVERSIONED + stats.ctimeNs,
    // Synchronous, because a trip through the thread pool costs more than a read from the page cache.
    async read(into: Uint8Array, position: number): Promise<void> {
      signal?.throwIfAborted();
      for (let done = 0; done < into.length; ) {
        const count = readSync(handle.fd, into, done, into.length - done, position + done);
        if (count === 0) throw changedError(path);
        done += count;
      }
      checkUnchanged();
    },
    async *stream(): AsyncIterable<Uint8Array> {
      for (let position = 0; ; ) {
        signal?.throwIfAborted();
        const chunk = Buffer.allocUnsafe(STREAM_CHUNK_BYTES);
        const { bytesRead } = await handle.read(chunk, 0, chunk.length, seekable ? position : null);
        if (bytesRead === 0) return checkUnchanged();
        position += bytesRead;
        yield chunk.subarray(0, bytesRead);
      }
    },
    close: (): Promise<void> => handle.close(),
  };
}
