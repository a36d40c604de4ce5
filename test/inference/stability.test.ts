import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { crossValidate, fit, loadStability, stability } from '../../pipelines/index.js';
import { mix32 } from '../../src/system/random.js';
import { fixturePath } from '../fixtures/load.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { ROLES, study, toCsv } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();
const rows = study({ sets: 120, shape: (set) => [5, 1 + (set % 2)], features: 30, effect: 1 });
const tables = ({ features, paths, steps }) => ({ features, paths, steps });

test('frequencies are those of separate fits on whole sets', async () => {
  const lambda = [40, 20, 12];
  const options = { ...ROLES, unpenalized: 'x2', tolerance: 1e-9 };
  const found = await stability(rows, { ...options, lambda, subsamples: 4, seed: 7, threshold: 0.9 });
  const selections = [];
  for (const pair of [0, 1]) {
    const out = temporary(`pair-${pair}`);
    await crossValidate(rows, { ...ROLES, lambda: 40, folds: 2, seed: mix32(mix32(7) + pair), out });
    for (const fold of [1, 2]) {
      const sets = (await duck(`select "set"::int as id from '${out}/folds.parquet' where fold = ${fold}`)).map(
        ({ id }) => id,
      );
      expect(sets).toHaveLength(60);
      const half = await fit(
        rows.filter((row) => sets.includes(row.set)),
        { ...options, lambda: lambda.map((value) => value / 2) },
      );
      selections.push(
        lambda.map((value) => Object.keys(half.coefficients({ lambda: value / 2 })).filter((name) => name !== 'x2')),
      );
    }
  }
  const share = (feature, step) => selections.filter((steps) => steps[step].includes(feature)).length / 4;
  expect(found.paths).toHaveLength(
    lambda.flatMap((_, step) => [...new Set(selections.flatMap((steps) => steps[step]))]).length,
  );
  for (const { feature, step, frequency } of found.paths) expect(frequency).toBe(share(feature, step));
  expect(found.features).toHaveLength(29);
  for (const { feature, frequency } of found.features)
    expect(frequency).toBe(Math.max(...lambda.map((_, step) => share(feature, step))));
  const q = selections.reduce((sum, steps) => sum + new Set(steps.flat()).size, 0) / 4;
  expect(found.expectedFalse).toBeCloseTo(q ** 2 / (0.8 * 29), 12);
});

test('the range is the longest that the bound allows, and finds the true features', async () => {
  const options = { ...ROLES, subsamples: 20, nlambda: 20, lambdaMinRatio: 0.03 };
  const found = await stability(rows, options);
  const whole = await stability(rows, { ...options, earlyStop: false });
  expect(whole.steps).toHaveLength(20);
  expect(found.steps).toEqual(whole.steps.filter(({ expectedFalse }) => expectedFalse <= 1));
  expect(
    found.features
      .filter(({ selected }) => selected)
      .map(({ feature }) => feature)
      .sort(),
  ).toEqual(['x1', 'x2', 'x3']);
});

test('the seed matters, but not the order of rows or the threads', async () => {
  const { uniform } = seeded(4);
  const shuffled = rows
    .map((row) => [uniform(), row])
    .sort(([a], [b]) => a - b)
    .map(([, row]) => row);
  const options = { ...ROLES, subsamples: 10, lambda: [30, 15] };
  const found = tables(await stability(rows, { ...options, threads: 1 }));
  expect(tables(await stability(shuffled, { ...options, threads: 2 }))).toEqual(found);
  expect(tables(await stability(rows, { ...options, seed: 2 }))).not.toEqual(found);
});

test.each([
  { family: 'cox', outcome: 'event', time: 'day' },
  { family: 'multinomial', outcome: 'class' },
  { family: 'gaussian', outcome: 'normal' },
])('$family', async (roles) => {
  const found = await stability(fixturePath('train.csv'), { ...roles, features: 'x?,f?', subsamples: 10, nlambda: 30 });
  expect(found.features.find(({ feature }) => feature === 'x1').selected).toBe(true);
  expect(found.expectedFalse).toBeLessThanOrEqual(1);
});

test.each([
  [{ subsamples: 5 }, /must be even/],
  [{ threshold: 0.5 }, /--threshold must be/],
  [{ alpha: 0 }, /--alpha must be/],
  [{ where: 'set < 3' }, /at least 4 sets/],
  [{ unpenalized: 'x*' }, /nothing to select/],
])('refuses %o', (options, message) => expect(stability(rows, { ...ROLES, ...options })).rejects.toThrow(message));

test('the command writes Parquet that reads back the same', async () => {
  const [file, out] = [temporary('data.csv'), temporary('result')];
  writeFileSync(file, toCsv(rows));
  const { status, stdout } = await clogitnet([
    'stability',
    file,
    '--set',
    'set',
    '--outcome',
    'case',
    '--subsamples',
    10,
    '--out',
    out,
  ]);
  expect(status).toBe(0);
  expect(stdout).toMatch(/expected number of false selections is at most 0\.\d+/);
  expect(await duck(`select feature, frequency from '${out}/stability.parquet' limit 1`)).toEqual([
    { feature: 'x1', frequency: 1 },
  ]);
  expect(tables(await loadStability(out))).toEqual(tables(await stability(file, { ...ROLES, subsamples: 10 })));
});
