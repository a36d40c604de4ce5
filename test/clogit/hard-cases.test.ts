import { describe, expect, test } from 'vitest';
import { crossValidate, fit } from '../../pipelines/index.js';
import { expectClose, expectSameCoefficients } from '../support/close.js';
import { evaluateSteps, ROLES, study } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';

const TIGHT = { ...ROLES, tolerance: 1e-10, lambda: [20, 5, 0.5] };

function expectSamePath(actual, expected, tolerance = 1e-8) {
  expect(actual.path).toHaveLength(expected.path.length);
  for (const { step, lambda, loglik } of expected.path) {
    expect(actual.path[step].converged).toBe(true);
    expectClose(actual.path[step].loglik, loglik, tolerance);
    expectSameCoefficients(actual.coefficients({ lambda }), expected.coefficients({ lambda }), tolerance);
  }
}

describe('extreme numbers', () => {
  test('sets of 2,000 rows with 1,000 cases', async () => {
    const rows = study({ sets: 2, shape: () => [2000, 1000], features: 3 });
    const model = await fit(rows, { ...ROLES, tolerance: 1e-9, lambda: [50] });
    const [{ kkt, loglik }] = evaluateSteps(rows, model, model.path);
    expect(model.path[0]).toMatchObject({ converged: true, nonzero: 3 });
    expect(kkt).toBeLessThan(2e-9);
    expectClose(model.path[0].loglik, loglik, 1e-11);
  });

  test('η of ±700', async () => {
    const { uniform } = seeded(3);
    const rows = study({ sets: 60, shape: (set) => [8, 1 + (set % 4)] }).map((row) => ({
      ...row,
      offset: uniform() < 0.7 ? 0 : uniform() < 0.5 ? 700 : -700,
    }));
    const model = await fit(rows, { ...TIGHT, offset: 'offset', lambda: [8, 2] });
    expect(model.path.every((step) => step.converged)).toBe(true);
    evaluateSteps(rows, model, model.path).forEach(({ kkt, loglik }, step) => {
      expect(kkt).toBeLessThan(2e-10);
      expectClose(model.path[step].loglik, loglik, 1e-12);
    });
  });

  test.each([true, false])('a column near 1e9 with a spread of 1 (standardize: %s)', async (standardize) => {
    const far = study({ sets: 100, shape: (set) => [6, 1 + (set % 3)] }).map((row) => ({ ...row, x1: row.x1 + 1e9 }));
    const near = far.map((row) => ({ ...row, x1: row.x1 - 1e9 }));
    const [actual, expected] = [
      await crossValidate(far, { ...TIGHT, standardize }),
      await crossValidate(near, { ...TIGHT, standardize }),
    ];
    expectSamePath(actual, expected);
    for (const { step, mean } of expected.cv.points) expectClose(actual.cv.points[step].mean, mean, 1e-9);
  });

  test.each([1e-100, 1e100])('a column scaled by %d', async (scale) => {
    const rows = study({ sets: 100 });
    const scaled = await fit(
      rows.map((row) => ({ ...row, x1: row.x1 * scale })),
      TIGHT,
    );
    const plain = await fit(rows, TIGHT);
    expectClose(scaled.coefficients({ lambda: 5 }).x1 * scale, plain.coefficients({ lambda: 5 }).x1, 1e-8);
  });

  test('without standardising, a huge column does not loosen the fit of a small one', async () => {
    const rows = study({ sets: 100 }).map((row) => ({ ...row, x1: row.x1 * 1e6 }));
    const options = { ...ROLES, standardize: false, lambda: 3 };
    expectSameCoefficients(
      (await fit(rows, options)).coefficients(),
      (await fit(rows, { ...options, tolerance: 1e-12 })).coefficients(),
      1e-3,
    );
  });
});

describe('rows and sets that say nothing', () => {
  const clean = study({ sets: 40 });
  const like = (set, outcome, changes) => ({ ...clean[0], set, case: outcome, ...changes });

  test('are dropped, counted and reported', async () => {
    const extra = [
      like(100, 0),
      like(100, 0),
      like(101, 1),
      like(102, 1, { x2: null }),
      like(102, 0),
      like(3, 0, { x2: Number.NaN, x3: null }),
      like(null, 1),
      like(4, null),
    ];
    const model = await fit([...extra, ...clean], TIGHT);
    expect(model).toMatchObject({ rowsRead: 208, rowsUsed: 200, setsUsed: 40 });
    expect(model.dropped).toEqual({ rowsMissing: 4, setsWithoutCase: 2, setsWithoutControl: 1, rowsInDroppedSets: 4 });
    expect(model.warnings).toEqual([
      'Dropped 4 rows with a missing value (x2: 2, case: 1, set: 1, x3: 1).',
      'Dropped 2 sets with no case.',
      'Dropped 1 set with no control.',
    ]);
    expectSamePath(model, await fit(clean, TIGHT));
  });

  test('a level that only dropped rows have is not the reference', async () => {
    const rows = clean.map((row, k) => ({ ...row, colour: ['red', 'blue', 'Zinc'][k % 3] }));
    const model = await fit([like(100, 0, { colour: 'Amber' }), ...rows], ROLES);
    expect(model.features.slice(5)).toEqual(['colour=blue', 'colour=red']);
  });

  test('leave a clear error where nothing else is there', async () => {
    await expect(fit([like(1, 0), like(1, 0), like(2, 1)], ROLES)).rejects.toThrow(
      'Nothing is left to fit after dropping 1 set with no case and 1 set with no control',
    );
  });
});

