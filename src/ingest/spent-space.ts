import type { Region } from '../kernels/allocators.js';
import { alignUp } from '../kernels/arena.js';
import type { Address } from '../kernels/kernels.js';

const ALIGNMENT = 64;

/**
 * The stretches of the arena whose runs one partition has finished reading. Its blocks go there first, since touching
 * a new page costs several times as much as copying one.
 */
export class SpentSpace {
  private readonly regions: Region[] = [];

  give(start: Address, end: Address): void {
    this.regions.push({ start: alignUp(start, ALIGNMENT) >>> 0, end: end >>> 0 });
  }

  /** From the newest stretch, which may still be in the cache. 0 where there is no room. */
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
