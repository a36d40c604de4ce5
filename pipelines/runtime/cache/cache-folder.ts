import { lstatSync, readdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileError } from '../../../connectors/bytes/file-error.js';
import { InputError } from '../../../src/errors.js';
import { makeFolder } from '../../../src/system/make-folder.js';

export const STORE = 'store-';
export const JOURNAL = 'journal-';

const MOST_KEPT = new Map([
  [STORE, 8],
  [JOURNAL, 16],
]);
const MAX_IDLE_MILLISECONDS = 30 * 24 * 3_600_000;

/** Removes what has gone unused for long, and the least recently used beyond the limit. Runs that use it are unharmed. */
export function pruneCache(folder: string): void {
  const names = readdirSync(folder);
  for (const [prefix, most] of MOST_KEPT) {
    const entries = names
      .filter((name) => name.startsWith(prefix))
      .map((name) => join(folder, name))
      .map((path) => ({ path, used: lstatSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0 }))
      .sort((a, b) => b.used - a.used);
    for (const [rank, { path, used }] of entries.entries()) {
      if (rank >= most || Date.now() - used > MAX_IDLE_MILLISECONDS) discard(path);
    }
  }
}

/** Another run may be removing or replacing it too. What stays is checked before any use. */
export function discard(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {}
}

/** This user's own folder in `--cache-dir`, which several users may share. */
export function openCacheFolder(cacheDir: string): string {
  const user = process.getuid?.();
  const folder = join(resolve(cacheDir), `clogitnet-cache${user === undefined ? '' : `-${user}`}`);
  try {
    makeFolder(cacheDir);
    makeFolder(folder, 0o700);
    const stats = lstatSync(folder);
    if (!stats.isDirectory() || stats.uid !== (user ?? stats.uid)) {
      throw new InputError(`${folder} is a link or belongs to another user. Remove it, or choose another --cache-dir.`);
    }
    pruneCache(folder);
    return folder;
  } catch (error) {
    throw fileError(error, 'write', `--cache-dir ${cacheDir}`);
  }
}
