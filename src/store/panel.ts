import type { Region } from '../kernels/allocators.js';
import { alignUp } from '../kernels/arena.js';
import type { Address } from '../kernels/kernels.js';
import type { Workspace } from '../workspace/workspace.js';

export const PANEL_BYTES = 4_000_000;

/** Where some bytes went: to an address in the arena, or else to an offset in a file. */
export interface Place {
  address: Address;
  offset: number;
}

/** Puts bytes in the arena until `takeSpace` returns 0, and then at the end of one file. */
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
 * Transposes columns into parts (blocks or partitions). Columns arrive one at a time, each with a piece for every
 * part; they leave about `bytes` at a time, each part's pieces together. It takes the rest of the thread's stack.
 */
export class Panel {
  /** Where each part starts, where it ends so far, and how far it may go. */
  private readonly starts: Uint32Array;
  private readonly ends: Uint32Array;
  private readonly limits: Uint32Array;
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
    [this.starts, this.ends, this.limits] = [0, 1, 2].map(() => new Uint32Array(partRows.length));
  }

  /** Call before each column, with the most that each of its pieces can take. */
  reserve(sizes: ArrayLike<number>): void {
    let fits = this.columns > 0;
    for (let k = 0; fits && k < sizes.length; k++) fits = this.ends[k] + sizes[k] <= this.limits[k];
    if (!fits) {
      this.flush();
      this.layOutParts(sizes);
    }
    this.columns++;
  }

  append(part: number, bytes: number): Address {
    const address = this.ends[part];
    this.ends[part] += bytes;
    return address;
  }

  startOf(part: number): Address {
    return this.starts[part];
  }

  flush(): void {
    if (this.columns > 0) this.onFull(Array.from(this.starts, (start, k) => ({ start, end: this.ends[k] })));
    this.columns = 0;
  }

  private layOutParts(sizes: ArrayLike<number>): void {
    // Even a part with no rows gets a header for each column.
    const shares = Array.from(this.partRows, (rows) => rows + 4);
    const bytesPerShare = this.bytes / shares.reduce((sum, share) => sum + share, 0);
    let next = this.start;
    shares.forEach((share, k) => {
      this.starts[k] = next;
      this.ends[k] = next;
      next += alignUp(Math.max(sizes[k], share * bytesPerShare), 64);
      this.limits[k] = next;
    });
    if (next - this.start > this.capacity) throw new Error("One column does not fit a thread's working space.");
  }
}
