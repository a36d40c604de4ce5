import { InputError } from '../errors.js';
import { MAX_BATCH_ROWS } from '../table/source.js';
import { DAY, keysOfSpells, type SpilledCohort, scanKeys } from './cohort.js';
import { KeyTable, TABLE_BYTES_PER_KEY } from './key-table.js';
import { copyKey, KEY_WORDS, NO_KEY } from './keys.js';
import { RangeTree } from './range-tree.js';

// A spell is a record of doubles: its entry, its exit, its calipers' values, its stratum if there are any, and its
// number. Records are moved whole, since fetching a value from a random place takes as long as moving ten.

export const ENTRY = 0;
export const EXIT = 1;
export const FIRST_CALIPER = 2;

/** The spells of a cohort, in an order that follows from the people's ids and the times alone. */
export interface Cohort {
  people: KeyTable;
  /** The doubles in a record. */
  width: number;
  /** The spells that can be controls. One is at risk at t where entry < t ≤ exit: its entry allows for the washout. */
  records: Float64Array;
  /** The cases that are past the washout. In place of its entry, each has the number of its person's spell that is at risk. */
  cases: number[];
  counts: { people: number; spellsUnmatchable: number; casesUnmatchable: number };
  /** How often a spell starts one `DAY` after the one before has ended. */
  gapsOfOneDay: number;
}

const widthOf = ({ calipers, strata }: SpilledCohort): number => FIRST_CALIPER + calipers.length + (strata ? 2 : 1);

/** What linking and sampling hold for each spell: its key, its record, its share of the tree, a mark and an index. */
export const bytesPerSpell = (spilled: SpilledCohort): number =>
  TABLE_BYTES_PER_KEY + 8 * widthOf(spilled) + RangeTree.bytesPerPoint(widthOf(spilled) - 1) + 5;

/** The strata that have cases, each once. A stratum's number is its place. */
function findStrata({ file, strata = [], cases }: SpilledCohort): KeyTable {
  const ofCases = keysOfSpells(file, strata, Int32Array.from(cases));
  const all = KeyTable.build((visit) => visit(ofCases, 0));
  let words = 0;
  for (let place = 0; place < all.rows.length; place = all.endOf(place), words += KEY_WORDS)
    copyKey(all.state.keys, KEY_WORDS * place, ofCases, words);
  return KeyTable.build((visit) => visit(ofCases.subarray(0, words), 0));
}

/** Fills the records of one batch after another. Until they are linked, a case's number has ½ added. */
class RecordDealer {
  private readonly strata: KeyTable | undefined;
  private readonly columns: Float64Array[];
  private readonly keys = new Int32Array(KEY_WORDS * MAX_BATCH_ROWS);
  private batch = 0;
  private nextCase = 0;

  constructor(
    private readonly spilled: SpilledCohort,
    private readonly records: Float64Array,
  ) {
    this.strata = spilled.strata && findStrata(spilled);
    this.columns = Array.from({ length: widthOf(spilled) }, () => new Float64Array(MAX_BATCH_ROWS));
  }

  deal(places: Int32Array, first: number): void {
    const { spilled, columns, records } = this;
    const { file, starts, exits, calipers, cases } = spilled;
    const [rows, width, batch] = [places.length, columns.length, this.batch++];
    for (const [k, extents] of [starts, exits, ...calipers.map(({ values }) => values)].entries())
      file.read(extents[batch].position, columns[k].subarray(0, rows));
    if (this.strata && spilled.strata) {
      const keys = file.read(spilled.strata[batch].position, this.keys.subarray(0, KEY_WORDS * rows));
      numberStrata(this.strata, keys, columns[width - 2]);
    }
    const numbers = columns[width - 1];
    countFrom(first, numbers);
    while (cases[this.nextCase] < first + rows) numbers[cases[this.nextCase++] - first] += 0.5;
    scatter(columns, places, records);
  }
}

/** NaN where a value is missing, and −1 for a stratum with no case. */
function numberStrata(strata: KeyTable, keys: Int32Array, into: Float64Array): void {
  // By hash, the last row that was looked up: most cohorts have few strata, and then none needs a search.
  const recent = new Int32Array(1 << 12).fill(-1);
  for (let row = 0, at = 0; at < keys.length; row++, at += KEY_WORDS) {
    const slot = Math.imul(keys[at], 0x9e3779b1) >>> 20;
    const seen = KEY_WORDS * recent[slot];
    if (seen >= 0 && keys[seen] === keys[at] && keys[seen + 1] === keys[at + 1] && keys[seen + 2] === keys[at + 2])
      into[row] = into[recent[slot]];
    else {
      into[row] = keys[at + 2] === NO_KEY ? Number.NaN : strata.find(keys, at);
      recent[slot] = row;
    }
  }
}

function countFrom(first: number, into: Float64Array): void {
  for (let row = 0; row < into.length; row++) into[row] = first + row;
}

