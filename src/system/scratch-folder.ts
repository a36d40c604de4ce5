import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A private folder for one job's temporary files, made when first needed. */
export class ScratchFolder {
  private folder: string | undefined;

  constructor(private readonly parent: string = tmpdir()) {}

  get path(): string {
    this.folder ??= mkdtempSync(join(this.parent, 'clogitnet-'));
    return this.folder;
  }

  remove(): void {
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
    this.folder = undefined;
  }
}
