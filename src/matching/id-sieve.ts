import type { Column } from '../table/column.js';
import { MAX_BATCH_ROWS } from '../table/source.js';
import { sharedInts } from './budget.js';
import { type DirectRange, KeyTable, type KeyTableState } from './key-table.js';
import { KEY_WORDS, KeyMaker } from './keys.js';

const BLOCK = 512;

/** The people of the cohort, and those of them who are in the sets. Threads share it. */
export interface KnownPeople {
  cohort: KeyTableState;
  members: KeyTableState;
  /** Where the cohort's table is direct: a bit for each of its slots that is a member's. */
  memberBits?: Int32Array;
  /** Every slot of a direct table is someone's, as where people are numbered from 1. */
  isFull?: boolean;
}

export function knownPeople(cohort: KeyTableState, members: KeyTableState, people: number): KnownPeople {
  if (!cohort.direct) return { cohort, members };
  const memberBits = sharedInts(cohort.occupied.length);
  for (let at = 0; at < members.keys.length; at += KEY_WORDS) {
    const slot = members.keys[at] - cohort.direct.least;
    memberBits[slot >> 5] |= 1 << slot;
  }
  return { cohort, members, memberBits, isFull: people === cohort.direct.span };
}

/** Counts the ids that are in the cohort, and picks those that may be members. It sees every event. */
export class IdSieve {
  known = 0;
  /** The keys of the last column, at least at the rows that were picked. */
  keys: Int32Array = new Int32Array(0);
  private count = 0;
  private readonly cohort: KeyTable;
  private readonly members: KeyTable;
  private readonly keyMaker = new KeyMaker();
  private readonly picked = new Int32Array(MAX_BATCH_ROWS);
  private readonly pickedKeys = new Int32Array(KEY_WORDS * MAX_BATCH_ROWS);

  constructor(private readonly people: KnownPeople) {
    this.cohort = new KeyTable(people.cohort);
    this.members = new KeyTable(people.members);
  }

  /** The rows of all members, and perhaps a few others. Valid until the next call. */
  pick(ids: Column, rows: number): Int32Array {
    const { cohort, memberBits } = this.people;
    if (cohort.direct && memberBits && ids.type === 'integer' && !ids.missing) {
      const halves = new Int32Array(ids.values.buffer, ids.values.byteOffset, 2 * rows);
      this.keys = this.pickedKeys;
      this.count = 0;
      // In short calls, since V8 compiles a whole function better than a loop that is running.
      for (let at = 0; at < halves.length; at += 2 * BLOCK)
        this.pickIntegers(halves, at, Math.min(at + 2 * BLOCK, halves.length), cohort.direct, memberBits);
      return this.picked.subarray(0, this.count);
    }
    this.keys = this.keyMaker.keysOf(ids, rows);
    this.known += this.cohort.countKnown(this.keys);
    return this.members.candidates(this.keys);
  }

  /** The commonest case in one loop, which makes keys only for the rows that it picks. */
  private pickIntegers(halves: Int32Array, from: number, to: number, range: DirectRange, inSets: Int32Array): void {
    const { picked, keys } = this;
    const inCohort = this.people.cohort.occupied;
    const isFull = this.people.isFull === true;
    const high = range.high | 0;
    const least = range.least | 0;
    const span = range.span | 0;
    let known = 0;
    let count = this.count | 0;
    for (let at = from | 0; at < to; at = (at + 2) | 0) {
      const slot = (halves[at] - least) | 0;
      if (slot < 0 || slot >= span || halves[at | 1] !== high) continue;
      known = (known + (isFull ? 1 : (inCohort[slot >> 5] >> slot) & 1)) | 0;
      if (((inSets[slot >> 5] >> slot) & 1) === 0) continue;
      picked[count++] = at >> 1;
      keys[KEY_WORDS * (at >> 1)] = halves[at];
      keys[KEY_WORDS * (at >> 1) + 1] = high;
    }
    this.known += known;
    this.count = count;
  }
}
