import { fit, infer, stability } from 'clogitnet';
import { describe, expect, test } from 'vitest';
import { fixture } from '../fixtures/release/answers.js';
import { plainFit } from '../inference/plain-choices.js';
import { expectClose } from '../support/close.js';
import { seeded } from '../support/random.js';

const { uniform, normal } = seeded(7);
const rows = Array.from({ length: 200 }, (_, row) => {
  const [x, z] = [normal(), normal()];
  const utilities = [0, 0.8 * x, -0.8 * x, 0.4 * x + 0.3 * z].map((mean) => mean - Math.log(-Math.log(uniform())));
  const y = Number(utilities[1] > utilities[0]);
  return { x, z, y, class: 'abcd'[utilities.indexOf(Math.max(...utilities))], s: row >> 3, t: uniform() };
});
const common = { features: ['x', 'z'], threads: 1 };

describe('a multinomial in which an extreme value ties classes together', () => {
  const options = { ...common, family: 'multinomial', outcome: 'class' };
  // In the limit the row only forces these classes to share their coefficient of x.
  const tied = 'bd';
  test.each([1e7, 2e9])('at %d', async (x) => {
    const wild = [...rows, { x, z: 0, class: 'd' }];
    const vector = (row, name) => [
      ...[...'bcd'].flatMap((other) => [Number(name === other), name === other ? row.z : 0]),
      tied.includes(name) ? row.x : 0,
      name === 'c' ? row.x : 0,
    ];
    const limit = plainFit(
      rows.map((row) => [row.class, ...'abcd'.replace(row.class, '')].map((name) => vector(row, name))),
    );
    const { estimates, warnings } = await infer(wild, { ...options, profile: 'x' });
    expect(warnings).toEqual([]);
    for (const row of estimates.filter(({ feature }) => feature === 'x')) {
      const k = tied.includes(row.class) ? 6 : 7;
      expectClose(row.coefficient, limit.beta[k], 1e-5);
      expectClose(row.se, limit.se[k], 1e-4);
      expect(row.lower < row.coefficient && row.coefficient < row.upper).toBe(true);
    }
    const model = await fit(wild, { ...options, lambda: 0 });
    expect(model.warnings).toEqual([]);
    const slope = (name) => model.coefficients({ lambda: 0, class: name }).x ?? 0;
    expectClose(slope('b') - slope('a'), limit.beta[6], 1e-3);
  });
});

describe.each([
  ['binomial', {}],
  ['poisson', {}],
  ['clogit', { set: 's' }],
  ['cpoisson', { set: 's' }],
  ['cox', { time: 't' }],
])('rows whose extreme values are fitted perfectly change nothing in %s', (family, roles) => {
  const wild = [...rows, ...[1, 3].map((s) => ({ x: -1e9 / s, z: 0, y: 0, s, t: 3 }))];
  const options = { ...common, family, outcome: 'y', ...roles };

  test.each([{ lambda: 0 }, { lambda: 1e-9, unpenalized: 'x' }, { lambda: 1e-9, standardize: false }])(
    '%j',
    async (how) => {
      const { estimates } = await infer(rows, options);
      const model = await fit(wild, { ...options, ...how });
      expect(model.warnings.join()).not.toMatch(/Separation|converge/);
      expectClose(model.coefficients({ lambda: how.lambda }).x, estimates.at(-2).coefficient, 1e-3);
    },
  );
});

test('extreme values that hide a feature, or leave too few digits, are named', async () => {
  const options = { ...common, family: 'binomial', outcome: 'y' };
  const withCode = (x) => [...rows, { x, z: 0, y: 1 }];
  expect((await fit(withCode(9999999), options)).warnings.join()).toMatch(/values of x .* keep a real effect out/);
  expect((await infer(withCode(1e30), options)).warnings.join()).toMatch(/values of x .* too few digits/);
  expect((await fit(withCode(100), options)).warnings).toEqual([]);
});

test('stability names an unpenalised column that separates', async () => {
  const options = { set: 's', outcome: 'y', unpenalized: 'drug', subsamples: 10 };
  const { warnings } = await stability(fixture('faults/cases-only-drug.csv'), options);
  expect(warnings.join()).toMatch(/coefficients of drug grow without bound/);
});
