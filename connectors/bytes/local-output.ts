import { rmSync } from 'node:fs';
import { open, realpath, rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { InputError } from '../../src/errors.js';
import { ScratchFolder, type ScratchKind } from '../../src/system/scratch-folder.js';
import type { ByteOutput } from './byte-source.js';
import { fileError } from './file-error.js';

/** A pipe or a device cannot be replaced, so it is written in place. */
async function deviceOutput(path: string): Promise<ByteOutput> {
  const handle = await open(path, 'w');
  const close = (): Promise<void> => handle.close();
  return { write: (bytes: Uint8Array): Promise<void> => handle.writeFile(bytes), finish: close, abort: close };
}

/** Hidden, so that no reader of the folder takes it for data. */
const PARTIAL: ScratchKind = {
  prefix: '.clogitnet-partial-',
  clear: (folder: string): void => rmSync(folder, { recursive: true, force: true }),
};

async function replacingOutput(path: string, mode?: number): Promise<ByteOutput> {
  const scratch = new ScratchFolder(dirname(path), PARTIAL);
  const temporary = join(scratch.path, 'file');
  const handle = await open(temporary, 'wx');
  const abort = async (): Promise<void> => {
    await handle.close().catch(() => {});
    scratch.remove();
  };
  return {
    write: (bytes: Uint8Array): Promise<void> => handle.writeFile(bytes),
    async finish(): Promise<void> {
      try {
        await handle.sync();
        // Some file systems have no modes.
        if (mode !== undefined) await handle.chmod(mode).catch(() => {});
        await handle.close();
        await rename(temporary, path);
      } catch (error) {
        throw fileError(error, 'write', path);
      } finally {
        await abort();
      }
    },
    abort,
  };
}

/** Writes a file in a private folder beside `path`. It takes the place of `path` once it is complete and on disk. */
export async function createLocalOutput(path: string): Promise<ByteOutput> {
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory()) throw new InputError(`Cannot write ${path}: it is a folder. Name a file.`);
  try {
    if (!existing) return await replacingOutput(path);
    return await (existing.isFile() ? replacingOutput(await realpath(path), existing.mode) : deviceOutput(path));
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}
