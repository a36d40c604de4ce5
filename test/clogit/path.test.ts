import { describe, expect, test } from 'vitest';
import { fit } from '../../pipelines/index.js';
import { expectClose, expectSameCoefficients } from '../support/close.js';
import { deviationOf, evaluateSteps, likelihood, ROLES, study } from '../support/plain-clogit.js';

const mixed = (set) =>
  [
    [2, 1],
    [5, 1],
    [6, 3],
    [4, 3],
    [12, 5],
  ][set % 5];
const everyNth = (path, gap) => path.filter((_, step) => step % gap === 0 || step === path.length - 1);

/** Fits, and checks some steps against the plain likelihood. */
async function fitAndEvaluate(rows, options, gap = 7) {
  const model = await fit(rows, { ...ROLES, ...options });
  const steps = everyNth(model.path, gap);
  expect(model.path.every((step) => step.converged)).toBe(true);
  evaluateSteps(rows, model, steps, options).forEach(({ kkt, loglik }, k) => {
    expect(kkt).toBeLessThanOrEqual(options.tolerance ?? 1e-5);
    expectClose(steps[k].kkt, kkt, 1e-11);
    expectClose(steps[k].loglik, loglik, 1e-10);
  });
  return model;
}

const correlated = (random, j, values) => (j === 0 ? random.normal() : 0.97 * values[j - 1] + 0.243 * random.normal());
const flags = (random, j) => Number(random.uniform() < 0.5 / (1 + j / 8));
const everyForm = (random, j) =>
  [
    random.normal() * 1000,
    Math.fround(random.normal()),
    Math.floor(random.uniform() * 4),
    Number(random.uniform() < 0.1),
    random.uniform() < 0.1 ? random.normal() : 0,
  ][(j + 1) % 5];

describe('a path meets the KKT conditions of every column', () => {
  test.each([
    ['the lasso on mixed m:n sets', { sets: 80, shape: mixed, features: 12 }, {}],
    ['the elastic net', { sets: 80, shape: mixed, features: 12 }, { alpha: 0.4, tolerance: 1e-9 }],
    ['ridge', { sets: 80, shape: mixed, features: 12 }, { alpha: 0, standardize: false }],
    ['every form of column', { sets: 150, features: 15, draw: everyForm }, { tolerance: 1e-8 }],
    ['very correlated columns', { sets: 150, features: 60, draw: correlated }, { tolerance: 1e-8 }],
    ['flags of uneven frequency', { sets: 400, features: 200, draw: flags, effect: 1 }, { lambdaMinRatio: 0.02 }],
    ['more columns than rows', { sets: 8, shape: () => [12, 6], features: 700 }, { tolerance: 1e-7 }],
    [
      'ridge with more columns than a matrix has room for',
      { sets: 20, features: 1500 },
      { alpha: 0, nlambda: 8, lambdaMinRatio: 1e-4, memory: '256MB' },
    ],
    ['one small λ from a cold start', { sets: 30, features: 900 }, { lambda: 1 }],
    ['penalty factors', { sets: 80, features: 8 }, { penaltyFactor: { x1: 3, x4: 0.2, x5: 0 }, alpha: 0.7 }],
    ['no screening', { sets: 20, features: 300 }, { screening: false }],
  ])('%s', (_, design, options) => fitAndEvaluate(study(design), options));
});