describe('columns that add nothing', () => {
  const rows = study({ sets: 80, shape: (set) => [5, 1 + (set % 2)] });

  test.each([{}, { alpha: 0 }, { unpenalized: 'age,rare' }])(
    'a matching variable is 0, and named (%o)',
    async (options) => {
      const matched = rows.map((row) => ({
        ...row,
        age: 40.1 + 0.3 * row.set,
        rare: Number(row.set % 9 === 0),
        one: 7,
      }));
      const model = await fit(matched, { ...TIGHT, ...options });
      expect(model.warnings).toEqual(['Constant within every set, so with a coefficient of 0: age, rare, one.']);
      expect(Object.keys(model.coefficients({ lambda: 0.5 }))).toEqual(['x1', 'x2', 'x3', 'x4', 'x5']);
      expectSamePath(model, await fit(rows, { ...TIGHT, alpha: options.alpha }));
    },
  );

  test.each([{}, { unpenalized: 'x1,copy' }, { lambda: 0 }])(
    'a duplicate shares its original’s coefficient (%o)',
    async (options) => {
      const model = await fit(
        rows.map((row) => ({ ...row, copy: row.x1 })),
        { ...TIGHT, ...options },
      );
      const single = await fit(rows, { ...TIGHT, ...options, unpenalized: options.unpenalized && 'x1' });
      expect(model.warnings).toEqual([]);
      for (const { lambda, step, loglik } of single.path) {
        const { copy = 0, x1 = 0, ...others } = model.coefficients({ lambda });
        // With no penalty every split is optimal; it only must not run away.
        if (options.unpenalized || lambda === 0) expect(Math.abs(copy)).toBeLessThan(1.5 * Math.abs(x1 + copy));
        else expect(copy * x1).toBeGreaterThanOrEqual(0);
        expectSameCoefficients({ ...others, x1: x1 + copy }, single.coefficients({ lambda }), 1e-8);
        expectClose(model.path[step].loglik, loglik, 1e-9);
      }
    },
  );
});

describe('separation', () => {
  const rows = study({ sets: 50, shape: (set) => [5, 1 + (set % 2)] });
  const complete = rows.map((row) => ({ ...row, marker: row.case + 0.1 * Math.tanh(row.x5) }));
  const partial = rows.map((row) => ({ ...row, marker: row.set < 6 ? row.case : 0 }));

  test('ends the path at 99% of deviance, and says why', async () => {
    const { path, stopReason, warnings } = await fit(complete, ROLES);
    expect(stopReason).toBe('deviance');
    expect(path.map((step) => step.devianceRatio >= 0.99).indexOf(true)).toBe(path.length - 1);
    expect(path.every((step) => step.converged)).toBe(true);
    expect(warnings.join(' ')).toMatch(/ended at 99% .* separation.* on marker\./);
  });

  test('in a few sets is named', async () => {
    const { warnings } = await fit(partial, ROLES);
    expect(warnings).toEqual([expect.stringMatching(/^Separation: .* on marker\. Only the penalty/)]);
  });

  test('is named for just the columns that have it, dense or sparse, upwards or downwards', async () => {
    const many = study({ sets: 400, shape: (set) => [5, 1 + (set % 2)] });
    const marks = (row, first) => row.set % 40 === first;
    const data = many.map((row) => ({
      ...row,
      above: Number(marks(row, 39) && row.case),
      below: marks(row, 0) ? (1 - row.case) * 2.5 : 0,
      negative: marks(row, 7) ? -row.case * (1 + row.x5 ** 2) : 0,
      dense: row.set + (marks(row, 9) ? row.case : 0),
      butOne: marks(row, 3) ? Number(row.case !== Number(row.set === 203)) : 0,
    }));
    const model = await fit(data, { ...ROLES, standardize: false, lambda: [0.5] });
    expect(model.coefficients({ lambda: 0.5 }).butOne).toBeGreaterThan(0);
    expect(model.warnings).toEqual([expect.stringMatching(/ on above, below, negative, dense\. Only/)]);
  });

  test.each([
    ['complete', complete],
    ['partial', partial],
  ])('that is %s and has no penalty is never passed off as a solution', async (kind, data) => {
    const atZero = await fit(data, { ...ROLES, lambda: [1, 0] });
    expect(atZero.path.map((step) => step.converged)).toEqual([true, false]);
    expect(atZero.warnings.join()).toMatch(/coefficients of .*marker.* grow without bound/);
    const unpenalised = await fit(data, { ...ROLES, unpenalized: 'marker' });
    // Complete separation leaves nothing for the other features to explain.
    expect(unpenalised.stopReason === 'separation').toBe(kind === 'complete');
    for (const step of unpenalised.path) expect(step).toMatchObject({ converged: false, unbounded: ['marker'] });
  });
});

test('a step that rounding keeps from the tolerance is marked', async () => {
  // Sets 1e13 apart leave η only three digits within a set.
  const rows = study({ sets: 50 }).map((row) => ({ ...row, x1: row.x1 + 1e13 * (row.set % 2) }));
  const model = await fit(rows, { ...ROLES, standardize: false, tolerance: 1e-12 });
  expect(model.stopReason).toBe('not-converged');
  for (const step of model.path) expect(step.converged).toBe(step.kkt <= 1e-12);
  expect(model.warnings.join()).toContain('did not reach the tolerance');
});
