import { mkdir, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../src/errors.js';
import type { ByteOutput } from './byte-source.js';
import { fileError } from './file-error.js';

/** A pipe or a device cannot be replaced, so it is written in place. */
async function deviceOutput(path: string): Promise<ByteOutput> {
  const handle = await open(path, 'w');
  const close = (): Promise<void> => handle.close();
  return { write: (bytes: Uint8Array): Promise<void> => handle.writeFile(bytes), finish: close, abort: close };
}

async function replacingOutput(path: string, mode: number): Promise<ByteOutput> {
  await mkdir(dirname(path), { recursive: true });
  const unique = `${process.pid}-${Math.random().toString(36).slice(2, 10)}`;
  const temporary = join(dirname(path), `.${basename(path).slice(0, 50)}.${unique}.partial`);
  const handle = await open(temporary, 'wx', 0o600);
  const abort = async (): Promise<void> => {
    await handle.close().catch(() => {});
    await rm(temporary, { force: true });
  };
  return {
    write: (bytes: Uint8Array): Promise<void> => handle.writeFile(bytes),
    async finish(): Promise<void> {
      try {
        await handle.sync();
        // Some file systems have no modes.
        await handle.chmod(mode).catch(() => {});
        await handle.close();
        await rename(temporary, path);
      } catch (error) {
        await abort();
        throw fileError(error, 'write', path);
      }
    },
    abort,
  };
}

/** Writes a private sibling of `path`, which takes its place once it is complete and on disk. */
export async function createLocalOutput(path: string): Promise<ByteOutput> {
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory()) throw new InputError(`Cannot write ${path}: it is a folder. Name a file.`);
  try {
    if (!existing) return await replacingOutput(path, 0o666 & ~process.umask());
    return await (existing.isFile() ? replacingOutput(await realpath(path), existing.mode) : deviceOutput(path));
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}
