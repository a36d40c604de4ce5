import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { fileError } from '../../connectors/bytes/file-error.js';
import { displayName, schemeOf } from '../../connectors/bytes/location.js';
import { InputError } from '../../src/errors.js';
import { hasDied, runMark } from '../../src/system/run-mark.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import { SharedFolder } from './shared-folder.js';

/** Hidden, so that no reader of the folder around it takes it for data. */
const PREFIX = '.clogitnet-cluster-';
/** So that an S3 prefix exists for a worker to find, as a folder does. */
export const MARKER = 'run';

/** A driver's own folder in `--shared`. */
export interface RunFolder {
  location: string;
  remove(): Promise<void>;
}

function inFolder(parent: string): RunFolder {
  const clear = (path: string): void => rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  const scratch = new ScratchFolder(parent, { prefix: PREFIX, clear });
  try {
    return { location: scratch.path, remove: async (): Promise<void> => scratch.remove() };
  } catch (error) {
    throw fileError(error, 'write', `--shared ${parent}`);
  }
}

async function inBucket(given: string, signal?: AbortSignal): Promise<RunFolder> {
  const { listObjects } = await import('../../connectors/bytes/s3-objects.js');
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
    remove: async (): Promise<void> => remove((await objectsOf(`${own}/`)).map(({ path }) => `${own}/${path}`)),
  };
}

/** Also removes the folders of drivers that were killed. */
export async function makeRunFolder(parent: string, signal?: AbortSignal): Promise<RunFolder> {
  const scheme = schemeOf(parent);
  if (scheme === 'http')
    throw new InputError(`--shared must be a folder or an s3:// prefix, not ${displayName(parent)}.`);
  const folder = scheme === 'file' ? inFolder(parent) : await inBucket(parent, signal);
  await new SharedFolder(folder.location, signal).put(MARKER, null);
  return folder;
}
