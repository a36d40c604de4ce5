import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { crossValidate, fit, loadModel, report, stability } from 'clogitnet';
import { describe, expect, test } from 'vitest';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';

const fault = (name) => fileURLToPath(new URL(`../fixtures/faults/${name}`, import.meta.url));
const scratch = temporaryPaths();
const last = (model, more) => model.coefficients({ lambda: model.path.at(-1).lambda, ...more });

function table(rows, outcome, seed = 1) {
  const { uniform, normal } = seeded(seed);
  return Array.from({ length: rows }, (_, row) => {
    const x = { x1: normal(), x2: normal(), x3: normal() };
    return { ...x, ...outcome(x, { uniform, normal, row }) };
  });
}

describe('a path does not end too soon', () => {
  test('on a table of rates', async () => {
    const model = await crossValidate(fault('rate-table.csv'), {
      family: 'poisson',
      outcome: 'y',
      offset: 'o',
      foldColumn: 'f',
    });
    expect(model.cv.points.find((point) => point.isMin).mean).toBeCloseTo(1.06, 1);
    expect(Object.keys(model.coefficients({ lambda: 'min' }))).toEqual(expect.arrayContaining(['age', 'sex', 'smoke']));
    expect(model.warnings.join()).not.toMatch(/separation/i);
  });

  const dominated = (size) => table(500, ({ x1, x2 }, { normal }) => ({ y: size * x1 + x2 + normal() }));
  const gaussian = { family: 'gaussian', outcome: 'y' };

  test('behind a dominant column', async () => {
    expect(last(await fit(dominated(400), gaussian)).x2).toBeCloseTo(1, 0.7);
  });

  test('and says so where the grid itself does', async () => {
    expect((await fit(dominated(1e6), gaussian)).warnings.join()).toMatch(
      /The grid ends while the penalty can still keep clear effects out/,
    );
  });

  test('behind a dominant column that is not penalised', async () => {
    const [small, large] = await Promise.all(
      [1, 1e6].map((size) => fit(dominated(size), { ...gaussian, unpenalized: 'x1', lambda: [0.5, 0.1] })),
    );
    for (const lambda of [0.5, 0.1])
      expect(large.coefficients({ lambda }).x2).toBeCloseTo(small.coefficients({ lambda }).x2, 3);
  });

  test('where an unpenalised column separates, which is never shown as a number', async () => {
    const out = scratch('drug');
    const data = [fault('cases-only-drug.csv'), '--set', 's', '--outcome', 'y', '--unpenalized', 'drug'];
    const { stdout, stderr } = await clogitnet(['cv', ...data, '--out', out]);
    expect(stdout).toMatch(/drug +unbounded +unbounded/);
    expect(stderr).toMatch(/coefficients of drug grow without bound/);
    expect(stderr).not.toMatch(/did not/);
    const model = await loadModel(out);
    expect(model.path.length).toBeGreaterThan(30);
    expect(model.path[9].unbounded).toEqual(['drug']);
    expect(await duck(`select distinct feature from '${out}/coefficients.parquet' where unbounded`)).toEqual([
      { feature: 'drug' },
    ]);
    await report(out);
    expect(readFileSync(join(out, 'report.html'), 'utf8')).toMatch(/drug<[^∞]{0,80}∞/);
    const { x1, x2 } = last(
      await fit(data[0], { set: 's', outcome: 'y', unpenalized: 'drug', lambda: 3, tolerance: 1e-9 }),
    );
    expect(x1).toBeCloseTo(0.650959, 5);
    expect(x2).toBeCloseTo(-0.362579, 5);
  });
});

describe('an infinite relaxed fit is never offered', () => {
  test('by cross-validation, the model or its files', async () => {
    const out = scratch('relaxed');
    const options = { family: 'binomial', outcome: 'y', relax: true };
    await crossValidate(fault('relaxed-separation.csv'), { ...options, out });
    const model = await loadModel(out);
    expect(model.warnings.join()).toMatch(/refit is infinite, as the coefficients of rare/);
    const tight = await crossValidate(fault('relaxed-separation.csv'), { ...options, tolerance: 1e-9 });
    expect(model.coefficients().rare).toBeCloseTo(tight.coefficients().rare, 3);
    expect(() => last(model, { gamma: 0.5 })).toThrow(/refit is infinite/);
    expect(await duck(`select distinct gamma from '${out}/coefficients.parquet' where feature = 'rare'`)).toEqual([
      { gamma: 1 },
    ]);
  });

  const rare = (row) => Number(row % 25 === 0);
  test.each([
    ['poisson', {}, (_, { uniform, row }) => ({ rare: rare(row), y: rare(row) ? 0 : Math.floor(6 * uniform()) })],
    ['cox', { time: 't' }, (_, { uniform, row }) => ({ rare: rare(row), y: 1 - rare(row), t: uniform() })],
    ['clogit', { set: 's' }, (_, { row }) => ({ rare: rare(row), y: Number(row % 5 === 0), s: Math.floor(row / 5) })],
    ['multinomial', {}, (_, { row }) => ({ rare: rare(row), y: rare(row) ? 'a' : 'abc'[row % 3] })],
  ])('in %s', async (family, roles, outcome) => {
    const model = await fit(table(200, outcome), { family, outcome: 'y', ...roles, relax: true, nlambda: 10 });
    expect(() => last(model, { gamma: 0, class: model.classes?.[0] })).toThrow(/refit is infinite/);
  });
});

