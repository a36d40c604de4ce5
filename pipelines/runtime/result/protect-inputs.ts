import { realpathSync, statSync } from 'node:fs';
import { sep } from 'node:path';
import { displayName, schemeOf } from '../../../connectors/bytes/location.js';
import { listFiles } from '../../../connectors/dataset/list-files.js';
import { type Data, locationsOf } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import { MANIFEST } from './manifest.js';
import { inside, readResult } from './read-result.js';

// A job must not write over what it reads, whatever links, folders or globs lead there.

/** A key that all paths to one file or folder share. A pipe or a device has none, since writing does not replace it. */
function identityOf(location: string): string | undefined {
  if (location === '-') return undefined;
  if (schemeOf(location) !== 'file') return location.replace(/\/+$/, '');
  try {
    const stats = statSync(location, { bigint: true });
    return stats.isFile() || stats.isDirectory() ? `${stats.dev}-${stats.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** Refuses an `out` that is the model's own folder. `model` is a path, or a loaded Model. */
export function protectModel(out: string | undefined, model: unknown): void {
  const written = out && identityOf(out);
  if (written && typeof model === 'string' && identityOf(model) === written)
    throw new InputError('--out is the folder of the model, which would be lost. Name another folder.');
}

/** Any file in a table's folder counts as read, since some version of the table may need it. */
async function filesOf(data: Data | undefined, out: string): Promise<string[]> {
  const locations = locationsOf(data ?? []) ?? [];
  const local = locations.filter((location) => schemeOf(location) === 'file');
  const files = local.length > 0 ? await listFiles(local) : [];
  const holdsOut = (root: string): boolean =>
    schemeOf(out) === 'file' && realpathSync(out).startsWith(realpathSync(root) + sep);
  return [...locations, ...files.map(({ location, table }) => (table && holdsOut(table.root) ? out : location))];
}

const filesOfResult = (folder: string): Promise<string[]> =>
  readResult(folder, async ({ manifest }) =>
    [MANIFEST, ...Object.keys(manifest.files)].map((name) => inside(folder, name)),
  );

/** Refuses an output file that is one of the inputs, or one of the model's files. */
export async function protectInputs(
  out: string,
  inputs: readonly (Data | undefined)[],
  model?: unknown,
): Promise<void> {
  const written = identityOf(out);
  if (!written) return;
  const read = await Promise.all([
    ...inputs.map((data) => filesOf(data, out)),
    typeof model === 'string' ? filesOfResult(model) : [],
  ]);
  if (read.flat().some((location) => identityOf(location) === written))
    throw new InputError(`--out ${displayName(out)} is also an input, and would be lost. Name another file.`);
}
