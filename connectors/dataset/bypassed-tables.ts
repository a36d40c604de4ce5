import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { schemeOf } from '../bytes/location.js';
import { readEach } from '../bytes/read-each.js';
import { FORMAT_NAMES, isHudiTable, tableIn } from './find-table.js';

/** Each folder on S3 costs three requests. Those nearest the top are tried first. */
const MOST_REMOTE_FOLDERS = 32;
const MOST_WARNINGS = 5;
const BUCKET = /^s3:\/\/[^/]*$/i;
const PARTITION_FOLDER = /[\\/][^\\/]+=[^\\/]*$/;

/** Every folder above the files. On S3 that leaves out `key=value` folders, which are many and seldom a table's own. */
function foldersAbove(files: readonly string[]): string[] {
  const folders = new Set<string>();
  for (const parent of new Set(files.map((file) => dirname(file)))) {
    const scheme = schemeOf(parent);
    if (scheme === 'http') continue;
    let folder = scheme === 'file' ? realpathSync.native(parent) : parent;
    for (; !folders.has(folder); folder = BUCKET.test(folder) ? folder : dirname(folder)) folders.add(folder);
  }
  const candidates = [...folders].sort((a, b) => a.length - b.length);
  const remote = candidates.filter((folder) => schemeOf(folder) === 's3' && !PARTITION_FOLDER.test(folder));
  return [...candidates.filter((folder) => schemeOf(folder) === 'file'), ...remote.slice(0, MOST_REMOTE_FOLDERS)];
}

async function warningFor(folder: string, signal: AbortSignal | undefined): Promise<string[]> {
  // The user may have no right to list a folder above the data.
  const [table, isHudi] = await Promise.all([
    tableIn(folder, signal).catch(() => undefined),
    isHudiTable(folder, signal).catch(() => false),
  ]);
  if (!table && !isHudi) return [];
  const advice = table
    ? "Name the table's own folder, and choose rows with --where."
    : 'Hudi tables are not supported: export the current rows first.';
  return [
    `Reading files inside the ${FORMAT_NAMES[table?.format ?? 'hudi']} table ${folder} bypasses its log, so deleted and overwritten rows may be read too. ${advice}`,
  ];
}

/** A warning for each table that holds some of these Parquet files. */
export async function bypassWarnings(files: readonly string[], signal?: AbortSignal): Promise<string[]> {
  const folders = foldersAbove(files);
  const isRemote = folders.some((folder) => schemeOf(folder) === 's3');
  const warnings: string[] = [];
  for await (const [some] of readEach(folders, isRemote, (folder) => warningFor(folder, signal)))
    warnings.push(...some);
  signal?.throwIfAborted();
  return warnings.slice(0, MOST_WARNINGS);
}
