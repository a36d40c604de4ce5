import { describe, expect, test } from 'vitest';
import { infer } from '../../pipelines/index.js';
import { inferOutcome } from '../../pipelines/jobs/infer/summary.js';
import { fixture } from '../fixtures/release/answers.js';
import { expectClose } from '../support/close.js';
import { ROLES, study } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';
import { choicesOf, plainFit } from './plain-choices.js';
import { bruteFirth, firthLoglik, skewedStudy } from './plain-firth.js';

const CHI_SQUARE = 3.841458820694124;
const fault = (name) => fixture(`faults/${name}.csv`);
const FIRTH = { firth: true, interval: 'profile', threads: 1 };
const rolesOf = (family) => (family === 'clogit' ? ROLES : { family, outcome: 'case' });

describe("Firth's likelihood", () => {
  test('the higher of two peaks', async () => {
    const [{ coefficient, lower, upper, status }] = (await infer(fault('firth-two-peaks'), { ...ROLES, ...FIRTH }))
      .estimates;
    expectClose(coefficient, 1.062657);
    expectClose(lower, 0.34485);
    expectClose(upper, 2.255978);
    expect(status).toBe('ok');
  });

  test.each([
    ['clogit', 1, 25],
    ['clogit', 2, 3],
    ['binomial', 1, 4],
  ])('small skewed %s studies of %i columns agree with a search from many starts', async (family, columns, studies) => {
    for (let seed = 1; seed <= studies; seed++) {
      const { rows, features } = skewedStudy(family, columns, seed);
      const { estimates } = await infer(rows, { ...rolesOf(family), ...FIRTH, features });
      const choices = choicesOf(family, rows, features);
      const best = firthLoglik(
        choices,
        estimates.map(({ coefficient }) => coefficient),
      );
      expectClose(best, bruteFirth(choices).value, 1e-7, `seed ${seed}`);
      for (const [k, { lower, upper }] of estimates.entries())
        for (const limit of [lower, upper])
          expectClose(2 * (best - bruteFirth(choices, k, limit, 6).value), CHI_SQUARE, 1e-5, `seed ${seed}`);
    }
  });

  test.each([
    ['binomial', 27, 'lower'],
    ['clogit', 143, 'upper'],
    ['clogit', 145, 'upper'],
    ['clogit', 186, 'lower'],
  ])('a narrow peak, where two skewed columns cancel in one row: %s study %i', async (family, seed, side) => {
    const { rows, features } = skewedStudy(family, 2, seed);
    const { estimates, warnings } = await infer(rows, { ...rolesOf(family), ...FIRTH, features, profile: 'x1' });
    const choices = choicesOf(family, rows, features);
    const best = firthLoglik(
      choices,
      estimates.map(({ coefficient }) => coefficient),
    );
    expectClose(best, bruteFirth(choices, -1, 0, 30).value, 1e-7);
    const k = estimates.length - 2;
    expectClose(2 * (best - bruteFirth(choices, k, estimates[k][side], 40).value), CHI_SQUARE, 1e-5);
    expect(warnings).toEqual([expect.stringMatching(/second peak/)]);
  });

  test('the summary gives the p of the likelihood beside a profile interval', async () => {
    const found = await infer(fault('firth-p'), { ...ROLES, ...FIRTH });
    expectClose(found.estimates[0].pLikelihood, 0.013506);
    expect(inferOutcome(found).summary.at(-1)).toMatch(/1\.538 +1695 +0\.01351 /);
  });
});

describe('an extreme value', () => {
  test('leaves a multinomial its profile limits', async () => {
    const { estimates, warnings } = await infer(fault('extreme-value'), {
      family: 'multinomial',
      outcome: 'y',
      profile: 'x',
    });
    const upper = (name) => estimates.find((row) => row.feature === 'x' && row.class === name).upper;
    expectClose(upper('b') * 1e9, 2.966776);
    expectClose(upper('d') * 1e9, 6.089585);
    expect(warnings).toEqual([]);
  });

  test.each(['clogit', 'binomial'])('that forbids one sign puts the limit of %s near 0', async (family) => {
    const rows = study({ sets: 40, features: 2, effect: 0.1, seed: 3 });
    const options = { ...rolesOf(family), features: ['x1', 'x2'] };
    const plain = (await infer(rows, { ...options, profile: 'x1' })).estimates.at(-2);
    expect(plain.lower * plain.upper).toBeLessThan(0);
    const side = Math.sign(plain.coefficient);
    const control = rows.find((row) => !row.case);
    const wild = [...rows, { ...control, x1: -side * 1e7 }];
    for (const how of [{ profile: 'x1' }, { keepPenalty: true, lambda: 1e-9, unpenalized: 'x1' }]) {
      const found = (await infer(wild, { ...options, ...how })).estimates.find(({ feature }) => feature === 'x1');
      const [near, far] = side > 0 ? ['lower', 'upper'] : ['upper', 'lower'];
      expectClose(found.coefficient, plain.coefficient, 1e-5);
      expectClose(found[far], plain[far], 1e-5);
      expect(Math.abs(found[near])).toBeLessThan(1e-6);
      const choices = choicesOf(family, wild, options.features);
      const rise =
        plainFit(choices, choices[0][0].length - 2, found[near]).loss -
        plainFit(choicesOf(family, rows, options.features)).loss;
      expectClose(2 * rise, CHI_SQUARE, 1e-4);
    }
  });
});

