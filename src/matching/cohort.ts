import { InputError } from '../errors.js';
import { KeyTable } from './key-table.js';
import { KEY_WORDS } from './keys.js';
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

/** The spells of a cohort, with those of each person in order. */
export interface Cohort {
  people: KeyTable;
  peopleCount: number;
  /** A spell is at risk at t where entry < t ≤ exit. The entry is its start, or the end of the washout if that is later. */
  entries: Float64Array;
  exits: Float64Array;
  isCase: Uint8Array;
  /** The cases that are past the washout, in the order of `people`. */
  cases: number[];
  /** For a case whose spell has no length: the person's spell that is at risk at that time. */
  coveringSpell: Map<number, number>;
  /** How often a spell starts one `DAY` after the one before has ended. */
  gapsOfOneDay: number;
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
      for (let word = 0; word < KEY_WORDS; word++)
        picked[KEY_WORDS * k + word] = keys[KEY_WORDS * (spells[k] - first) + word];
  });
  return picked;
}

function sortSpells(spells: Int32Array, from: number, to: number, starts: Float64Array, exits: Float64Array): void {
  const compare = (a: number, b: number): number => starts[a] - starts[b] || exits[a] - exits[b];
  if (to - from > 16) spells.subarray(from, to).sort(compare);
  else
    for (let next = from + 1; next < to; next++) {
      const spell = spells[next];
      let k = next;
      for (; k > from && compare(spells[k - 1], spell) > 0; k--) spells[k] = spells[k - 1];
      spells[k] = spell;
    }
}

/** Puts each person's spells in order, refuses those that overlap, and counts the washout from where those that touch begin. */
export function linkSpells(spilled: SpilledCohort, washout: number): Cohort {
  const { file, locate } = spilled;
  const people = KeyTable.build((visit) => scanKeys(file, spilled.ids, visit));
  const [entries, exits] = [file.readDoubles(spilled.starts), file.readDoubles(spilled.exits)];
  const isCase = new Uint8Array(spilled.spells);
  for (const spell of spilled.cases) isCase[spell] = 1;
  const cohort: Cohort = {
    ...{ people, entries, exits, isCase },
    ...{ peopleCount: 0, cases: [], coveringSpell: new Map(), gapsOfOneDay: 0 },
  };
  const spells = people.rows;
  for (let from = 0, to = 0; from < spells.length; from = to) {
    to = people.endOf(from);
    cohort.peopleCount++;
    if (to - from > 1) sortSpells(spells, from, to, entries, exits);
    let washoutEnd = 0;
    let lastStart = -Infinity;
    let lastExit = -Infinity;
    for (let place = from; place < to; place++) {
      const spell = spells[place];
      const start = entries[spell];
      const exit = exits[spell];
      if (start < lastExit || (start === lastStart && exit === lastExit))
        throw new InputError(
          `${locate(spell)}: this spell overlaps one of the same person (${locate(spells[place - 1])}). Merge the two, or end one where the other starts.`,
        );
      if (start > lastExit) washoutEnd = start + washout;
      if (start - lastExit === DAY) cohort.gapsOfOneDay++;
      if (washoutEnd > start) entries[spell] = washoutEnd;
      if (isCase[spell] && washoutEnd < exit) {
        cohort.cases.push(spell);
        if (start === exit) cohort.coveringSpell.set(spell, spells[place - 1]);
      }
      lastStart = start;
      lastExit = exit;
    }
  }
  return cohort;
}
