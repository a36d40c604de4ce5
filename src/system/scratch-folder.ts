import { mkdtempSync, rmSync, utimesSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError } from '../errors.js';
import { makeFolder } from './make-folder.js';
import { LEASE_MILLISECONDS, leftovers, runMark } from './run-mark.js';

export interface ScratchKind {
  prefix: string;
  /** Does away with one folder, this run's or a dead one's. */
  clear: (path: string) => void;
}

const PLAIN: ScratchKind = {
  prefix: 'clogitnet-',
  clear: (path: string): void => rmSync(path, { recursive: true, force: true }),
};

const BAD_PLACE = ['ENOENT', 'ENOTDIR', 'EEXIST', 'EACCES', 'EPERM', 'EROFS'];

const inUse = new Set<ScratchFolder>();

/** Tidying must not fail a job: what stays behind is tried again by the next run. */
function tryTo(tidy: () => void): void {
  try {
    tidy();
  } catch {}
}

function removeAll(): void {
  for (const scratch of inUse) scratch.remove();
}

/**
 * A folder for one job's temporary files that only its owner can read, made when first needed. It goes when the
 * process exits or, if that was killed, when the next ScratchFolder is made in the same parent.
 */
export class ScratchFolder {
  private folder: string | undefined;
  private lease: NodeJS.Timeout | undefined;

  constructor(
    private readonly parent: string = tmpdir(),
    private readonly kind: ScratchKind = PLAIN,
  ) {
    for (const path of leftovers(parent, kind.prefix)) tryTo(() => kind.clear(path));
  }

  get path(): string {
    if (this.folder) return this.folder;
    const folder = this.make();
    const renew = (): void => tryTo(() => utimesSync(folder, new Date(), new Date()));
    this.lease = setInterval(renew, LEASE_MILLISECONDS / 100).unref();
    if (inUse.size === 0) process.on('exit', removeAll);
    inUse.add(this);
    this.folder = folder;
    return folder;
  }

  remove(): void {
    const folder = this.folder;
    this.folder = undefined;
    clearInterval(this.lease);
    inUse.delete(this);
    if (inUse.size === 0) process.off('exit', removeAll);
    if (folder) tryTo(() => this.kind.clear(folder));
  }

  private make(): string {
    try {
      makeFolder(this.parent);
      return mkdtempSync(join(resolve(this.parent), this.kind.prefix + runMark()));
    } catch (error) {
      const { code = '' } = error as NodeJS.ErrnoException;
      // The makers of other kinds name their own option.
      if (this.kind !== PLAIN || !BAD_PLACE.includes(code)) throw error;
      throw new InputError(
        `No working folder can be made in ${this.parent} (${code}). Choose another with --cache-dir, or TMPDIR.`,
      );
    }
  }
}
