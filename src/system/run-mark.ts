import { lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { hashText } from './hash-text.js';

// A temporary file's name says which process made it, so that a later run can tell leftovers from work in progress.

const MARK = /^([\da-z]+)-(\d+)-(\d+)-\w+$/;

/** A run on another machine or in another container counts as dead once its file has gone untouched for this long. */
export const LEASE_MILLISECONDS = 24 * 3_600_000;

function orEmpty(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}

/** Identifies this machine and container, outside which a process id means nothing. */
const hostId = (): string => hashText(hostname() + orEmpty(() => readlinkSync('/proc/self/ns/pid'))).toString(36);

/** Tells a process from a later one with the same id; 0 where the system does not say. */
function startTime(pid: number): string {
  const status = orEmpty(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
  const fields = status.slice(status.lastIndexOf(')') + 2).split(' ');
  return fields[0] === 'Z' ? 'ended' : (fields[19] ?? '0');
}

function isRunning(pid: number, started: string): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return false;
  }
  const now = startTime(pid);
  return now === started || now === '0' || started === '0';
}

/** Goes between a name's prefix and its random letters. */
export const runMark = (): string => `${hostId()}-${process.pid}-${startTime(process.pid)}-`;

/** Whether `name` is a mark and random letters, and its run is over. `touched` is when it last changed. */
export function hasDied(name: string, touched: number): boolean {
  const mark = MARK.exec(name);
  if (!mark) return false;
  return mark[1] === hostId() ? !isRunning(Number(mark[2]), mark[3]) : Date.now() - touched > LEASE_MILLISECONDS;
}

/** This user's entries of `parent` that are named prefix, mark, random letters, and whose run has died. */
export function leftovers(parent: string, prefix: string): string[] {
  let names: string[];
  try {
    names = readdirSync(parent);
  } catch {
    return [];
  }
  const isLeftOver = (name: string): boolean => {
    const stats = name.startsWith(prefix) && lstatSync(join(parent, name), { throwIfNoEntry: false });
    if (!stats || stats.isSymbolicLink() || stats.uid !== (process.getuid?.() ?? stats.uid)) return false;
    return hasDied(name.slice(prefix.length), stats.mtimeMs);
  };
  return names.filter(isLeftOver).map((name) => join(parent, name));
}
