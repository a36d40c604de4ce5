import { MAX_SET_ROWS } from '../design/layout.js';
import { InputError } from '../errors.js';
import type { Attrition } from '../model/matching.js';
import type { JobControl } from '../progress.js';
import { checkpoint } from '../system/checkpoint.js';
import { grouped } from '../system/plural.js';
import type { Budget } from './budget.js';
import type { SpilledCohort } from './cohort.js';
import { ControlSampler, Random } from './control-sampler.js';
import { type Cohort, ENTRY, EXIT, FIRST_CALIPER } from './link-spells.js';
import { type Box, RangeTree } from './range-tree.js';

/** Matched sets in the order of their times. Their rows are numbered from 0, set after set. */
export interface Sets {
  /** Each set's first row, and then the number of rows. */
  starts: number[];
  caseRows: number[];
  times: number[];
  /** The spells that are in some set, rising. */
  spells: Int32Array;
  /** For each row, its spell's index in `spells`. */
  members: Int32Array;
}

export interface SamplingOptions extends JobControl {
  /** Infinity for all who are at risk. */
  controls: number;
  seed: number;
  budget: Budget;
  /** What later steps will hold for each row. */
  bytesPerRow: number;
}

const MAX_ROWS = 2 ** 29;
const YIELD_MILLISECONDS = 50;

/** Sets `box` to the risk set of the case whose record starts at `at`. */
function placeBox({ low, high }: Box, { calipers }: SpilledCohort, cases: readonly number[], at: number): void {
  high[ENTRY] = cases[at + EXIT];
  low[EXIT] = cases[at + EXIT];
  for (let axis = FIRST_CALIPER; axis < low.length; axis++) {
    // A stratum is a caliper of no width.
    const width = calipers[axis - FIRST_CALIPER]?.width ?? 0;
    // 15.1 is within 1 of 16.1, though their doubles are a little further apart.
    const reach = width + 2 * Number.EPSILON * (Math.abs(cases[at + axis]) + width) + Number.MIN_VALUE;
    low[axis] = cases[at + axis] - reach;
    high[axis] = cases[at + axis] + reach;
  }
}

/** Turns `members` from spells into indices of the different spells, which it returns. */
function numberMembers(members: Int32Array, spellCount: number): Int32Array {
  const spare = new Int32Array(spellCount);
  for (let row = 0; row < members.length; row++) spare[members[row]] = 1;
  let count = 0;
  for (let spell = 0; spell < spare.length; spell++) count += spare[spell];
  const spells = new Int32Array(count);
  for (let spell = 0, k = 0; spell < spare.length; spell++) {
    if (spare[spell] === 0) continue;
    spare[spell] = k;
    spells[k++] = spell;
  }
  for (let row = 0; row < members.length; row++) members[row] = spare[members[row]];
  return spells;
}

function inOrderOfTime({ starts, caseRows, times, members }: Omit<Sets, 'spells'>): Omit<Sets, 'spells'> {
  const sorted: Omit<Sets, 'spells'> = {
    starts: [0],
    caseRows: [],
    times: [],
    members: new Int32Array(members.length),
  };
  let rows = 0;
  for (const set of [...times.keys()].sort((a, b) => times[a] - times[b])) {
    sorted.caseRows.push(rows + caseRows[set] - starts[set]);
    for (let row = starts[set]; row < starts[set + 1]; row++) sorted.members[rows++] = members[row];
    sorted.starts.push(rows);
    sorted.times.push(times[set]);
  }
  return sorted;
}

/** Risk-set sampling. Nothing that it draws depends on the order in which the spells were read. */
export async function sampleSets(
  spilled: SpilledCohort,
  cohort: Cohort,
  { controls, seed, budget, bytesPerRow, signal, onProgress }: SamplingOptions,
): Promise<{ sets: Sets; attrition: Attrition }> {
  const { width, cases: ofCases, counts } = cohort;
  const axes = width - 1;
  const random = new Random(seed);
  const sampler = new ControlSampler(new RangeTree(axes, cohort.records), random, spilled.spells);
  const cases = Array.from({ length: ofCases.length / width }, (_, k) => k * width);
  // Cases of one stratum, and with like values, draw from the same spells, which then stay in the processor's cache.
  const isGrouped = axes > FIRST_CALIPER && controls < Infinity;
  cases.sort((a, b) => {
    let axis = isGrouped ? axes - 1 : EXIT;
    while (axis > EXIT && ofCases[a + axis] === ofCases[b + axis]) axis--;
    return ofCases[a + axis] - ofCases[b + axis];
  });

  const rowBytes = (isGrouped ? 8 : 4) + bytesPerRow;
  const mostRows = cases.length * Math.min(controls + 1, MAX_SET_ROWS, counts.people);
  // Only the part that gets filled takes up memory.
  const members = new Int32Array(Math.min(mostRows, MAX_ROWS, Math.floor(budget.left / rowBytes)));
  const [starts, caseRows, times]: number[][] = [[0], [], []];
  const box: Box = { low: new Float64Array(axes).fill(-Infinity), high: new Float64Array(axes).fill(Infinity) };
  let [rows, casesWithFewControls, lastYield] = [0, 0, performance.now()];
  for (const [done, at] of cases.entries()) {
    const spell = ofCases[at + axes];
    placeBox(box, spilled, ofCases, at);
    const set = sampler.draw(box, ofCases[at + ENTRY], controls);
    if (performance.now() - lastYield > YIELD_MILLISECONDS) {
      onProgress?.({ stage: 'match', done, total: cases.length });
      await checkpoint(signal);
      lastYield = performance.now();
    }
    if (set.length === 0) continue;
    if (set.length >= MAX_SET_ROWS)
      throw new InputError(
        `${spilled.locate(spell)}: this case's set would have ${grouped(set.length + 1)} rows, and the limit is ${grouped(MAX_SET_ROWS)}. Give --controls a number, or match on more columns.`,
      );
    if (set.length < controls && controls < Infinity) casesWithFewControls++;
    // The case takes a random place, so that a row's number says nothing of its outcome.
    const place = random.below(set.length + 1);
    set.splice(place, 0, spell);
    if (rows + set.length > members.length) {
      budget.require(rowBytes * (rows + set.length), `The first ${grouped(done + 1)} sets`, 'ask for fewer controls');
      throw new InputError(`The sets pass the limit of ${grouped(MAX_ROWS)} rows. Ask for fewer controls.`);
    }
    members.set(set, rows);
    caseRows.push(rows + place);
    times.push(ofCases[at + EXIT]);
    rows += set.length;
    starts.push(rows);
  }
  budget.take(rowBytes * rows, 'The sets', 'ask for fewer controls');

  const attrition: Attrition = {
    spells: spilled.spells,
    spellsDropped: spilled.spells - cohort.people.rows.length,
    spellsUnmatchable: counts.spellsUnmatchable,
    people: counts.people,
    cases: spilled.cases.length,
    casesInWashout: spilled.cases.length - cases.length - counts.casesUnmatchable,
    casesUnmatchable: counts.casesUnmatchable,
    casesWithoutControls: cases.length - times.length,
    casesWithFewControls,
    sets: times.length,
    controls: rows - times.length,
  };
  const drawn = { starts, caseRows, times, members: members.subarray(0, rows) };
  const sets = isGrouped ? inOrderOfTime(drawn) : drawn;
  return { sets: { ...sets, spells: numberMembers(sets.members, spilled.spells) }, attrition };
}
