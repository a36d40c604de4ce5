import { crossValidate, fit, loadModel } from 'clogitnet';
import { describe, expect, test } from 'vitest';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';

const scratch = temporaryPaths();
const { uniform, normal } = seeded(5);
const rows = Array.from({ length: 400 }, (_, row) => {
  const noise = Object.fromEntries(Array.from({ length: 60 }, (_, j) => [`z${j}`, normal()]));
  const x = { dose: 10 * normal(), share: uniform(), flag: Number(uniform() < 0.1), sex: 'fm'[row % 2] };
  return { ...x, ...noise, y: 0.05 * x.dose + x.share + x.flag + 0.5 * (row % 2) + normal() };
});
const options = { family: 'gaussian', outcome: 'y' };
const deviation = (values) => {
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  return Math.hypot(...values.map((value) => value - mean)) / Math.sqrt(values.length);
};

describe('maxFeatures', () => {
  test.each([0, 3, 20])('of %d ends the path before the first larger step', async (maxFeatures) => {
    const whole = await fit(rows, options);
    const model = await crossValidate(rows, { ...options, maxFeatures, folds: 3 });
    expect(model.stopReason).toBe('max-features');
    expect(model.path.length).toBe(whole.path.findIndex(({ nonzero }) => nonzero > maxFeatures));
    expect(model.cv.points.length).toBe(model.path.length);
  });

  test('that not even the first step meets is refused', async () => {
    await expect(fit(rows, { ...options, maxFeatures: 1, unpenalized: 'dose,flag' })).rejects.toThrow(
      /Even the first step/,
    );
  });
});

test('flags that are not standardised are fitted as with the other columns divided by their deviations', async () => {
  const base = { ...options, features: 'dose,share,flag,sex', lambda: 0.03, alpha: 0.7, tolerance: 1e-10 };
  const scales = Object.fromEntries(['dose', 'share'].map((name) => [name, deviation(rows.map((row) => row[name]))]));
  const scaled = rows.map((row) => ({ ...row, dose: row.dose / scales.dose, share: row.share / scales.share }));
  const expected = (await fit(scaled, { ...base, standardize: false })).coefficients();
  const found = (await fit(rows, { ...base, standardizeFlags: false })).coefficients();
  expect(Object.keys(found)).toHaveLength(5);
  for (const name of Object.keys(expected)) expect(found[name] * (scales[name] ?? 1)).toBeCloseTo(expected[name], 8);
});

describe('gamma', () => {
  const relaxed = { ...options, relax: true, nlambda: 12, folds: 4, tolerance: 1e-10 };

  test('gives the blends that are compared, and every blend can still be had', async () => {
    const usual = await crossValidate(rows, relaxed);
    await crossValidate(rows, { ...relaxed, gamma: [0.5, 0.1], out: scratch('gamma') });
    const model = await loadModel(scratch('gamma'));
    const atHalf = ({ cv }) => cv.points.filter(({ gamma }) => gamma === 0.5).map(({ mean }) => mean);
    expect([...new Set(model.cv.points.map(({ gamma }) => gamma))]).toEqual([0.1, 0.5]);
    expect(atHalf(model)).toEqual(atHalf(usual));
    const choice = { lambda: usual.path[2].lambda, gamma: 0.8 };
    expect(model.coefficients(choice)).toEqual(usual.coefficients(choice));
  });

  test('needs relax', async () => {
    await expect(crossValidate(rows, { ...options, gamma: 0.5 })).rejects.toThrow('--gamma needs --relax');
  });
});

describe('stopAtMinimum', () => {
  test.each([
    ['several alphas', { alpha: [0.3, 1] }],
    ['relaxed fits', { relax: true, gamma: [0, 1] }],
    ['more folds than run together', { folds: 20 }],
    ['another measure', { measure: 'mae' }],
  ])('chooses as the whole curve does, with %s', async (_, more) => {
    const whole = await crossValidate(rows.slice(0, 160), { ...options, nlambda: 50, ...more });
    const short = await crossValidate(rows.slice(0, 160), { ...options, nlambda: 50, ...more, stopAtMinimum: true });
    // A small study keeps its whole curve unless it is told to stop.
    expect(whole.cv.points.findLast(({ alpha }) => alpha === whole.alpha).step).toBe(whole.path.length - 1);
    expect(short.stopReason).toBe('minimum');
    expect(short.path.length).toBeLessThan(whole.path.length);
    expect([short.alpha, short.lambdaMin, short.lambda1se]).toEqual([whole.alpha, whole.lambdaMin, whole.lambda1se]);
  });
});

test('an unpenalised column with one wild value is not called separated', async () => {
  const table = rows.slice(0, 200).map(({ z0, z1, z2 }) => ({ x: z0, z: z1, y: Number(0.1 * z0 + z2 > 0) }));
  const base = { family: 'binomial', outcome: 'y', unpenalized: 'x', lambda: 1 };
  const { x } = (await fit(table, base)).coefficients();
  const model = await fit([...table, { x: -1e7 * Math.sign(x), z: 0, y: 0 }], base);
  expect(model.warnings).toEqual([]);
  expect(model.coefficients().x).toBeCloseTo(x, 3);
});