describe('an optimum on the edge of the link is reached', () => {
  test('where a risk is 1', async () => {
    const model = await fit(fault('log-binomial.csv'), { family: 'binomial', link: 'log', outcome: 'y', lambda: 0.01 });
    expect(model.path[0].converged).toBe(true);
    expect(last(model).x1).toBeCloseTo(0.19714, 4);
    expect(last(model).x2).toBeCloseTo(0.0206, 4);
    expect(model.warnings.join()).toMatch(/on the boundary/);
  });

  test('along a whole path, and in its folds', async () => {
    const model = await crossValidate(fault('log-binomial.csv'), {
      family: 'binomial',
      link: 'log',
      outcome: 'y',
      folds: 3,
      nlambda: 30,
    });
    expect(model.warnings.join()).not.toMatch(/converge/);
  });

  // With no events at the lowest dose the line passes through 0 there, and its slope is Σy / Σdose.
  test.each([1, 1e-7])('where a rate of about %d is 0', async (unit) => {
    const rows = [0, 0, 1, 4, 9, 17].map((count, dose) => ({ dose, y: unit * count }));
    const model = await fit(rows, { family: 'quasipoisson', link: 'identity', outcome: 'y', lambda: 0 });
    expect(model.path[0].converged).toBe(true);
    expect(last(model).dose / unit).toBeCloseTo(31 / 15, 4);
  });
});

test('a Gaussian outcome near 1e9 converges, to the fit of the same outcome near 0', async () => {
  const rows = table(300, ({ x1, x2 }, { normal }) => ({ y: 1e9 + (x1 - 0.5 * x2 + normal()) }));
  const options = { family: 'gaussian', outcome: 'y', tolerance: 1e-10, nlambda: 20, folds: 3 };
  const far = await crossValidate(rows, options);
  const near = await crossValidate(
    rows.map((row) => ({ ...row, y: row.y - 1e9 })),
    options,
  );
  expect(far.warnings).toEqual([]);
  expect(Math.max(...far.path.map((step) => step.kkt))).toBeLessThanOrEqual(1e-10);
  expect(last(far).x1).toBeCloseTo(last(near).x1, 9);
  expect(last(far)['(Intercept)'] - 1e9).toBeCloseTo(last(near)['(Intercept)'], 6);
  expect(far.cv.points[9].mean).toBeCloseTo(near.cv.points[9].mean, 6);
});

describe('a fold that leaves nothing to fit is named', () => {
  test.each([
    ['poisson', 'y', /Outside fold 1, the outcome does not vary/],
    ['gaussian', 'b', /Outside fold 1, the outcome does not vary/],
    ['multinomial', 'k', /Outside fold 1, no row has the class "rare"/],
  ])('in %s', async (family, outcome, message) => {
    await expect(
      crossValidate(fault('empty-fold.csv'), { family, outcome, features: 'x', foldColumn: 'f' }),
    ).rejects.toThrow(message);
  });

  test('and so is a half-sample', async () => {
    const rows = table(40, (_, { row }) => ({ y: Number(row === 0) }));
    await expect(stability(rows, { family: 'poisson', outcome: 'y' })).rejects.toThrow(
      /In a half-sample: the outcome does not vary/,
    );
  });
});

describe('with no penalty, just the separated terms are named', () => {
  const classOf = (uniform, hit) => (hit ? 'a' : 'abc'[Math.floor(3 * uniform())]);
  test.each([
    ['probit', undefined],
    ['binomial', 'log'],
    ['multinomial', undefined],
  ])('in %s %s', async (family, link) => {
    for (let seed = 1; seed <= 12; seed++) {
      const base = seed % 2 ? 0 : 2020;
      const rows = table(
        seed % 3 ? 80 : 1500,
        (_, { uniform, row }) => {
          const hit = row <= seed % 4;
          const y = family === 'multinomial' ? classOf(uniform, hit) : Number(!hit && uniform() < 0.2);
          return { rare: base + Number(hit), w: hit && seed > 6 ? 1e-3 : 1, y };
        },
        seed,
      );
      const { path } = await fit(rows, { family, link, outcome: 'y', weights: 'w', lambda: [0.01, 0], threads: 1 });
      expect(path[1].unbounded, `seed ${seed}`).toEqual(base ? ['(Intercept)', 'rare'] : ['rare']);
    }
  });
});
