import { describe, expect, test } from 'vitest';
import { InputError, infer } from '../../pipelines/index.js';
import { expectClose } from '../support/close.js';
import { ROLES, study } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';
import { choicesOf, endlessDirections, plainFit } from './plain-choices.js';

const CHI_SQUARE = 3.841458820694124;
const FEATURES = ['x1', 'x2', 'x3'];
const OPTIONS = {
  clogit: ROLES,
  binomial: { outcome: 'case', family: 'binomial' },
  cox: { outcome: 'case', family: 'cox', time: 'time' },
};
const STUDIES = 25;

function smallStudy(family, seed) {
  const { uniform } = seeded(seed);
  const draw = (random) => Number(random.uniform() < 0.4);
  const sets = 3 + (seed % (family === 'cox' ? 3 : 7));
  const rows = study({ sets, shape: () => [3, 1], features: 3, effect: 1.5, draw, seed });
  return rows.map((row) => ({ ...row, time: Math.ceil(6 * uniform()) }));
}

/** Checks every term against the cone of endless directions, and every finite number against a plain fit. */
function expectPlainAnswers(estimates, choices, seen, label) {
  const directions = endlessDirections(choices);
  const best = plainFit(choices);
  estimates.forEach(({ feature, coefficient, se, lower, upper, status }, k) => {
    const where = `${label} ${feature}`;
    const [down, up] = [-1, 1].map((sign) => directions.some((d) => sign * d[k] > 0));
    seen.add(`${down} ${up}`);
    expect([status, lower === -Infinity, upper === Infinity], where).toEqual([
      down || up ? 'separated' : 'ok',
      down,
      up,
    ]);
    if (down || up)
      expect([coefficient, se], where).toEqual([down && up ? Number.NaN : up ? Infinity : -Infinity, Infinity]);
    else {
      expectClose(coefficient, best.beta[k], 1e-6, where);
      expectClose(se, best.se[k], 1e-6, where);
    }
    for (const limit of [lower, upper].filter((value) => Math.abs(value) !== Infinity))
      expectClose(2 * (plainFit(choices, k, limit).loss - best.loss), CHI_SQUARE, 1e-6, where);
  });
}

test.each(Object.keys(OPTIONS))('small %s studies agree with a search of all directions', async (family) => {
  const seen = new Set();
  for (let seed = 1; seed <= STUDIES; seed++) {
    const rows = smallStudy(family, seed);
    const found = await infer(rows, { ...OPTIONS[family], features: FEATURES, interval: 'profile' });
    const kept = found.estimates.filter(({ status }) => status !== 'collinear' && status !== 'constant');
    const features = FEATURES.filter((name) => kept.some(({ feature }) => feature === name));
    expectPlainAnswers(kept, choicesOf(family, rows, features), seen, `seed ${seed}`);
  }
  expect(seen.size).toBe(4);
});

describe.each(Object.keys(OPTIONS))('%s', (family) => {
  const base = study({ sets: 40, features: 2, seed: 3 }).map((row, k) => ({
    ...row,
    time: row.case ? 1 + (k % 7) : 3 + (k % 9),
  }));
  const run = (change, options = {}) =>
    infer(
      base.map((row, k) => ({ ...row, ...change(row, k) })),
      { ...OPTIONS[family], exclude: ['set', 'time'].filter((name) => !(name in OPTIONS[family])), ...options },
    );
  const statuses = ({ estimates }) =>
    Object.fromEntries(
      estimates.filter((row) => row.feature !== '(Intercept)').map((row) => [row.feature, row.status]),
    );
  const isMarked = (row, k) => !row.case && k % 11 === 0;

  test('a combination of columns on unlike scales separates, and the others are as without those rows', async () => {
    const { normal } = seeded(5);
    const noise = base.map(normal);
    const found = await run((row, k) => ({ a: 1e6 * noise[k] + 5e6, b: 1e-4 * (noise[k] + isMarked(row, k)) }));
    expect(statuses(found)).toEqual({ x1: 'ok', x2: 'ok', a: 'separated', b: 'separated' });
    expect(found.warnings.join()).toMatch(/Separation: .* a, b/);
    const rest = base.map((row, k) => ({ ...row, a: noise[k] })).filter((row, k) => !isMarked(row, k));
    const plain = plainFit(choicesOf(family, rest, ['x1', 'x2', 'a']));
    const k = found.estimates.findIndex((row) => row.feature === 'x1');
    expectClose(found.estimates[k].coefficient, plain.beta[k], 1e-7);
    expectClose(found.estimates[k].se, plain.se[k], 1e-7);
    expect(found.estimates.slice(-2).map((row) => row.coefficient)).toEqual([Infinity, -Infinity]);
  });

  test('a wild value is no separation', async () => {
    const control = base.findIndex((row) => !row.case);
    const found = await run((_, k) => (k === control ? { x1: -99_999_999 } : {}), { interval: 'profile' });
    expect(statuses(found)).toEqual({ x1: 'ok', x2: 'ok' });
    const plain = plainFit(choicesOf(family, base.toSpliced(control, 1), ['x1', 'x2']));
    for (const [k, row] of found.estimates.entries()) {
      expectClose(row.coefficient, plain.beta[k], 1e-6);
      expectClose(row.se, plain.se[k], 1e-6);
    }
  });

  test('nearly collinear columns are no separation', async () => {
    const { normal } = seeded(9);
    const found = await run((row) => ({ twin: row.x1 + 1e-4 * normal() }));
    expect(statuses(found)).toEqual({ x1: 'ok', x2: 'ok', twin: 'ok' });
  });

  test('robust errors leave a separated term unbounded both ways', async () => {
    const found = await run((row, k) => ({ flag: +isMarked(row, k), clinic: row.set % 9 }), { cluster: 'clinic' });
    expect(found.estimates.at(-1)).toMatchObject({ coefficient: -Infinity, lower: -Infinity, upper: Infinity });
    expect(found.estimates.slice(0, -1).every(({ se }) => se > 0.01 && se < 1)).toBe(true);
  });
});

