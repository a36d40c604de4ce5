import { describe, expect, test } from 'vitest';
import { crossValidate, fit } from '../../pipelines/index.js';
import { fittedPathOf } from '../../src/prediction/model.js';
import { SORTED_SETS, summariseThresholds } from '../../src/prediction/threshold-summary.js';
import { expectClose } from '../support/close.js';
import { duck } from '../support/duckdb.js';
import { etaOf, likelihood, ROLES, setsOf, study } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();
const rows = study({ sets: 47, shape: (set) => [6, 1 + (set % 3)], features: 9 });

async function foldsOf(data, options, name) {
  await crossValidate(data, { ...ROLES, nlambda: 2, out: temporary(name), ...options });
  return (await duck(`select fold from '${temporary(name)}/folds.parquet' order by "set"`)).map(({ fold }) => fold);
}

describe('cross-validation', () => {
  test('equals separate fits on each subset, judged on the sets left out', async () => {
    const options = { ...ROLES, alpha: 0.8, tolerance: 1e-10, unpenalized: 'x9' };
    const model = await crossValidate(rows, {
      ...options,
      folds: 4,
      nlambda: 8,
      lambdaMinRatio: 0.01,
      out: temporary('cv'),
    });
    const foldOf = new Map(
      (await duck(`from '${temporary('cv')}/folds.parquet'`)).map(({ set, fold }) => [Number(set), fold]),
    );
    const lambda = model.path.map((step) => step.lambda);
    const folds = [];
    for (const fold of [1, 2, 3, 4]) {
      const trained = await fit(
        rows.filter((row) => foldOf.get(row.set) !== fold),
        { ...options, lambda },
      );
      const held = rows.filter((row) => foldOf.get(row.set) === fold);
      const sets = setsOf(held).length;
      folds.push({
        sets,
        deviance: lambda.map((at) => (-2 * likelihood(held, [], trained.coefficients({ lambda: at })).loglik) / sets),
      });
    }
    const curve = lambda.map((_, step) => {
      const mean = folds.reduce((sum, { sets, deviance }) => sum + sets * deviance[step], 0) / 47;
      return {
        mean,
        se: Math.sqrt(folds.reduce((sum, { sets, deviance }) => sum + sets * (deviance[step] - mean) ** 2, 0) / 47 / 3),
      };
    });
    curve.forEach(({ mean, se }, step) => {
      expectClose(model.cv.points[step].mean, mean, 1e-8);
      expectClose(model.cv.points[step].se, se, 1e-8);
    });
    const best = curve.reduce((a, b) => (b.mean < a.mean ? b : a));
    expect(model.lambdaMin).toBe(lambda[curve.indexOf(best)]);
    expect(model.lambda1se).toBe(lambda[curve.findIndex(({ mean }) => mean <= best.mean + best.se)]);
    expect(model.lambda1se).toBeGreaterThan(model.lambdaMin);
  });

  test('deals even folds that follow the seed and not the order of rows', async () => {
    const folds = await foldsOf(rows, {}, 'first');
    const sizes = Array.from({ length: 10 }, (_, k) => folds.filter((fold) => fold === k + 1).length);
    expect(sizes.toSorted()).toEqual([4, 4, 4, 5, 5, 5, 5, 5, 5, 5]);
    expect(
      await foldsOf(
        rows.toSorted((a, b) => a.x1 - b.x1),
        {},
        'shuffled',
      ),
    ).toEqual(folds);
    expect(await foldsOf(rows, { seed: 2 }, 'reseeded')).not.toEqual(folds);
  });

  test('can leave out one set at a time', async () => {
    expect(new Set(await foldsOf(rows, { folds: 47 }, 'each')).size).toBe(47);
  });
});

describe('thresholds', () => {
  test('are each set’s smallest η with the fewest errors', async () => {
    const tied = rows.map((row) => ({ set: row.set, case: row.case, x1: Math.round(row.x1), x2: Math.round(row.x2) }));
    const model = await fit(tied, { ...ROLES, nlambda: 4 });
    for (const { lambda, thresholds } of fittedPathOf(model).steps) {
      const coefficients = model.coefficients({ lambda });
      const expected = setsOf(tied)
        .map((set) => {
          const eta = set.map((row) => etaOf(row, coefficients));
          const errors = (threshold) => set.filter((row, k) => Number(eta[k] > threshold) !== row.case).length;
          return eta.toSorted((a, b) => errors(a) - errors(b) || a - b)[0];
        })
        .sort((a, b) => a - b);
      expect([...thresholds[0].quantiles]).toEqual(expected);
      expect(thresholds[0].committee).toBe(expected[23]);
      expectClose(thresholds[0].mean, expected.reduce((sum, value) => sum + value) / 47, 1e-14);
    }
  });

  test.each([
    ['spread out', ({ normal }) => normal()],
    ['of three values', ({ uniform }) => Math.floor(3 * uniform()) / 10],
    ['all equal', () => 0.1],
    ['rising, so that the first are no fair sample', (_, k) => k],
  ])('%s have an exact committee threshold however many there are', (_, draw) => {
    const random = seeded(9);
    const values = Float64Array.from({ length: 3 * SORTED_SETS + 18 }, (_, k) => draw(random, k));
    const scan = (visit) => {
      for (let first = 0; first < values.length; first += SORTED_SETS)
        visit(values.subarray(first, first + SORTED_SETS));
    };
    const { mean, committee, quantiles } = summariseThresholds(scan, values.length);
    const sorted = values.toSorted();
    expect(committee).toBe(sorted[values.length / 2]);
    expect(quantiles[500]).toBe(committee);
    expect(quantiles).toEqual(quantiles.toSorted());
    expectClose(
      mean,
      sorted[0] + values.reduce((sum, value) => sum + (value - sorted[0]), 0) / values.length,
      sorted[0] === sorted.at(-1) ? 0 : 1e-11,
    );
  });
});
