import { copyFile, link, readdir, readFile, rename, rm, utimes, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { Manifest } from '../../../src/store/manifest.js';
import { ScratchFolder } from '../../../src/system/scratch-folder.js';
import { discard } from './cache-folder.js';
import { digestOfValue, digestsOfFiles } from './digest.js';

// An entry is a folder of a store's files and an index. A run works on hard links to them in its own temporary folder,
// so nothing that another run does to the entry can disturb it.

const INDEX = 'index';
const DIGEST_LENGTH = 32;

export interface StoreEntry {
  /** Stands for the input and for all that shaped the store. */
  key: string;
  manifest: Manifest;
  files: string[];
  digests: string[];
}

async function linkFiles(files: readonly string[], from: string, to: string): Promise<void> {
  for (const name of files) {
    // Not every file system has hard links.
    await link(join(from, name), join(to, name)).catch(() => copyFile(join(from, name), join(to, name)));
  }
}

const digestsIn = (folder: string, files: readonly string[], signal?: AbortSignal): Promise<string[]> =>
  digestsOfFiles(
    files.map((name) => join(folder, name)),
    signal,
  );

/** Describes the store that has just been built in `working`. */
export async function describeStore(
  key: string,
  manifest: Manifest,
  working: string,
  signal?: AbortSignal,
): Promise<StoreEntry> {
  const files = (await readdir(working)).sort();
  return { key, manifest, files, digests: await digestsIn(working, files, signal) };
}

async function readIndex(entryPath: string): Promise<StoreEntry | undefined> {
  const bytes = await readFile(join(entryPath, INDEX));
  const body = new Uint8Array(bytes.subarray(DIGEST_LENGTH));
  return bytes.toString('latin1', 0, DIGEST_LENGTH) === digestOfValue(body) ? deserialize(body) : undefined;
}

/** Puts an entry's files in `working`, if it has this key and every byte is as it was written. */
export async function restoreEntry(
  entryPath: string,
  key: string,
  working: string,
  signal?: AbortSignal,
): Promise<StoreEntry | undefined> {
  const entry = await readIndex(entryPath).catch(() => undefined);
  if (entry?.key !== key) return undefined;
  const digests = await linkFiles(entry.files, entryPath, working)
    .then(() => digestsIn(working, entry.files, signal))
    .catch(() => undefined);
  signal?.throwIfAborted();
  if (digests?.every((digest, k) => digest === entry.digests[k])) {
    await utimes(entryPath, new Date(), new Date()).catch(() => {});
    return entry;
  }
  // A rebuild must not write through these links.
  for (const name of entry.files) await rm(join(working, name), { force: true });
  return undefined;
}

/** The entry appears whole or not at all. One that another run has just put there stays. */
export async function publishEntry(entryPath: string, entry: StoreEntry, working: string): Promise<void> {
  const staging = new ScratchFolder(dirname(working));
  try {
    await linkFiles(entry.files, working, staging.path);
    const body = new Uint8Array(serialize(entry));
    await writeFile(join(staging.path, INDEX), [digestOfValue(body), body], { mode: 0o600 });
    await rename(staging.path, entryPath).catch(async () => {
      if ((await readIndex(entryPath).catch(() => undefined))?.key === entry.key) return;
      discard(entryPath);
      await rename(staging.path, entryPath);
    });
  } finally {
    staging.remove();
  }
}