function scatter(columns: readonly Float64Array[], places: Int32Array, records: Float64Array): void {
  const width = columns.length;
  for (let row = 0; row < places.length; row++)
    if (places[row] >= 0) for (let k = 0; k < width; k++) records[width * places[row] + k] = columns[k][row];
}

/** Goes through the people of one part after another, and writes the records back in their order. */
class SpellLinker {
  private part = new Float64Array(0);
  /** The place of the part's first record. */
  private first = 0;
  /** The doubles that have been written back. */
  kept = 0;

  constructor(
    private readonly spilled: SpilledCohort,
    private readonly cohort: Cohort,
    private readonly washout: number,
  ) {}

  linkPart(first: number, end: number): void {
    const { people, records, width, counts } = this.cohort;
    if (this.part.length < width * (end - first)) this.part = new Float64Array(width * (end - first));
    this.part.set(records.subarray(width * first, width * end));
    this.first = first;
    for (let from = first, to = first; from < end; from = to) {
      to = people.endOf(from);
      if (to - from > 1) this.sortSpells(people.rows, from, to);
      this.linkPerson(people.rows, from, to);
      counts.people++;
    }
  }

  private sortSpells(places: Int32Array, from: number, to: number): void {
    if (to - from > 16) places.subarray(from, to).sort((a, b) => this.compare(a, b));
    else
      for (let next = from + 1; next < to; next++) {
        const place = places[next];
        let k = next;
        for (; k > from && this.compare(places[k - 1], place) > 0; k--) places[k] = places[k - 1];
        places[k] = place;
      }
  }

  private compare(one: number, other: number): number {
    const { part, first, cohort } = this;
    const a = cohort.width * (one - first);
    const b = cohort.width * (other - first);
    return Math.sign(part[a + ENTRY] - part[b + ENTRY] || part[a + EXIT] - part[b + EXIT]);
  }

  /** The washout runs from the start of the first of the spells that touch. */
  private linkPerson(places: Int32Array, from: number, to: number): void {
    const { part, cohort } = this;
    const { records, width, counts } = cohort;
    let washoutEnd = 0;
    let lastStart = -Infinity;
    let lastExit = -Infinity;
    let lastSpell = -1;
    for (let k = from; k < to; k++) {
      const at = width * (places[k] - this.first);
      const start = part[at + ENTRY];
      const exit = part[at + EXIT];
      const spell = part[at + width - 1] | 0;
      if (start < lastExit || (start === lastStart && exit === lastExit)) this.refuseOverlap(spell, lastSpell);
      if (start > lastExit) washoutEnd = start + this.washout;
      if (start - lastExit === DAY) cohort.gapsOfOneDay++;
      const isCase = part[at + width - 1] > spell && washoutEnd < exit;
      part[at + ENTRY] = Math.max(start, washoutEnd);
      part[at + width - 1] = spell;
      let isMatchable = true;
      for (let j = FIRST_CALIPER; j < width - 1; j++) if (Number.isNaN(part[at + j])) isMatchable = false;
      if (!isMatchable) {
        counts.spellsUnmatchable++;
        counts.casesUnmatchable += +isCase;
      } else {
        // A spell of no length is never at risk: at its time, the one before it is.
        if (isCase) this.addCase(start < exit ? spell : lastSpell, at);
        if (part[at + ENTRY] < exit) {
          const { kept } = this;
          for (let j = 0; j < width; j++) records[kept + j] = part[at + j];
          this.kept += width;
        }
      }
      lastStart = start;
      lastExit = exit;
      lastSpell = spell;
    }
  }

  private addCase(atRisk: number, at: number): void {
    const { cases, width } = this.cohort;
    cases.push(atRisk);
    for (let j = EXIT; j < width; j++) cases.push(this.part[at + j]);
  }

  private refuseOverlap(spell: number, other: number): never {
    const { locate } = this.spilled;
    throw new InputError(
      `${locate(spell)}: this spell overlaps one of the same person (${locate(other)}). Merge the two, or end one where the other starts.`,
    );
  }
}

/** Puts each person's spells in order, refuses those that overlap, and applies the washout. */
export function linkSpells(spilled: SpilledCohort, washout: number): Cohort {
  const width = widthOf(spilled);
  const records = new Float64Array(width * spilled.spells);
  const dealer = new RecordDealer(spilled, records);
  const people = KeyTable.build(
    (visit) => scanKeys(spilled.file, spilled.ids, visit),
    (places, first) => dealer.deal(places, first),
  );
  const counts = { people: 0, spellsUnmatchable: 0, casesUnmatchable: 0 };
  const cohort: Cohort = { people, width, records, cases: [], counts, gapsOfOneDay: 0 };
  const linker = new SpellLinker(spilled, cohort, washout);
  const { parts } = people.state;
  for (let part = 0; part < parts.length - 1; part++) linker.linkPart(parts[part], parts[part + 1]);
  return { ...cohort, records: records.subarray(0, linker.kept) };
}
