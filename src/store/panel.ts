import type { Region } from '../kernels/allocators.js';
import { alignUp } from '../kernels/arena.js';
import type { Address } from '../kernels/kernels.js';
import type { Workspace } from './workspace.js';

export const PANEL_BYTES = 4_000_000;

/** Where some bytes went: to an address in the arena, or else to an offset in a file. */
export interface Place {
  address: Address;
  offset: number;
}

/** Puts bytes in the arena while `takeSpace` gives room, and otherwise at the end of one file. */
export class PlaceWriter {
  bytes = 0;
  private fileBytes = 0;

  constructor(
    private readonly workspace: Workspace,
    private readonly file: string,
    private readonly takeSpace: (bytes: number) => Address,
  ) {}

  /** Writes the parts one after another. */
  put(parts: readonly Region[]): Place {
    const { arena, files } = this.workspace;
    const total = parts.reduce((sum, part) => sum + part.end - part.start, 0);
    const place = { address: this.takeSpace(total), offset: this.fileBytes };
    this.bytes += total;
    if (place.address === 0 && this.fileBytes === 0) files.create(this.file);
    let next = place.address;
    for (const { start, end } of parts) {
      if (place.address) {
        arena.kernels.copyBytes(next, start, end - start);
        next += end - start;
      } else {
        files.write(this.file, arena.bytesAt(start, end - start), this.fileBytes);
        this.fileBytes += end - start;
      }
    }
    return place;
  }
}

/**
 * Turns columns into rows of parts. Columns arrive one at a time, each with a piece for every part; they leave about
 * `bytes` at a time, each part's pieces together. It takes the rest of the thread's stack.
 */
export class Panel {
  /** What each part holds so far. */
  readonly parts: Region[];
  private readonly limits: Address[] = [];
  private readonly start: Address;
  private readonly capacity: number;
  private columns = 0;

  constructor(
    workspace: Workspace,
    private readonly partRows: ArrayLike<number>,
    private readonly bytes: number,
    private readonly onFull: (parts: readonly Region[]) => void,
  ) {
    this.start = workspace.stack.top;
    this.capacity = workspace.stack.free;
    this.parts = Array.from(partRows, () => ({ start: 0, end: 0 }));
  }

  /** Call before each column, with the most that each of its pieces can take. */
  makeRoom(sizes: ArrayLike<number>): void {
    let fits = this.columns > 0;
    for (let k = 0; fits && k < sizes.length; k++) fits = this.parts[k].end + sizes[k] <= this.limits[k];
    if (!fits) {
      this.flush();
      this.shareOut(sizes);
    }
    this.columns++;
  }

  append(part: number, bytes: number): Address {
    const address = this.parts[part].end;
    this.parts[part].end += bytes;
    return address;
  }

  flush(): void {
    if (this.columns > 0) this.onFull(this.parts);
    this.columns = 0;
  }

  private shareOut(sizes: ArrayLike<number>): void {
    // Even a part with no rows gets a header for each column.
    const shares = Array.from(this.partRows, (rows) => rows + 4);
    const bytesPerShare = this.bytes / shares.reduce((sum, share) => sum + share, 0);
    let next = this.start;
    this.parts.forEach((part, k) => {
      part.start = next;
      part.end = next;
      next += alignUp(Math.max(sizes[k], shares[k] * bytesPerShare), 64);
      this.limits[k] = next;
    });
    if (next - this.start > this.capacity) throw new Error("One column does not fit a thread's working space.");
  }
}
