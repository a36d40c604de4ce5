import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fileError } from '../bytes/file-error.js';
import type { Tree } from './list-files.js';
import { isHidden } from './partitions.js';

async function walk(folder: string, depth: number, ancestors: readonly string[]): Promise<string[]> {
  const real = await realpath(folder);
  if (ancestors.includes(real)) return [];
  const paths: string[] = [];
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    if (isHidden(entry.name)) continue;
    const path = join(folder, entry.name);
    const target = entry.isSymbolicLink() ? await stat(path) : entry;
    if (target.isFile()) paths.push(entry.name);
    else if (target.isDirectory() && depth > 1) {
      for (const below of await walk(path, depth - 1, [...ancestors, real])) paths.push(`${entry.name}/${below}`);
    }
  }
  return paths;
}

export const localTree: Tree = {
  async isFile(path: string): Promise<boolean> {
    const stats = await stat(path).catch(() => undefined);
    return stats !== undefined && !stats.isDirectory();
  },
  async filesBelow(folder: string, depth: number): Promise<string[] | undefined> {
    try {
      return await walk(folder || '.', depth, []);
    } catch (error) {
      const { code, path = folder } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT' && path === folder) return undefined;
      throw fileError(error, 'read', path);
    }
  },
};