test.each(['clogit', 'binomial'])('complete separation by a narrow gap, in %s', async (family) => {
  const { uniform } = seeded(2);
  const rows = study({ sets: 300, features: 1 }).map((row) => ({ ...row, gap: (row.case ? 1 : -1) * uniform() ** 2 }));
  const options = { ...OPTIONS[family], features: ['x1', 'gap'] };
  const { estimates, loglik } = await infer(rows, options);
  expect(estimates.every(({ status }) => status === 'separated')).toBe(true);
  expect(estimates.at(-1)).toMatchObject({ coefficient: Infinity, upper: Infinity });
  expectClose(loglik, 0, 1e-7);
  const { lower } = estimates.at(-1);
  expectClose(
    2 * plainFit(choicesOf(family, rows, options.features), estimates.length - 1, lower).loss,
    CHI_SQUARE,
    1e-5,
  );

  const firth = await infer(rows, { ...options, firth: true });
  expect(firth.estimates.map(({ status, upper }) => [status, Number.isFinite(upper)])).toEqual(
    estimates.map(() => ['ok', true]),
  );
});

test('complete separation by a slanted gap near rounding leaves no term finite', async () => {
  const { uniform } = seeded(6);
  const rows = study({ sets: 300, features: 2 }).map((row) => ({
    ...row,
    gap: 0.37 + 0.1 * row.x2 + (row.case ? 1 : -1) * uniform() ** 3,
  }));
  const { estimates } = await infer(rows, { ...ROLES, family: 'binomial' });
  expect(estimates.map(({ coefficient }) => coefficient)).toEqual([-Infinity, Number.NaN, -Infinity, Infinity]);
});

test('one flagged row among many, with a rare outcome', async () => {
  const rows = Array.from({ length: 12_000 }, (_, k) => ({ y: +(k % 1500 === 7), x: k % 7, flag: +(k === 5) }));
  for (const family of ['binomial', 'probit', 'poisson']) {
    const { estimates } = await infer(rows, { outcome: 'y', family });
    expect(
      estimates.map(({ status }) => status),
      family,
    ).toEqual(['ok', 'ok', 'separated']);
    expect(estimates[2]).toMatchObject({ coefficient: -Infinity, lower: -Infinity });
    expect(estimates[2].upper).toBeGreaterThan(1);
    expect(estimates[2].upper).toBeLessThan(10);
  }
});

test('Firth on a two-by-two table adds a half to each cell', async () => {
  const cells = [
    [1, 1, 6],
    [0, 1, 3],
    [0, 0, 9],
  ];
  const rows = cells.flatMap(([x, y, count]) => Array(count).fill({ x, y }));
  const { estimates } = await infer(rows, { outcome: 'y', family: 'binomial', firth: true });
  expectClose(estimates[1].ratio, (6.5 * 9.5) / (0.5 * 3.5), 1e-7);
  await expect(infer(rows, { outcome: 'y', family: 'probit', firth: true })).rejects.toThrow(InputError);
});
