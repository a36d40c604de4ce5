import { expect, test } from 'vitest';
import { fit } from '../../pipelines/index.js';
import { expectClose } from '../support/close.js';
import { deviationOf, etaOf } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';

const GAUSSIAN = { family: 'gaussian', outcome: 'y' };

const named = (values) => Object.fromEntries(values.map((value, j) => [`x${j}`, value]));

/** Each step's largest KKT residual for the lasso, as a share of λmax. */
function plainResiduals(rows, model) {
  const deviations = model.features.map((name) => deviationOf(rows, name));
  return model.path.map(({ lambda }) => {
    const { '(Intercept)': intercept, ...slopes } = model.coefficients({ lambda });
    const errors = rows.map((row) => row.y - intercept - etaOf(row, slopes));
    const residuals = model.features.map((name, j) => {
      const pull = rows.reduce((sum, row, k) => sum + row[name] * errors[k], 0) / rows.length / deviations[j];
      return slopes[name] ? Math.abs(pull - lambda * Math.sign(slopes[name])) : Math.abs(pull) - lambda;
    });
    return Math.max(0, ...residuals) / model.lambdaMax;
  });
}

test('a balanced treatment that enters first does not vouch for the correlated columns after it', async () => {
  const { normal } = seeded(5);
  // Too many columns for a Gram matrix, and a diagonal foresees the treatment's steps exactly.
  const rows = Array.from({ length: 60 }, () => {
    const shared = normal();
    const others = Array.from({ length: 700 }, (_, j) => (j < 2 ? shared + 0.3 * normal() : normal()));
    return [-1, 1].map((arm) => ({ ...named([arm, ...others]), y: shared + 1.6 * arm }));
  }).flat();
  const model = await fit(rows, { ...GAUSSIAN, screening: false, nlambda: 14, lambdaMinRatio: 0.3 });
  expect(model.path.map((step) => step.converged)).toEqual(Array(14).fill(true));
  plainResiduals(rows, model).forEach((kkt, step) => {
    expect(kkt).toBeLessThan(1e-5);
    expect(model.path[step].kkt).toBeCloseTo(kkt, 8);
  });
});

test('an outcome near 1e9 gives the path of the same outcome near 0, without a long search', async () => {
  const { normal } = seeded(2);
  const far = Array.from({ length: 100 }, () => {
    const values = Array.from({ length: 5 }, normal);
    return { ...named(values), y: 1e9 + 0.5 * values[0] + normal() };
  });
  const near = far.map((row) => ({ ...row, y: row.y - 1e9 }));
  const options = { ...GAUSSIAN, earlyStop: false };
  const [actual, expected] = [await fit(far, options), await fit(near, options)];
  expect(actual.path.filter((step) => !step.converged)).toEqual([]);
  for (const { step, loglik } of expected.path) expectClose(actual.path[step].loglik, loglik, 1e-6);
  expect(actual.passes).toBeLessThan(10 * expected.passes);
});

test('with every feature constant, rounding is not reported as a KKT residual', async () => {
  const { normal, uniform } = seeded(4);
  for (let trial = 0; trial < 5; trial++) {
    const rows = Array.from({ length: 30 }, () => ({ x: 3, w: uniform(), y: normal() }));
    const { path } = await fit(rows, { ...GAUSSIAN, weights: 'w' });
    expect(path).toMatchObject([{ converged: true, nonzero: 0 }]);
    expect(path[0].kkt).toBeLessThan(1e-5);
  }
});

test('the lasso settles among columns that are all but equal', async () => {
  const { normal } = seeded(1);
  const rows = Array.from({ length: 20 }, () => {
    const shared = normal();
    return { ...named(Array.from({ length: 15 }, () => shared + 0.001 * normal())), y: shared + normal() };
  });
  const model = await fit(rows, { ...GAUSSIAN, lambda: [1e-4, 1e-5], tolerance: 1e-9 });
  expect(model.path.map((step) => step.converged)).toEqual([true, true]);
  expect(Math.max(...plainResiduals(rows, model))).toBeLessThan(1e-9);
  expect(model.passes).toBeLessThan(20);
});
