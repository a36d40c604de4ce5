import { MAX_FEATURES } from '../design/layout.js';
import { InputError } from '../errors.js';
import { grouped } from '../system/plural.js';
import { sharedInts } from './budget.js';
import { keysOfSpells, type SpilledCohort } from './cohort.js';
import type { EntryWriter } from './entry-spill.js';
import { KeyTable, type KeyTableState } from './key-table.js';
import { KEY_WORDS } from './keys.js';
import { emptyFilter, keepPossible, markSpan, type PeriodFilter } from './period-filter.js';
import type { Sets } from './sample-sets.js';

/** It holds the times from index − far up to, but not including, index − near. */
export interface Window {
  /** Empty where it has none. */
  name: string;
  near: number;
  far: number;
}

/** Leads from a person to his or her rows in the sets. Threads share it. */
export interface MemberIndex {
  /** Its rows are indices of `Sets.spells`. */
  people: KeyTableState;
  /** Where each of those spells' rows start in `rows` and `sets`. They rise, and so do their times. */
  starts: Int32Array;
  rows: Int32Array;
  sets: Int32Array;
  times: Float64Array;
  filter: PeriodFilter;
}

const reachOf = (windows: readonly Window[]): { nearest: number; farthest: number } => ({
  nearest: Math.min(...windows.map(({ near }) => near)),
  farthest: Math.max(...windows.map(({ far }) => far)),
});

export function indexMembers({ file, ids }: SpilledCohort, all: Sets, windows: readonly Window[]): MemberIndex {
  const { spells, members } = all;
  const keys = keysOfSpells(file, ids, spells);
  const [starts, rows, sets] = [spells.length + 2, members.length, members.length].map(sharedInts);
  for (let row = 0; row < members.length; row++) starts[members[row] + 2]++;
  for (let k = 2; k < starts.length; k++) starts[k] += starts[k - 1];
  const { nearest, farthest } = reachOf(windows);
  const filter = emptyFilter(spells.length, all.times[0] - farthest, all.times[all.times.length - 1]);
  for (let row = 0, set = 0; row < members.length; row++) {
    if (row === all.starts[set + 1]) set++;
    const place = starts[members[row] + 1]++;
    rows[place] = row;
    sets[place] = set;
    markSpan(filter, keys, KEY_WORDS * members[row], all.times[set] - farthest, all.times[set] - nearest);
  }
  const times = new Float64Array(new SharedArrayBuffer(8 * all.times.length));
  times.set(all.times);
  return { people: KeyTable.build((visit) => visit(keys, 0)).state, starts, rows, sets, times, filter };
}

/** Finds the rows and windows that events lie in. Code k in window w is the covariate k × windows + w. */
export class LookBack {
  private readonly people: KeyTable;
  /** The number of each code that has been in some window. */
  readonly codes = new Map<string, number>();
  private readonly reach: ReturnType<typeof reachOf>;

  constructor(
    private readonly index: MemberIndex,
    private readonly windows: readonly Window[],
    private readonly entries: EntryWriter,
  ) {
    this.people = new KeyTable(index.people);
    this.reach = reachOf(windows);
  }

  numberOf(code: string): number {
    const { codes } = this;
    const known = codes.get(code);
    if (known !== undefined) return known;
    requireFewCodes(codes.size + 1);
    return codes.set(code, codes.size).size - 1;
  }

  /**
   * Adds an entry for each row of the sets and window that one of the `events` overlaps. They index `keys`, `times` and
   * `ends`. `codeOf` gives the number of an event's code, or −1 if it has none; it is asked only for those in a window.
   */
  addAll(
    events: Int32Array,
    keys: Int32Array,
    times: Float64Array,
    ends: Float64Array,
    codeOf: (event: number) => number,
  ): void {
    const possible = keepPossible(this.index.filter, events, keys, times, ends);
    for (let k = 0; k < possible.length; k++) {
      const event = possible[k];
      const person = this.people.find(keys, KEY_WORDS * event);
      if (person >= 0) this.add(person, times[event], ends[event], event, codeOf);
    }
  }

  private add(person: number, time: number, end: number, event: number, codeOf: (event: number) => number): void {
    const { starts, rows, sets, times } = this.index;
    const { windows, people } = this;
    let code: number | undefined;
    for (let place = person, last = people.endOf(person); place < last; place++) {
      const to = starts[people.rows[place] + 1];
      let k = starts[people.rows[place]];
      for (let high = to; k < high; ) {
        const middle = (k + high) >>> 1;
        if (time < times[sets[middle]] - this.reach.nearest) high = middle;
        else k = middle + 1;
      }
      for (; k < to && times[sets[k]] - this.reach.farthest <= end; k++) {
        const index = times[sets[k]];
        for (let w = 0; w < windows.length; w++) {
          if (!(index - windows[w].far <= end && time < index - windows[w].near)) continue;
          code ??= codeOf(event);
          if (code < 0) return;
          this.entries.add(rows[k], code * windows.length + w);
        }
      }
    }
  }
}

export function requireFewCodes(count: number): void {
  if (count > MAX_FEATURES)
    throw new InputError(
      `The windows hold more than ${grouped(MAX_FEATURES)} different codes, which is the limit. Check --event-code, or group the codes.`,
    );
}
