import { copyKey, KEY_WORDS } from './keys.js';
import type { Extent, SpillFile } from './spill-file.js';

/** Dates and timestamps are held in microseconds, which are whole numbers, so that no boundary is rounded. */
export const DAY = 86_400_000_000;

/** What matching needs of a cohort's rows, as it was read. A spell is known by its row's number, from 0. */
export interface SpilledCohort {
  file: SpillFile;
  spells: number;
  /** Keys. A spell that is to be left out has none. */
  ids: Extent[];
  /** Keys of the columns that must be equal, if there are any. */
  strata?: Extent[];
  /** The rest are doubles, with NaN for a missing value. */
  starts: Extent[];
  exits: Extent[];
  calipers: { width: number; values: Extent[] }[];
  /** The rising numbers of the spells that end in the outcome. */
  cases: number[];
  locate(spell: number): string;
}

/** Calls `visit` as a `KeyScan` does. */
export function scanKeys(
  file: SpillFile,
  extents: readonly Extent[],
  visit: (keys: Int32Array, first: number) => void,
): void {
  let first = 0;
  for (const extent of extents) {
    const keys = file.readInts(extent);
    visit(keys, first);
    first += keys.length / KEY_WORDS;
  }
}

/** The keys of some spells, which must rise. */
export function keysOfSpells(file: SpillFile, extents: readonly Extent[], spells: Int32Array): Int32Array {
  const picked = new Int32Array(KEY_WORDS * spells.length);
  let k = 0;
  scanKeys(file, extents, (keys, first) => {
    for (; k < spells.length && KEY_WORDS * (spells[k] - first) < keys.length; k++)
      copyKey(keys, KEY_WORDS * (spells[k] - first), picked, KEY_WORDS * k);
  });
  return picked;
}
