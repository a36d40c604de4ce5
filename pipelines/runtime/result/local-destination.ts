import * as fs from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { fileError } from '../../../connectors/bytes/file-error.js';
import { InputError } from '../../../src/errors.js';
import { hashText } from '../../../src/system/hash-text.js';
import { ScratchFolder } from '../../../src/system/scratch-folder.js';
import type { Destination } from './destination.js';
import { belongsTo, MANIFEST, type Manifest, manifestBytes, notResultError, parseManifest } from './manifest.js';

// A run works in a hidden sibling of the target. It writes `new` there, moves the target in as `old-N`, and moves
// `new` out. Whenever it dies, the sibling tells the next run what to do: while `new` exists, `old-N` is the result.

const NEW = 'new';
const OLD = 'old-';
/** A folder with only these counts as empty. */
const PLACEHOLDERS = new Set(['.DS_Store', '.gitignore', '.gitkeep', 'Thumbs.db', 'desktop.ini']);

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;
const prefixFor = (target: string): string => `.clogitnet-${hashText(basename(target)).toString(36)}-`;
const isPresent = (path: string): boolean => fs.lstatSync(path, { throwIfNoEntry: false }) !== undefined;

function unlessAbsent<Value>(act: () => Value): Value | undefined {
  try {
    return act();
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** A link to a folder stays a link, even while a killed run has left it dangling. */
function resolveTarget(out: string): string {
  const path = resolve(out);
  const real = unlessAbsent(() => fs.realpathSync(path));
  if (real !== undefined || !isPresent(path)) return real ?? path;
  return resolveTarget(resolve(fs.realpathSync(dirname(path)), fs.readlinkSync(path)));
}

function manifestIn(folder: string): Manifest | undefined {
  return parseManifest(unlessAbsent(() => fs.readFileSync(join(folder, MANIFEST), 'utf8')) ?? '');
}

/** False where `to` is a folder with something in it. */
function moveFolder(from: string, to: string): boolean {
  try {
    fs.renameSync(from, to);
    return true;
  } catch (error) {
    const isTaken =
      process.platform === 'win32' ? isPresent(to) : ['ENOTEMPTY', 'EEXIST'].includes(codeOf(error) ?? '');
    if (isTaken) return false;
    throw error;
  }
}

function displacedResults(work: string): string[] {
  const names = fs.readdirSync(work).filter((name) => name.startsWith(OLD));
  return names.sort((a, b) => b.length - a.length || b.localeCompare(a)).map((name) => join(work, name));
}

function undoUnfinishedSwap(work: string, target: string): void {
  const [latest] = displacedResults(work);
  if (latest && isPresent(join(work, NEW))) moveFolder(latest, target);
}

/** Deletes a replaced result file by file, and hands whatever else it held to its successor. */
function retire(old: string, target: string): void {
  const manifest = manifestIn(old);
  const names = fs.readdirSync(old);
  for (const name of names.filter((entry) => !belongsTo(manifest, entry))) {
    let free = join(target, name);
    while (isPresent(free)) free += '.kept';
    fs.renameSync(join(old, name), free);
  }
  // The manifest goes last, so that a run killed here can be finished.
  for (const name of names.filter((entry) => entry !== MANIFEST && belongsTo(manifest, entry))) {
    fs.unlinkSync(join(old, name));
  }
  fs.rmSync(join(old, MANIFEST), { force: true });
  fs.rmdirSync(old);
}

function settle(work: string, target: string): void {
  undoUnfinishedSwap(work, target);
  for (const old of displacedResults(work)) retire(old, target);
  fs.rmSync(work, { recursive: true, force: true });
}

/** Puts back a result that a killed run had just moved aside. A live run that is caught there simply moves it again. */
export function recoverLocalResult(out: string): void {
  try {
    const target = resolveTarget(out);
    if (isPresent(join(target, MANIFEST))) return;
    const siblings = fs.readdirSync(dirname(target)).filter((name) => name.startsWith(prefixFor(target)));
    for (const work of siblings.map((name) => join(dirname(target), name))) {
      const { uid } = fs.lstatSync(work);
      if (uid === (process.getuid?.() ?? uid)) undoUnfinishedSwap(work, target);
    }
  } catch {
    // The caller finds no result, and says so.
  }
}

function requireReplaceable(target: string, out: string): void {
  const stats = fs.statSync(target, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isDirectory()) throw new InputError(`--out ${out} is a file. Name a new or empty folder.`);
  const names = unlessAbsent(() => fs.readdirSync(target)) ?? [];
  if (names.some((name) => !PLACEHOLDERS.has(name)) && !manifestIn(target)) {
    // Another run may have been swapping the folder just then.
    if (fs.statSync(target, { throwIfNoEntry: false })?.ino !== stats.ino) return;
    throw notResultError(out);
  }
  const isMountPoint = stats.dev !== fs.statSync(dirname(target)).dev;
  if (isMountPoint || process.cwd() === target || process.cwd().startsWith(target + sep)) {
    const what = isMountPoint ? 'is a mount point' : 'is or holds the current folder';
    throw new InputError(`--out ${out} ${what}, which cannot be replaced. Name a new folder inside it.`);
  }
}

function sync(path: string, flags = 'r+'): void {
  const descriptor = fs.openSync(path, flags);
  try {
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

function syncFolder(path: string): void {
  try {
    sync(path, 'r');
  } catch {
    // Not every system can sync a folder.
  }
}

function swap(work: string, target: string, out: string): void {
  const staged = join(work, NEW);
  syncFolder(staged);
  // Each further round means that another run has just put its own result there.
  for (let round = 0; ; round++) {
    requireReplaceable(target, out);
    const earlier = fs.statSync(target, { throwIfNoEntry: false });
    if (earlier) {
      fs.chmodSync(staged, earlier.mode | 0o700);
      unlessAbsent(() => fs.renameSync(target, join(work, OLD + round)));
    }
    if (moveFolder(staged, target)) break;
  }
  syncFolder(dirname(target));
}

export function checkLocalDestination(out: string): void {
  try {
    requireReplaceable(resolveTarget(out), out);
  } catch (error) {
    throw fileError(error, 'write', out);
  }
}

export function localDestination(out: string): Destination {
  try {
    const target = resolveTarget(out);
    recoverLocalResult(target);
    requireReplaceable(target, out);
    const clear = (path: string): void => settle(path, target);
    const work = new ScratchFolder(dirname(target), { prefix: prefixFor(target), clear });
    const staging = join(work.path, NEW);
    fs.mkdirSync(staging);
    return {
      staging,
      async publish(manifest: Manifest): Promise<void> {
        // A writer that could not remove its temporary files leaves them for a later run, which never comes here.
        for (const name of fs.readdirSync(staging)) {
          if (!belongsTo(manifest, name)) fs.rmSync(join(staging, name), { recursive: true, force: true });
        }
        fs.writeFileSync(join(staging, MANIFEST), manifestBytes(manifest));
        sync(join(staging, MANIFEST));
        swap(work.path, target, out);
      },
      release: (): void => work.remove(),
    };
  } catch (error) {
    throw fileError(error, 'write', out);
  }
}
