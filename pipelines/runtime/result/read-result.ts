import { statSync } from 'node:fs';
import { join } from 'node:path';
import { displayName, schemeOf } from '../../../connectors/bytes/location.js';
import { openBytes } from '../../../connectors/bytes/open-bytes.js';
import { InputError } from '../../../src/errors.js';
import { recoverLocalResult } from './local-destination.js';
import { digestOf, FORMAT_VERSION, MANIFEST, type Manifest, parseManifest } from './manifest.js';

export interface StoredResult {
  /** The folder, for messages. */
  name: string;
  manifest: Manifest;
  /** Where one of its files is, once its checksum has been found right. */
  locate(fileName: string): Promise<string>;
}

const ATTEMPTS = 5;

export function damagedError(name: string, fault: string): InputError {
  return new InputError(`The result in ${name} is damaged: ${fault}. Restore it, or fit the model again.`);
}

/** Each kind of result, as model.json names it: the command that writes it, and what it holds. */
export const RESULT_KINDS = {
  path: { command: 'fit or cv', contents: 'fitted path' },
  inference: { command: 'infer', contents: 'estimates' },
  effect: { command: 'effect', contents: 'effects' },
  stability: { command: 'stability', contents: 'selection frequencies' },
  scan: { command: 'scan', contents: 'tests of features' },
  matching: { command: 'match', contents: 'matched sets' },
  assessment: { command: 'assess', contents: 'assessment' },
};

export type ResultKind = keyof typeof RESULT_KINDS;

/** What a job put in model.json, without the folder's own records. A result of another kind is refused. */
export function descriptionOf<Description>({ name, manifest }: StoredResult, wanted: ResultKind): Description {
  const { kind, format, formatVersion, files, copies, replaces, ...description } = manifest as Manifest & {
    kind?: string;
  };
  const { command, contents } = RESULT_KINDS[wanted];
  if (kind !== wanted) throw new InputError(`${name} holds no ${contents}. Name a folder that ${command} wrote.`);
  return description as Description;
}

export const inside = (folder: string, name: string): string =>
  schemeOf(folder) === 'file' ? join(folder, name) : `${folder.replace(/\/+$/, '')}/${name}`;

async function readManifestText(folder: string): Promise<string> {
  if (schemeOf(folder) === 'file') {
    recoverLocalResult(folder);
    if (statSync(folder, { throwIfNoEntry: false })?.isFile()) {
      throw new InputError(`${folder} is a file. Name the folder that fit or cv wrote.`);
    }
  }
  const source = await openBytes(inside(folder, MANIFEST));
  const bytes = Buffer.alloc(source.size);
  await source.read(bytes, 0).finally(() => source.close());
  return bytes.toString();
}

function openResult(folder: string, json: string): StoredResult {
  const name = displayName(folder);
  const manifest = parseManifest(json);
  if (!manifest) throw new InputError(`${name} is not a clogitnet result, or its ${MANIFEST} is damaged.`);
  if (manifest.formatVersion > FORMAT_VERSION) {
    throw new InputError(
      `${name} was written by a newer clogitnet (format ${manifest.formatVersion}). Upgrade to read it.`,
    );
  }
  async function locate(fileName: string): Promise<string> {
    if (typeof manifest?.copies === 'string' && schemeOf(folder) !== 'file') {
      // They are absent where someone has copied the result without them.
      const copy = inside(folder, `${manifest.copies}/${fileName}`);
      if ((await digestOf(copy).catch(() => null)) === manifest.files[fileName]) return copy;
    }
    const location = inside(folder, fileName);
    if ((await digestOf(location)) === manifest?.files[fileName]) return location;
    throw damagedError(name, `${fileName} is not the file that was written`);
  }
  return { name, manifest, locate };
}

/** Runs `read` on a result. If another run replaces the result meanwhile, it starts again, so the two never mix. */
export async function readResult<Value>(
  folder: string,
  read: (result: StoredResult) => Promise<Value>,
): Promise<Value> {
  let json = await readManifestText(folder);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const [outcome] = await Promise.allSettled([read(openResult(folder, json))]);
    const now = await readManifestText(folder);
    if (now === json) return outcome.status === 'fulfilled' ? outcome.value : Promise.reject(outcome.reason);
    json = now;
  }
  throw new InputError(`${displayName(folder)} keeps being replaced while it is read. Run again once it is complete.`);
}
