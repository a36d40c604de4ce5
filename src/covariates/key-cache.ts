import type { Arena } from '../kernels/arena.js';
import type { Address } from '../kernels/kernels.js';
import type { IdTable } from './id-table.js';

const SLOTS = 131_072;
/** Keys are looked up this many at a time, so that a new one is soon in the cache. */
const SLICE = 4096;

export const KEY_CACHE_BYTES = 16 * SLOTS + 28 * SLICE;

/** The first keys of an `IdTable`, which are the most frequent, where a kernel can look them up. */
export class KeyCache {
  private readonly keys: Int32Array;
  private readonly misses: Int32Array;
  private readonly added: Int32Array;

  /** Takes `KEY_CACHE_BYTES` from `slots` on. */
  constructor(
    private readonly arena: Arena,
    private readonly slots: Address,
  ) {
    arena.intsAt(slots, 4 * SLOTS).fill(-1);
    const rest = arena.intsAt(slots + 16 * SLOTS, 7 * SLICE);
    this.keys = rest.subarray(0, 2 * SLICE);
    this.misses = rest.subarray(2 * SLICE, 3 * SLICE);
    this.added = rest.subarray(3 * SLICE);
  }

  /** As the table's `numberAll`, for `numbers` in the arena. */
  numberAll(table: IdTable, ids: Int32Array, count: number, numbers: Int32Array): void {
    const { slots, keys, misses, added } = this;
    const { kernels } = this.arena;
    for (let first = 0; first < count; first += SLICE) {
      const length = Math.min(SLICE, count - first);
      keys.set(ids.subarray(2 * first, 2 * (first + length)));
      const found = numbers.byteOffset + 4 * first;
      const missed = kernels.findInTable(slots, SLOTS, keys.byteOffset, length, found, misses.byteOffset);
      let end = 0;
      for (let miss = 0; miss < missed; miss++) {
        const k = misses[miss];
        // A table in the order of its covariates repeats each new key.
        if (k > 0 && keys[2 * k] === keys[2 * k - 2] && keys[2 * k + 1] === keys[2 * k - 1]) {
          numbers[first + k] = numbers[first + k - 1];
          continue;
        }
        const next = table.size;
        numbers[first + k] = table.add(keys[2 * k], keys[2 * k + 1]);
        if (table.size === next || 2 * next >= SLOTS) continue;
        added[end] = keys[2 * k];
        added[end + 1] = keys[2 * k + 1];
        added[end + 2] = next;
        end += 4;
      }
      kernels.addToTable(slots, SLOTS, added.byteOffset, end / 4);
    }
  }
}
