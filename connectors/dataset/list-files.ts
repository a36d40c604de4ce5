import { realpath } from 'node:fs/promises';
import { sep } from 'node:path';
import { InputError } from '../../src/errors.js';
import { displayName, schemeOf } from '../bytes/location.js';
import { type FoundTable, refuseLogFolder, tableIn, tableOfFile } from './find-table.js';
import { localTree } from './local-tree.js';
import { type Partition, partitionsOf } from './partitions.js';

export interface DatasetFile {
  location: string;
  partitions: Partition[];
  /** Where the location is no data file but a table, whose log lists its files. */
  table?: FoundTable;
}

/** A place that holds files in folders. */
export interface Tree {
  isFile(location: string): Promise<boolean>;
  /** Relative paths of the files that are not hidden, at most `depth` names long; undefined without such a folder. */
  filesBelow(folder: string, depth: number): Promise<string[] | undefined>;
}

const GLOB_SIGN = /[*?[{]/;

const namesOf = (location: string): string[] => location.split(sep === '/' ? '/' : /[\\/]/);

/** Code-unit order, but with runs of digits by their value, so that part-2 comes before part-10 in every locale. */
function inNaturalOrder(paths: readonly string[]): string[] {
  const keyed = paths.map((path) => [`${path.replace(/\d+/g, (digits) => digits.padStart(20, '0'))}\0${path}`, path]);
  return keyed.sort(([a], [b]) => (a < b ? -1 : 1)).map(([, path]) => path);
}

function filesOf(folder: string, paths: readonly string[]): DatasetFile[] {
  const named = namesOf(folder).filter((name) => name !== '');
  const prefix = folder === '' || folder.endsWith('/') ? folder : `${folder}/`;
  return inNaturalOrder(paths).map((path) => ({
    location: prefix + path,
    partitions: partitionsOf(named, path.split('/').slice(0, -1)),
  }));
}

async function expandGlob(location: string, tree: Tree): Promise<DatasetFile[]> {
  const names = namesOf(location);
  const first = names.findIndex((name) => GLOB_SIGN.test(name));
  const folder = first === 0 ? '' : `${names.slice(0, first).join('/')}/`;
  const pattern = names.slice(first).join('/').replace(/\/$/, '');
  const { default: picomatch } = await import('picomatch');
  // As in a shell, a pattern may match a folder, which then stands for the files in it.
  const matches = picomatch([pattern, `${pattern}/**`], { nonegate: true, noextglob: true });
  const depth = /\.\w+$/.test(pattern) && !pattern.includes('**') ? names.length - first : Infinity;
  const paths = ((await tree.filesBelow(folder, depth)) ?? []).filter((path) => matches(path));
  if (paths.length === 0) throw new InputError(`No file matches ${displayName(location)}.`);
  return filesOf(folder, paths);
}

async function identify(
  location: string,
  signal: AbortSignal | undefined,
): Promise<{ tree: Tree; isFile: boolean; table?: FoundTable }> {
  const scheme = schemeOf(location);
  const tree = scheme === 's3' ? (await import('./s3-tree.js')).s3Tree(signal) : localTree;
  if (location === '-' || scheme === 'http') return { tree, isFile: true };
  const isFile = await tree.isFile(location);
  const table = location === '' ? undefined : await (isFile ? tableOfFile : tableIn)(location, signal);
  return { tree, isFile, table };
}

/** The Delta or Iceberg table that a location stands for, if any. */
export async function findTable(location: string, signal?: AbortSignal): Promise<FoundTable | undefined> {
  return (await identify(location, signal)).table;
}

async function expand(location: string, signal?: AbortSignal): Promise<DatasetFile[]> {
  const { tree, isFile, table } = await identify(location, signal);
  if (table) return [{ location, partitions: [], table }];
  if (isFile) {
    return [{ location, partitions: partitionsOf(namesOf(displayName(location)).slice(0, -1), []) }];
  }
  const paths = location === '' ? undefined : await tree.filesBelow(location, Infinity);
  if (paths) refuseLogFolder(location, paths);
  if (paths?.length) return filesOf(location, paths);
  if (paths) throw new InputError(`The folder ${displayName(location)} holds no data files.`);
  if (GLOB_SIGN.test(location)) return expandGlob(location, tree);
  throw new InputError(`Cannot read ${displayName(location)}: there is no such file or folder.`);
}

/** The files that paths, folders, globs and URLs stand for: in the order given, and by name within each. */
export async function listFiles(
  locations: readonly string[],
  { signal }: { signal?: AbortSignal } = {},
): Promise<DatasetFile[]> {
  if (locations.length === 0) throw new InputError('Name at least one data file.');
  const files = new Map<string, DatasetFile>();
  for (const location of locations) {
    for (const file of await expand(location, signal)) {
      const identity = await realpath(file.location).catch(() => file.location);
      if (files.has(identity)) {
        const name = displayName(file.location);
        throw new InputError(`${name} is named twice, so its rows would count twice. Name each file once.`);
      }
      files.set(identity, file);
    }
  }
  return [...files.values()];
}
