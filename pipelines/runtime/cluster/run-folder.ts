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
/** Written at once, so that a worker can check that it sees the folder. An S3 prefix exists only once it has a file. */
export const MARKER_FILE = 'run';

/** A driver's own folder in `--shared`. */
export interface RunFolder {
  location: string;
  /** It has the files of a driver that was killed. */
  isResumed: boolean;
  remove(): Promise<void>;
}

/** Files are not synced: they outlive a killed process, but a restart of the machine may have lost part of them. */
function writtenSinceBoot(path: string): boolean {
  try {
    return statSync(path).mtimeMs > Date.now() - 1000 * uptime();
  } catch {
    return false;
  }
}

/** False where another run took the folder first. */
function tryRename(from: string, to: string): boolean {
  try {
    renameSync(from, to);
    return true;
  } catch {
    return false;
  }
}

function inFolder(parent: string, resumeFile: string | undefined): RunFolder {
  const resumed = resumeFile && leftovers(parent, PREFIX).find((path) => writtenSinceBoot(join(path, resumeFile)));
  const clear = (path: string): void => {
    if (path !== resumed) rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  };
  const scratch = new ScratchFolder(parent, { prefix: PREFIX, clear });
  try {
    const location = scratch.path;
    const isResumed = Boolean(resumed && tryRename(resumed, location));
    return { location, isResumed, remove: async (): Promise<void> => scratch.remove() };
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
    isResumed: false,
    remove: async (): Promise<void> => remove((await objectsOf(`${own}/`)).map(({ path }) => `${own}/${path}`)),
  };
}

/**
 * Makes this run's folder, and removes those of drivers that were killed. One of those that holds `resumeFile` is
 * taken over instead, except on S3.
 */
export async function makeRunFolder(
  parent: string,
  resumeFile: string | undefined,
  signal?: AbortSignal,
): Promise<RunFolder> {
  const scheme = schemeOf(parent);
  if (scheme === 'http')
    throw new InputError(`--shared must be a folder or an s3:// prefix, not ${displayName(parent)}.`);
  const folder = scheme === 'file' ? inFolder(parent, resumeFile) : await inBucket(parent, signal);
  await new SharedFolder(folder.location, signal).put(MARKER_FILE, null);
  return folder;
}
