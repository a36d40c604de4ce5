import { createHash } from 'node:crypto';
import { openBytes } from '../../../connectors/bytes/open-bytes.js';
import { byCodePoint } from '../../../src/design/levels.js';
import { InputError } from '../../../src/errors.js';
import type { ColumnCoding } from '../../../src/model/coding.js';
import { REPORT_FILES } from '../../../src/report/plots/plot-files.js';

export const MANIFEST = 'model.json';
export const FORMAT = 'clogitnet';
/** The latest that can be read. */
export const FORMAT_VERSION = 2;

/** The oldest format that can hold a result. Version 2 added terms, imputation, chosen references and text covariate ids. */
export function formatVersionOf({
  options,
  coding = [],
}: {
  options?: Record<string, unknown>;
  coding?: readonly ColumnCoding[];
}): number {
  const hasOwnReference = (entry: ColumnCoding): boolean =>
    entry.kind === 'text' && entry.levels.length > 1 && byCodePoint(entry.levels[0], entry.levels[1]) > 0;
  const hasTextIds = coding.some((entry) => entry.kind === 'covariate' && entry.text);
  return options?.terms !== undefined || options?.missing === 'impute' || hasTextIds || coding.some(hasOwnReference)
    ? 2
    : 1;
}

/** What every result's model.json holds, in this and all later versions of the format. */
export interface Manifest {
  format: typeof FORMAT;
  formatVersion: number;
  /** The SHA-256 of each of the result's other files. */
  files: Record<string, string>;
  /** On S3: the subfolder with the copies of `files` that no later run overwrites. */
  copies?: string;
  /** On S3: what the result before this one left to remove. */
  replaces?: { copies?: string; files: string[] };
}

export const manifestBytes = (manifest: Manifest): Buffer => Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`);

export function notResultError(out: string): InputError {
  return new InputError(`--out ${out} holds files and is not an earlier result. Name a new or empty folder.`);
}

/** Undefined for anything but a result's model.json: other programs use that name too. */
export function parseManifest(json: string): Manifest | undefined {
  try {
    const manifest: Manifest = JSON.parse(json.trimStart());
    const isWhole = Number.isInteger(manifest.formatVersion) && manifest.files instanceof Object;
    return manifest.format === FORMAT && isWhole ? manifest : undefined;
  } catch {
    return undefined;
  }
}

/** Whether a file belongs to the result, and so goes when that is replaced. A report would describe the old one. */
export function belongsTo(manifest: Manifest | undefined, name: string): boolean {
  return (
    manifest !== undefined && (name === MANIFEST || REPORT_FILES.includes(name) || Object.hasOwn(manifest.files, name))
  );
}

export async function digestOf(location: string): Promise<string> {
  const source = await openBytes(location);
  const hash = createHash('sha256');
  try {
    for await (const chunk of source.stream()) hash.update(chunk);
  } finally {
    await source.close();
  }
  return hash.digest('hex');
}