test('a collinear column is said to depend on just the columns that make it', async () => {
  const regions = [...'abcdefghij'].map((letter) => `region=C${letter}`).join(', ');
  expect((await infer(fault('collinear-names'), ROLES)).warnings[1]).toBe(
    `Left out region=Ck, which is collinear with country=C, ${regions}.`,
  );
  const rows = study({ sets: 40, features: 3 }).map((row) => ({ ...row, total: 2e4 * row.x1 + row.x3 }));
  expect((await infer(rows, ROLES)).warnings).toEqual(['Left out total, which is collinear with x1, x3.']);
});

const { uniform, normal } = seeded(4);
const cohort = Array.from({ length: 120 }, (_, k) => ({
  id: k,
  x: normal(),
  level: 'abc'[k % 3],
  count: Math.floor(4 * uniform()),
  event: +(uniform() < 0.3),
  time: uniform(),
}));

/** The outcome is 0 throughout one level. */
function withEmptyLevel(family, link, level, more = {}) {
  const outcome = /binomial|probit|cox/.test(family) ? 'event' : 'count';
  const own = { cox: { time: 'time' }, negbin: { theta: 2 }, tweedie: { power: 1.5 } }[family];
  const rows = cohort.map((row) => (row.level === level ? { ...row, [outcome]: 0 } : row));
  return infer(rows, { family, link, outcome, features: ['x', 'level'], ...own, ...more });
}

describe("the edge of a link's range", () => {
  test('is named, with the way out', async () => {
    const options = { family: 'binomial', link: 'log', outcome: 'y' };
    const { estimates, warnings } = await infer(fault('log-binomial'), options);
    expect(warnings).toEqual([expect.stringMatching(/boundary.*risk reaches 1.*--family poisson.*--cluster/)]);
    for (const row of estimates) expect(row).toMatchObject({ status: 'boundary', se: Number.NaN, lower: Number.NaN });
  });

  test.each([
    ['poisson', 'identity'],
    ['poisson', 'sqrt'],
    ['negbin', 'sqrt'],
    ['binomial', 'identity'],
    ['gaussian', 'sqrt'],
  ])('%s with the %s link', async (family, link) => {
    const { estimates, warnings } = await withEmptyLevel(family, link, 'c', { cluster: 'id' });
    expect(warnings).toEqual([expect.stringMatching(/boundary/)]);
    expect(estimates.map(({ status }) => status)).toEqual(Array(4).fill('boundary'));
    expect((await withEmptyLevel(family, link, 'none')).warnings).toEqual([]);
  });
});

describe('an infinite estimate is never a number', () => {
  test.each([
    ['poisson', 'log'],
    ['poisson', 'inverse'],
    ['negbin', 'log'],
    ['tweedie', 'log'],
    ['gaussian', 'log'],
    ['binomial', 'log'],
    ['binomial', 'cauchit'],
    ['quasibinomial', 'cloglog'],
    ['cox', undefined],
  ])('%s %s', async (family, link) => {
    const end = link === 'inverse' ? Infinity : -Infinity;
    const last = await withEmptyLevel(family, link, 'c');
    expect(last.estimates.at(-1)).toMatchObject({ coefficient: end, status: 'separated' });
    expect(last.estimates.slice(0, -1).every(({ status }) => status === 'ok')).toBe(true);
    const first = (await withEmptyLevel(family, link, 'a')).estimates.filter(({ feature }) => feature !== 'x');
    expect(first.map(({ coefficient }) => coefficient)).toEqual([...(family === 'cox' ? [] : [end]), -end, -end]);
  });

  test.each(['probit', 'poisson', 'cox'])('%s beside penalised features', async (family) => {
    const { estimates } = await withEmptyLevel(family, undefined, 'a', {
      keepPenalty: true,
      lambda: 0.01,
      unpenalized: 'level',
    });
    expect(estimates.map(({ coefficient, upper }) => [coefficient, upper])).toEqual(
      Array(2).fill([Infinity, Infinity]),
    );
  });
});

test('a Gaussian outcome far from 0 changes only the intercept', async () => {
  for (const more of [{ interval: 'profile' }, { cluster: 'id' }]) {
    const run = (shift) =>
      infer(
        cohort.map((row) => ({ ...row, y: row.count + shift })),
        { family: 'gaussian', outcome: 'y', features: 'x', ...more },
      );
    const [near, far] = [(await run(0)).estimates, (await run(1e12)).estimates];
    for (const name of ['coefficient', 'lower', 'upper']) {
      expectClose(far[0][name] - 1e12, near[0][name], 1e-3);
      expectClose(far[1][name], near[1][name], 1e-5);
    }
  }
});

test('a --set that is not conditioned on, and weights that are not whole, get warnings', async () => {
  const warningsOf = async (options) =>
    (await infer(cohort, { family: 'binomial', outcome: 'event', features: 'x', ...options })).warnings;
  expect(await warningsOf({ set: 'level' })).toEqual([expect.stringMatching(/does not condition on --set/)]);
  expect(await warningsOf({ set: 'level', family: 'cox', time: 'time' })).toEqual([]);
  expect(await warningsOf({ weights: 'time' })).toEqual([expect.stringMatching(/not whole numbers.*--cluster/)]);
  expect(await warningsOf({ weights: 'time', cluster: 'id' })).toEqual([]);
  expect(await warningsOf({ weights: 'count' })).toEqual([]);
});
