import { MAX_SET_ROWS } from '../design/layout.js';
import { InputError } from '../errors.js';
import type { Attrition } from '../model/matching.js';
import type { JobControl } from '../progress.js';
import { checkpoint } from '../system/checkpoint.js';
import { grouped } from '../system/plural.js';
import type { Budget } from './budget.js';
import { type Cohort, keysOfSpells, type SpilledCohort, scanKeys } from './cohort.js';
import { ControlSampler, Random } from './control-sampler.js';
import { KeyTable, TABLE_BYTES_PER_KEY } from './key-table.js';
import { KEY_WORDS, NO_KEY } from './keys.js';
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

/** What linking and sampling hold for each spell: its key, times, outcome, mark, stratum, calipers and place in the tree. */
export const bytesPerSpell = (calipers: number): number =>
  TABLE_BYTES_PER_KEY + 16 + 2 + 4 + 8 * calipers + RangeTree.bytesPerPoint(2 + calipers);

const UNMATCHABLE = -2;

/** Numbers the strata that have cases, from 0. A spell of another gets −1, and one that lacks a value UNMATCHABLE. */
function findStrata(spilled: SpilledCohort, cohort: Cohort, calipers: readonly Float64Array[]): Int32Array {
  const strata = new Int32Array(spilled.spells);
  if (spilled.strata) {
    const ofCases = keysOfSpells(spilled.file, spilled.strata, Int32Array.from(cohort.cases).sort());
    const table = KeyTable.build((visit) => visit(ofCases, 0));
    const numbers = new Int32Array(table.rows.length);
    for (let place = 0, count = 0; place < numbers.length; place = table.endOf(place)) numbers[place] = count++;
    // With one entry for each stratum, a search is quick however many cases share it.
    const distinct = table.state.keys.filter((_, at) => at < KEY_WORDS || numbers[Math.floor(at / KEY_WORDS)] > 0);
    const known = KeyTable.build((visit) => visit(distinct, 0));
    scanKeys(spilled.file, spilled.strata, (keys, first) => {
      for (let at = 0, spell = first; at < keys.length; at += KEY_WORDS, spell++)
        strata[spell] = keys[at + 2] === NO_KEY ? UNMATCHABLE : known.find(keys, at);
    });
  }
  for (const values of calipers)
    for (let spell = 0; spell < values.length; spell++) if (Number.isNaN(values[spell])) strata[spell] = UNMATCHABLE;
  return strata;
}

/** A tree for each stratum, of the spells that are ever at risk. They start in the order of the people. */
function plantTrees(
  { people, entries, exits, cases }: Cohort,
  strata: Int32Array,
  calipers: Float64Array[],
): RangeTree {
  const starts = new Int32Array(cases.reduce((most, spell) => Math.max(most, strata[spell]), 0) + 3);
  const count = starts.length - 2;
  const spells = people.rows;
  const isUsable = (spell: number): boolean =>
    strata[spell] >= 0 && strata[spell] < count && entries[spell] < exits[spell];
  for (let k = 0; k < spells.length; k++) if (isUsable(spells[k])) starts[strata[spells[k]] + 2]++;
  for (let k = 2; k < starts.length; k++) starts[k] += starts[k - 1];
  const points = new Int32Array(starts[count + 1]);
  for (let k = 0; k < spells.length; k++) if (isUsable(spells[k])) points[starts[strata[spells[k]] + 1]++] = spells[k];
  return new RangeTree([entries, exits, ...calipers], points, starts.subarray(0, count + 1));
}

/** Turns `members` from spells into indices of the different spells, which it returns. `spare` has one word a spell. */
function numberMembers(members: Int32Array, spare: Int32Array): Int32Array {
  spare.fill(0);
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

/** Risk-set sampling. Nothing that it draws depends on the order in which the spells were read. */
export async function sampleSets(
  spilled: SpilledCohort,
  cohort: Cohort,
  { controls, seed, budget, bytesPerRow, signal, onProgress }: SamplingOptions,
): Promise<{ sets: Sets; attrition: Attrition }> {
  const { exits } = cohort;
  const calipers = spilled.calipers.map(({ values }) => spilled.file.readDoubles(values));
  const strata = findStrata(spilled, cohort, calipers);
  await checkpoint(signal);
  const random = new Random(seed);
  const sampler = new ControlSampler(plantTrees(cohort, strata, calipers), random, spilled.spells);
  const cases = cohort.cases.filter((spell) => strata[spell] >= 0).sort((a, b) => exits[a] - exits[b]);

  const rowBytes = 4 + bytesPerRow;
  const mostRows = cases.length * Math.min(controls + 1, MAX_SET_ROWS, cohort.peopleCount);
  // Only the part that gets filled takes up memory.
  const members = new Int32Array(Math.min(mostRows, MAX_ROWS, Math.floor(budget.left / rowBytes)));
  const [starts, caseRows, times]: number[][] = [[0], [], []];
  const axes = 2 + calipers.length;
  const box: Box = { low: new Float64Array(axes).fill(-Infinity), high: new Float64Array(axes).fill(Infinity) };
  let [rows, casesWithFewControls, lastYield] = [0, 0, performance.now()];
  for (const [done, spell] of cases.entries()) {
    box.high[0] = exits[spell];
    box.low[1] = exits[spell];
    for (const [k, values] of calipers.entries()) {
      const { width } = spilled.calipers[k];
      // 24.1 is within 1 of 25.1, though their doubles are a little further apart.
      const reach = width + 2 * Number.EPSILON * (Math.abs(values[spell]) + width) + Number.MIN_VALUE;
      box.low[2 + k] = values[spell] - reach;
      box.high[2 + k] = values[spell] + reach;
    }
    const set = sampler.draw(strata[spell], box, cohort.coveringSpell.get(spell) ?? spell, controls);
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
    times.push(exits[spell]);
    rows += set.length;
    starts.push(rows);
  }
  budget.take(rowBytes * rows, 'The sets', 'ask for fewer controls');

  let spellsUnmatchable = 0;
  for (let k = 0; k < cohort.people.rows.length; k++)
    spellsUnmatchable += +(strata[cohort.people.rows[k]] === UNMATCHABLE);
  const attrition: Attrition = {
    spells: spilled.spells,
    spellsDropped: spilled.spells - cohort.people.rows.length,
    spellsUnmatchable,
    people: cohort.peopleCount,
    cases: spilled.cases.length,
    casesInWashout: spilled.cases.length - cohort.cases.length,
    casesUnmatchable: cohort.cases.length - cases.length,
    casesWithoutControls: cases.length - times.length,
    casesWithFewControls,
    sets: times.length,
    controls: rows - times.length,
  };
  const used = members.subarray(0, rows);
  return { sets: { starts, caseRows, times, spells: numberMembers(used, strata), members: used }, attrition };
}
