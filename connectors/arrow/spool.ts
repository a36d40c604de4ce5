import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { MB } from '../../src/system/byte-size.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import { checkRange, type Region } from './types.js';

const MEMORY_BYTES = 32 * MB;

/** Holds bytes in memory up to a point and in a private file beyond it, since a record batch may be of any size. */
export class Spool {
  size = 0;
  private memory = Buffer.allocUnsafeSlow(2 ** 18);
  private folder: ScratchFolder | undefined;
  private file: number | undefined;

  /** The file goes under `cacheDir`, or else the system's temporary folder. */
  constructor(private readonly cacheDir: string | undefined) {}

  append(bytes: Uint8Array): void {
    if (this.size + bytes.length > this.memory.length && this.memory.length < MEMORY_BYTES) {
      // In one step: pages cost nothing until they are written.
      const larger = Buffer.allocUnsafeSlow(MEMORY_BYTES);
      larger.set(this.memory);
      this.memory = larger;
    }
    let done = Math.max(0, Math.min(bytes.length, MEMORY_BYTES - this.size));
    if (done > 0) this.memory.set(bytes.subarray(0, done), this.size);
    while (done < bytes.length) {
      this.folder ??= new ScratchFolder(this.cacheDir);
      this.file ??= openSync(join(this.folder.path, 'arrow'), 'wx+', 0o600);
      done += writeSync(this.file, bytes, done, bytes.length - done, this.size + done - MEMORY_BYTES);
    }
    this.size += bytes.length;
  }

  /** Pads, so that the next bytes can be viewed as numbers in place. */
  align(): number {
    if (this.size % 8 > 0) this.append(new Uint8Array(8 - (this.size % 8)));
    return this.size;
  }

  async read(into: Uint8Array, position: number): Promise<void> {
    this.copy(into, position);
  }

  /** The bytes from `first` to the present end. */
  region(first: number): Region {
    const size = this.size - first;
    return (start, length) => {
      checkRange(start, length, size);
      const from = first + start;
      return from + length <= MEMORY_BYTES
        ? this.memory.subarray(from, from + length)
        : this.copy(Buffer.allocUnsafe(length), from);
    };
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
    this.folder?.remove();
  }

  private copy(into: Uint8Array, position: number): Uint8Array {
    let done = position < MEMORY_BYTES ? this.memory.copy(into, 0, position) : 0;
    while (done < into.length) {
      const count = readSync(this.file as number, into, done, into.length - done, position + done - MEMORY_BYTES);
      if (count === 0) throw new Error('A temporary file was shortened while in use.');
      done += count;
    }
    return into;
  }
}
