import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { copyBytes } from '../../../connectors/bytes/copy-bytes.js';
import {
  deleteObject,
  getObject,
  type ListedObject,
  listObjects,
  putObject,
} from '../../../connectors/bytes/s3-objects.js';
import { hasDied, runMark } from '../../../src/system/run-mark.js';
import { ScratchFolder } from '../../../src/system/scratch-folder.js';
import type { Destination } from './destination.js';
import { belongsTo, MANIFEST, type Manifest, manifestBytes, notResultError, parseManifest } from './manifest.js';

// S3 cannot rename. A run puts its tables under _runs/<its mark>/, and commits them by writing a model.json that names
// that folder. Only then does it copy them to their usual names, and remove what the earlier result left.

const RUNS = '_runs/';
const MOST_ATTEMPTS = 10;

interface Stored {
  objects: ListedObject[];
  manifest?: Manifest;
  /** That of model.json, or null where there is none. */
  tag?: string | null;
}

async function readManifest(prefix: string, signal?: AbortSignal): Promise<Omit<Stored, 'objects'>> {
  const object = await getObject(prefix + MANIFEST, signal);
  return object ? { manifest: parseManifest(Buffer.from(object.bytes).toString()), tag: object.tag } : { tag: null };
}

/** Refuses a prefix that holds anything but a result. */
async function inspect(prefix: string, signal?: AbortSignal): Promise<Stored> {
  const objects = await listObjects(prefix, signal);
  const current = await readManifest(prefix, signal);
  if (!current.manifest && objects.some(({ path }) => path !== '' && !path.startsWith(RUNS)))
    throw notResultError(prefix);
  return { objects, ...current };
}

async function removeCopies(prefix: string, copies: string): Promise<void> {
  if (!copies.startsWith(RUNS)) return;
  const folder = `${prefix}${copies}/`;
  for (const { path } of await listObjects(folder)) await deleteObject(folder + path);
}

/** Makes the usual names hold `manifest`'s tables, or those of whichever result has replaced it meanwhile. */
async function expose(prefix: string, manifest: Manifest, from: (name: string) => string): Promise<void> {
  const copyAndTidy = async (): Promise<void> => {
    for (const name of Object.keys(manifest.files)) await copyBytes(from(name), prefix + name);
    for (const name of manifest.replaces?.files ?? []) await deleteObject(prefix + name);
  };
  const [outcome] = await Promise.allSettled([copyAndTidy()]);
  const now = (await readManifest(prefix)).manifest;
  if (now?.copies !== undefined && now.copies !== manifest.copies) {
    await expose(prefix, now, (name) => `${prefix}${now.copies}/${name}`);
  } else if (outcome.status === 'rejected') {
    throw outcome.reason;
  }
  if (manifest.replaces?.copies) await removeCopies(prefix, manifest.replaces.copies);
}

/** Finishes what a run left undone after its commit, and removes the tables of runs that died before theirs. */
async function recover(prefix: string, { objects, manifest }: Stored): Promise<void> {
  const paths = new Set(objects.map(({ path }) => path));
  const isUnfinished = (found: Manifest): boolean =>
    objects.some(({ path }) => path.startsWith(`${found.replaces?.copies}/`)) ||
    Object.keys(found.files).some((name) => !paths.has(name) && paths.has(`${found.copies}/${name}`));
  if (manifest && isUnfinished(manifest))
    await expose(prefix, manifest, (name) => `${prefix}${manifest.copies}/${name}`);

  const dead = objects.filter(
    ({ path, modified }) => path.startsWith(RUNS) && hasDied(path.split('/')[1], modified?.getTime() ?? Date.now()),
  );
  if (dead.length === 0) return;
  // Read again, since one of those runs may have committed just before it ended.
  const current = (await readManifest(prefix)).manifest?.copies;
  for (const { path } of dead) if (!path.startsWith(`${current}/`)) await deleteObject(prefix + path);
}

async function commit(prefix: string, staged: Manifest, signal?: AbortSignal): Promise<Manifest> {
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const { objects, manifest: earlier, tag } = await inspect(prefix, signal);
    // A write can succeed and still be answered with a failure.
    if (earlier && earlier.copies === staged.copies) return earlier;
    const paths = objects.map(({ path }) => path);
    const isTidying = paths.some((path) => path.startsWith(`${earlier?.replaces?.copies}/`));
    const doomed = isTidying ? (earlier?.replaces?.files ?? []) : [];
    const isOurs = (path: string): boolean => belongsTo(earlier, path) || doomed.includes(path);
    for (const theirs of paths.filter((path) => Object.hasOwn(staged.files, path) && !isOurs(path))) {
      let free = theirs;
      while (paths.includes(free)) free += '.kept';
      await copyBytes(prefix + theirs, prefix + free, signal);
    }
    const names = new Set([...paths, ...Object.keys(earlier?.files ?? {})]);
    const files = [...names].filter((name) => isOurs(name) && name !== MANIFEST && !Object.hasOwn(staged.files, name));
    const manifest = { ...staged, replaces: earlier && { copies: earlier.copies, files } };
    signal?.throwIfAborted();
    if (await putObject(prefix + MANIFEST, manifestBytes(manifest), { replaces: tag })) return manifest;
  }
  throw new Error(`Other runs keep replacing ${prefix}. Give each run a prefix of its own.`);
}

export async function s3Destination(out: string, signal?: AbortSignal): Promise<Destination> {
  const prefix = out.endsWith('/') ? out : `${out}/`;
  await recover(prefix, await inspect(prefix, signal));
  const scratch = new ScratchFolder();
  const staging = scratch.path;
  return {
    staging,
    async publish(described: Manifest): Promise<void> {
      const copies = RUNS + runMark() + randomBytes(6).toString('hex');
      const upload = async (): Promise<Manifest> => {
        for (const name of Object.keys(described.files))
          await copyBytes(join(staging, name), `${prefix}${copies}/${name}`, signal);
        return commit(prefix, { ...described, copies }, signal);
      };
      const withdraw = async (): Promise<void> => {
        if ((await readManifest(prefix)).manifest?.copies !== copies) await removeCopies(prefix, copies);
      };
      const manifest = await upload().catch(async (error: unknown) => {
        await withdraw().catch(() => {});
        throw error;
      });
      await expose(prefix, manifest, (name) => join(staging, name));
    },
    release: (): void => scratch.remove(),
  };
}
