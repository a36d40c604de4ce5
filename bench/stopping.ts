import { crossValidate } from 'clogitnet';
import { FAMILIES, type FamilyName } from './kkt.js';
import { type Design, type Matrix, makeMatrix } from './matrix.js';
import type { Bench } from './measure.js';
import { median, printRow, startTable } from './table.js';

const base = { sets: 300, size: 5, cases: 1 };

/** From no signal to a strong one, with independent, correlated and rare columns. */
const DESIGNS: Design[] = [
  { ...base, features: 60, effects: 0, effectSize: 0 },
  { ...base, features: 80, effects: 8, effectSize: 0.3 },
  { ...base, features: 80, effects: 40, effectSize: 0.08 },
  { ...base, features: 80, effects: 10, effectSize: 0.2, correlation: 0.9 },
  { ...base, features: 150, effects: 16, effectSize: 0.7, density: (feature) => 0.3 / (1 + feature / 8) },
];

const CASES: [FamilyName, string][] = [
  ['clogit', 'deviance'],
  ['clogit', 'concordance'],
  ['binomial', 'deviance'],
  ['binomial', 'auc'],
  ['gaussian', 'deviance'],
  ['poisson', 'deviance'],
  ['cox', 'deviance'],
];

function rowsOf({ design, rows, columns, outcomes }: Matrix): Record<string, number>[] {
  const dense = columns.map((column) => {
    if (column instanceof Float64Array) return column;
    const values = new Float64Array(rows);
    for (const row of column) values[row] = 1;
    return values;
  });
  const named = [...Object.entries(outcomes), ...dense.map((values, k) => [`x${k + 1}`, values] as const)];
  return Array.from({ length: rows }, (_, row) => ({
    set: Math.floor(row / design.size),
    ...Object.fromEntries(named.map(([name, values]) => [name, values[row]])),
  }));
}

/** Whether ending the folds at the curve's turn changes `min` or `1se`. */
export async function benchStopping({ quick }: Bench): Promise<void> {
  startTable('Stopping at the turn, against the whole curve', [
    'Family',
    'Measure',
    'Studies',
    'Stopped',
    'Steps saved (median)',
    'Same min and 1se',
  ]);
  let seed = 0;
  for (const [family, measure] of CASES) {
    const saved: number[] = [];
    let same = 0;
    for (let study = 0; study < (quick ? 1 : 6) * DESIGNS.length; study++) {
      const rows = rowsOf(makeMatrix(DESIGNS[study % DESIGNS.length], ++seed));
      const roles = { ...(family === 'clogit' && { set: 'set' }), ...(family === 'cox' && { time: 'time' }) };
      const options = { family, measure, outcome: FAMILIES[family].outcome, features: 'x*', ...roles, threads: 1 };
      const [whole, stopped] = [
        await crossValidate(rows, options),
        await crossValidate(rows, { ...options, stopAtMinimum: true }),
      ];
      saved.push(whole.path.length - stopped.path.length);
      if (whole.lambdaMin === stopped.lambdaMin && whole.lambda1se === stopped.lambda1se) same++;
      else
        console.error(
          `Seed ${seed}: min ${whole.lambdaMin} and 1se ${whole.lambda1se} became ${stopped.lambdaMin} and ${stopped.lambda1se}.`,
        );
    }
    const some = saved.filter((steps) => steps > 0);
    printRow([family, measure, saved.length, some.length, median(some), same]);
  }
}
