import { tableFromArrays } from 'apache-arrow';
import type { Data, ScanOptions } from 'clogitnet';
import { keyOf, normalOf, uniformOf } from '../src/simulation/draws.js';

/** One study with very many rare flags. Given the outcomes they are independent, so each is a run of the simulation. */
export interface RareFlags {
  family: 'clogit' | 'cpoisson' | 'binomial';
  sets: number;
  size: number;
  cases: number;
  /** Age raises the odds of being a case and of every flag, and the scan adjusts for it. */
  confounded: boolean;
  /** Flags are numbered from 1, through these groups in order. */
  groups: readonly { flags: number; carriers: number; oddsRatio: number }[];
  seed: number;
}

/** The log odds for one standard deviation of age. */
const ON_OUTCOME = 0.8;
const ON_FLAGS = 0.6;

function uniformStream(seed: number): () => number {
  let count = 0;
  return () => uniformOf(keyOf(seed, count++));
}

/** Independent draws, repeated until a set has its number of cases, follow the conditional logistic model. */
function drawOutcomes({ family, sets, size, cases }: RareFlags, age: Float64Array, uniform: () => number): Int32Array {
  const outcomes = new Int32Array(sets * size);
  for (let first = 0; first < outcomes.length; first += size) {
    let found: number;
    do {
      found = 0;
      for (let row = first; row < first + size; row++) {
        const odds = (cases / (size - cases)) * Math.exp(ON_OUTCOME * age[row]);
        outcomes[row] = Number(uniform() < odds / (1 + odds));
        found += outcomes[row];
      }
    } while (found !== cases && family !== 'binomial');
  }
  return outcomes;
}

export function rareFlagStudy(design: RareFlags): { data: Data; options: ScanOptions } {
  const { family, sets, size, confounded, groups, seed } = design;
  const rows = sets * size;
  const uniform = uniformStream(seed);
  const age = Float64Array.from({ length: rows }, (_, row) => (confounded ? normalOf(keyOf(-seed, row)) : 0));
  const outcomes = drawOutcomes(design, age, uniform);

  const entries = groups.reduce((sum, { flags, carriers }) => sum + flags * carriers, 0);
  const [rowId, covariateId] = [new Int32Array(entries), new Int32Array(entries)];
  const lastFlag = new Int32Array(rows);
  let [flag, entry] = [0, 0];
  for (const { flags, carriers, oddsRatio } of groups) {
    const odds = age.map((years, row) => Math.exp(ON_FLAGS * years) * oddsRatio ** outcomes[row]);
    const highest = odds.reduce((most, value) => Math.max(most, value));
    for (const last = flag + flags; flag < last; ) {
      flag++;
      for (const end = entry + carriers; entry < end; ) {
        const row = Math.floor(uniform() * rows);
        if (lastFlag[row] === flag || uniform() * highest > odds[row]) continue;
        lastFlag[row] = covariateId[entry] = flag;
        rowId[entry++] = row + 1;
      }
    }
  }
  const numbers = Int32Array.from(outcomes, (_, row) => row + 1);
  const isMatched = family !== 'binomial';
  return {
    data: tableFromArrays({
      rowId: numbers,
      case: outcomes,
      ...(isMatched && { set: numbers.map((number) => Math.ceil(number / size)) }),
      ...(confounded && { age }),
    }),
    options: {
      family,
      outcome: 'case',
      covariates: tableFromArrays({ rowId, covariateId, covariateValue: new Int8Array(entries).fill(1) }),
      ...(isMatched && { set: 'set' }),
      ...(confounded && { unpenalized: 'age' }),
    },
  };
}
