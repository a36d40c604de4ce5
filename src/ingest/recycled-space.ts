import type { Region } from '../kernels/allocators.js';
import { alignUp } from '../kernels/arena.js';
import type { Address } from '../kernels/kernels.js';

const ALIGNMENT = 64;

/**
 * Memory that held a partition's input, which has now been read. The partition's blocks go there first, since touching
 * a new page costs several times as much as copying one.
 */
export class RecycledSpace {
  private readonly regions: Region[] = [];

  give(start: Address, end: Address): void {
    this.regions.push({ start: alignUp(start, ALIGNMENT) >>> 0, end: end >>> 0 });
  }

  /** Takes from the newest region, which may still be in the CPU's cache. Returns 0 where none is large enough. */
  take(bytes: number): Address {
    for (let region = this.regions.at(-1); region; region = this.regions.at(-1)) {
      if (region.start + bytes <= region.end) {
        region.start += bytes;
        return region.start - bytes;
      }
      this.regions.pop();
    }
    return 0;
  }
}