describe('λmax', () => {
  const rows = study({ sets: 60, shape: mixed, features: 6 });

  test('is the smallest λ at which every coefficient is 0', async () => {
    const { lambdaMax, path } = await fit(rows, { ...ROLES, alpha: 0.5 });
    expect(path[0]).toMatchObject({ lambda: lambdaMax, nonzero: 0, devianceRatio: 0 });
    const below = await fit(rows, { ...ROLES, alpha: 0.5, lambda: lambdaMax * (1 - 1e-6), tolerance: 1e-10 });
    expect(below.path[0].nonzero).toBe(1);
  });

  test('comes from the fit on the unpenalised columns alone', async () => {
    const alone = await fit(rows, { ...ROLES, features: 'x1,x3', lambda: 0 });
    const model = await fit(rows, { ...ROLES, unpenalized: 'x1,x3', penaltyFactor: { x2: 0.5 } });
    const { score } = likelihood(rows, model.features, alone.coefficients());
    expectClose(model.lambdaMax, Math.abs(score.x2) / deviationOf(rows, 'x2') / 0.5, 1e-8);
    expectSameCoefficients(model.coefficients({ lambda: model.lambdaMax }), alone.coefficients(), 1e-8);
  });

  test('is 0, with a warning, where nothing is penalised', async () => {
    const model = await fit(rows, { ...ROLES, unpenalized: 'x*' });
    expect(model.path).toMatchObject([{ lambda: 0, nonzero: 6, converged: true }]);
    expect(model.warnings.join()).toContain('lambda makes no difference');
  });
});

describe('grids', () => {
  const rows = study({ sets: 60 });
  const shares = async (options) => {
    const { path, lambdaMax } = await fit(rows, { ...ROLES, earlyStop: false, ...options });
    return path.map((step) => Number((step.lambda / lambdaMax).toFixed(12)));
  };

  test('log, linear and hybrid', async () => {
    expect(await shares({ nlambda: 5 })).toEqual([1, 0.1, 0.01, 0.001, 0.0001]);
    expect(await shares({ nlambda: 5, lambdaMinRatio: 0.2, grid: 'linear' })).toEqual([1, 0.8, 0.6, 0.4, 0.2]);
    expect(await shares({ nlambda: 5, lambdaMinRatio: 0.2, grid: 'hybrid:3' })).toEqual([
      1,
      0.8,
      0.6,
      Number(Math.sqrt(0.12).toFixed(12)),
      0.2,
    ]);
    expect(await shares({ grid: 'hybrid:90' })).toHaveLength(100);
  });

  test('end at 0.01 λmax with more columns than rows', async () => {
    const { path, lambdaMax } = await fit(study({ sets: 6, features: 31 }), { ...ROLES, earlyStop: false });
    expectClose(path[99].lambda, 0.01 * lambdaMax, 1e-14);
  });

  test('a list is sorted, and fitted whole', async () => {
    const { path } = await fit(study({ sets: 6, features: 31 }), { ...ROLES, lambda: [1e-4, 100, 1e-3, 1, 1e-5, 1] });
    expect(path.map((step) => step.lambda)).toEqual([100, 1, 1e-3, 1e-4, 1e-5]);
  });
});

test('the path ends once it stops improving', async () => {
  const { path, stopReason } = await fit(study({ sets: 200 }), ROLES);
  expect(stopReason).toBe('no-improvement');
  const whole = await fit(study({ sets: 200 }), { ...ROLES, earlyStop: false });
  expect(path.length).toBeLessThan(100);
  expect(whole.path.at(-1).devianceRatio - path.at(-1).devianceRatio).toBeLessThan(1e-4);
});

test('strong_set counts what the sequential strong rule keeps', async () => {
  const rows = study({ sets: 30, features: 120 });
  const model = await fit(rows, { ...ROLES, standardize: false, nlambda: 20, lambdaMinRatio: 0.1 });
  for (const { step, lambda, strongSet } of model.path.slice(1)) {
    const before = model.path[step - 1].lambda;
    const { score } = likelihood(rows, model.features, model.coefficients({ lambda: before }));
    expect(strongSet).toBe(model.features.filter((name) => Math.abs(score[name]) >= 2 * lambda - before).length);
  }
});

test('a path on wide data makes at most 15 passes over all the columns', async () => {
  const { passes, path } = await fit(study({ sets: 60, features: 3000 }), { ...ROLES, earlyStop: false });
  expect(path).toHaveLength(100);
  expect(passes).toBeLessThanOrEqual(15);
});
