import { randomBytes } from 'node:crypto';
import { renameSync, rmSync, statSync } from 'node:fs';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { fileError } from '../../../connectors/bytes/file-error.js';
import { displayName, schemeOf } from '../../../connectors/bytes/location.js';
import { InputError } from '../../../src/errors.js';
import { hasDied, leftovers, runMark } from '../../../src/system/run-mark.js';
import { ScratchFolder } from '../../../src/system/scratch-folder.js';
import { SharedFolder } from './shared-folder.js';

/** Hidden, so that no reader of the folder around it takes it for data. */
const PREFIX = '.clogitnet-cluster-';
/** So that an S3 prefix exists for a worker to find, as a folder does. */
export const MARKER = 'run';

/** A driver's own folder in `--shared`. */
export interface RunFolder {
  location: string;
  /** It has the files of a driver that was killed. */
  isInherited: boolean;
  remove(): Promise<void>;
}

/** A file from before the machine's start may have been lost in its cache, unlike one whose writer was only killed. */
function hasLasted(path: string): boolean {
  try {
    return statSync(path).mtimeMs > Date.now() - 1000 * uptime();
  } catch {
    return false;
  }
}

/** Another run may have been quicker. */
function tryRename(from: string, to: string): boolean {
  try {
    renameSync(from, to);
    return true;
  } catch {
    return false;
  }
}

function inFolder(parent: string, heirloom: string | undefined): RunFolder {
  const estate = heirloom && leftovers(parent, PREFIX).find((path) => hasLasted(join(path, heirloom)));
  const clear = (path: string): void => {
    if (path !== estate) rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  };
  const scratch = new ScratchFolder(parent, { prefix: PREFIX, clear });
  try {
    const location = scratch.path;
    const isInherited = Boolean(estate && tryRename(estate, location));
    return { location, isInherited, remove: async (): Promise<void> => scratch.remove() };
  } catch (error) {
    throw fileError(error, 'write', `--shared ${parent}`);
  }
}

async function inBucket(given: string, signal?: AbortSignal): Promise<RunFolder> {
  const { listObjects } = await import('../../../connectors/bytes/s3-objects.js');
  const parent = given.replace(/\/+$/, '');
  const own = runMark() + randomBytes(4).toString('hex');
  const objectsOf = (prefix: string): ReturnType<typeof listObjects> => listObjects(`${parent}/${PREFIX}${prefix}`);
  const remove = (paths: string[]): Promise<void> =>
    new SharedFolder(parent).remove(paths.map((path) => PREFIX + path));

  const others = await objectsOf('');
  signal?.throwIfAborted();
  const touched = new Map<string, number>();
  const runOf = (path: string): string => path.split('/')[0];
  for (const { path, modified = new Date() } of others)
    touched.set(runOf(path), Math.max(touched.get(runOf(path)) ?? 0, modified.getTime()));
  const dead = new Set([...touched].filter(([run, time]) => hasDied(run, time)).map(([run]) => run));
  await remove(others.map(({ path }) => path).filter((path) => dead.has(runOf(path))));
  return {
    location: `${parent}/${PREFIX}${own}`,
    isInherited: false,
    remove: async (): Promise<void> => remove((await objectsOf(`${own}/`)).map(({ path }) => `${own}/${path}`)),
  };
}

/** Also removes the folders of drivers that were killed, but takes over one that has the file `heirloom`; not on S3. */
export async function makeRunFolder(
  parent: string,
  heirloom: string | undefined,
  signal?: AbortSignal,
): Promise<RunFolder> {
  const scheme = schemeOf(parent);
  if (scheme === 'http')
    throw new InputError(`--shared must be a folder or an s3:// prefix, not ${displayName(parent)}.`);
  const folder = scheme === 'file' ? inFolder(parent, heirloom) : await inBucket(parent, signal);
  await new SharedFolder(folder.location, signal).put(MARKER, null);
  return folder;
}
