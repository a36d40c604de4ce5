import { describe, expect, test } from 'vitest';
import { crossValidate, fit } from '../../pipelines/index.js';
import { checkFitOptions } from '../../pipelines/jobs/fit/check-options.js';
import { prepareWholeSample } from '../../pipelines/jobs/fit/fit-paths.js';
import { withData } from '../../pipelines/runtime/study/load-data.js';
import { openStudy } from '../../pipelines/runtime/study/open-study.js';
import { checkByBounds, suitsBounds } from '../../src/solver/check-batch.js';
import { runCoroutines } from '../../src/solver/coroutines.js';
import { describeSamples } from '../../src/solver/describe-samples.js';
import { prepareProblem } from '../../src/solver/problem.js';
import { expectClose } from '../support/close.js';
import { etaOf, likelihood, ROLES, study } from '../support/plain-clogit.js';

const FOLDS = 9;
const STEPS = 12;
/** x1 and x2 are in the model. Columns that follow them have scores that come close to the bound on their error. */
const draw = ({ normal, uniform }, j, [x1, x2]) => {
  if (j < 2) return normal();
  if (j % 3 === 0) return Number(uniform() < 0.05);
  return j % 3 === 1 ? 3 + normal() : (j % 2 ? x1 : x2) + 0.02 * j * normal();
};
const plain = study({ sets: 180, shape: (set) => [5, 1 + (set % 2)], features: 60, draw }).map((row) => ({
  ...row,
  fold: 1 + (row.set % FOLDS),
}));
const names = Object.keys(plain[0]).filter((name) => name.startsWith('x'));

/** Scores of the columns about their means. */
function binomialScores(rows, { intercept, x1, x2 }) {
  const total = rows.reduce((sum, { weight = 1 }) => sum + weight, 0);
  const mean = (name) => rows.reduce((sum, row) => sum + (row.weight ?? 1) * row[name], 0) / total;
  const shift = intercept - x1 * mean('x1') - x2 * mean('x2');
  const residuals = rows.map(
    (row) => (row.weight ?? 1) * (row.case - 1 / (1 + Math.exp(-shift - x1 * row.x1 - x2 * row.x2))),
  );
  return names.map((name) => {
    const centre = mean(name);
    return rows.reduce((sum, row, k) => sum + (row[name] - centre) * residuals[k], 0);
  });
}

const clogitScores = (rows, { x1, x2 }) => Object.values(likelihood(rows, names, { x1, x2 }).score);

describe.each([
  ['clogit', { set: 'set' }, clogitScores],
  ['binomial', {}, binomialScores],
])('checking %s folds by bounds', (family, roles, scoresAt) => {
  test.each([1, 0.01, 50])('never passes a score that is too large, with weights near %d', async (scale) => {
    const rows = scale === 1 ? plain : plain.map((row) => ({ ...row, weight: scale * (row.set % 4) }));
    const settings = checkFitOptions({
      ...roles,
      family,
      outcome: 'case',
      features: names,
      weights: scale === 1 ? undefined : 'weight',
    });
    // At two steps between the anchors, scores jump.
    const path = Array.from({ length: STEPS }, (_, step) => ({
      intercept: -0.8 + 0.01 * Math.cos(step),
      x1: step === 2 ? 0.4 : 0.5,
      x2: step === 6 ? -0.42 : -0.5 - 0.002 * step,
    }));
    const counts = { estimated: 0, tooLarge: 0 };
    await withData(rows, { ...settings, foldColumn: 'fold' }, async (loaded) => {
      const opened = await openStudy(loaded, settings);
      const { firstFeature } = opened.study.variables;
      const { lassoMax } = await prepareWholeSample(opened.study);
      const levels = path.map((_, step) => 0.3 * lassoMax * 0.995 ** step);
      const { names: labels, used } = loaded.manifest.labels.fold;
      const samples = used.map((fold) => ({ rule: { by: 'column' }, fold, held: false }));
      function* check(summary) {
        const problem = yield* prepareProblem(opened.study, summary, FOLDS);
        const variables = Int32Array.from({ length: firstFeature + 2 }, (_, k) => k);
        const solved = path.map(({ intercept, x1, x2 }) => ({
          variables,
          beta: Float64Array.of(intercept, x1, x2).slice(1 - firstFeature),
        }));
        expect(suitsBounds(problem, solved)).toBe(true);
        const checked = yield* checkByBounds(problem, solved, levels);
        const kept = rows.filter((row) => String(row.fold) !== labels[summary.sample.fold]);
        path.forEach((point, step) => {
          const { scores, rough } = checked(step);
          scoresAt(kept, point).forEach((expected, j) => {
            const [actual, bound] = [
              scores[firstFeature + j],
              levels[step] * problem.penalty.terms.l1[firstFeature + j],
            ];
            if (Math.abs(actual - expected) <= 1e-9 * bound) {
              if (j >= 2 && rough && Math.abs(expected) > bound) counts.tooLarge++;
              return;
            }
            counts.estimated++;
            expect(rough && j >= 2).toBe(true);
            expect(Math.max(Math.abs(actual), Math.abs(expected))).toBeLessThanOrEqual(bound);
          });
        });
      }
      await runCoroutines(opened.study, (await describeSamples(opened.study, samples)).map(check));
      opened.close();
    });
    expect(counts.estimated).toBeGreaterThan(100);
    expect(counts.tooLarge).toBeGreaterThan(100);
  });
});

test('folds that pool their curvature and check by bounds are the fits of their own rows', async () => {
  const options = { ...ROLES, features: names, tolerance: 1e-10 };
  const model = await crossValidate(plain, { ...options, foldColumn: 'fold', nlambda: 40, lambdaMinRatio: 0.05 });
  const lambda = model.path.map((step) => step.lambda);
  const deviances = lambda.map(() => 0);
  for (let fold = 1; fold <= FOLDS; fold++) {
    const trained = await fit(
      plain.filter((row) => row.fold !== fold),
      { ...options, lambda },
    );
    const held = plain.filter((row) => row.fold === fold);
    lambda.forEach((at, step) => {
      deviances[step] -= 2 * likelihood(held, [], trained.coefficients({ lambda: at })).loglik;
    });
  }
  for (const { step, mean } of model.cv.points) expectClose(mean, deviances[step] / 180, 1e-8);
});

test.each([
  ['plain rows', {}, 0],
  ['weights and no intercept', { weights: 'weight', intercept: false }, 0],
  ['an outlier that dwarfs the other folds', {}, 1e9],
])('Gaussian folds that subtract from one Gram matrix are the fits of their own rows: %s', async (_, more, outlier) => {
  const rows = plain.map((row, k) => ({
    ...row,
    y: row.x1 - row.x2 + row.x5 + Math.sin(k),
    x5: row.x5 + (k === 0 ? outlier : 0),
    weight: k % 3,
  }));
  const lambda = Array.from({ length: 20 }, (_, step) => 0.5 * 0.85 ** step);
  const options = { family: 'gaussian', outcome: 'y', features: names, lambda, tolerance: 1e-10, ...more };
  const model = await crossValidate(rows, { ...options, foldColumn: 'fold' });
  const weightOf = (row) => (more.weights ? row.weight : 1);
  const squares = lambda.map(() => 0);
  for (let fold = 1; fold <= FOLDS; fold++) {
    const trained = await fit(
      rows.filter((row) => row.fold !== fold),
      options,
    );
    lambda.forEach((at, step) => {
      const coefficients = trained.coefficients({ lambda: at });
      for (const row of rows.filter((row) => row.fold === fold))
        squares[step] += weightOf(row) * (row.y - etaOf({ ...row, '(Intercept)': 1 }, coefficients)) ** 2;
    });
  }
  const total = rows.reduce((sum, row) => sum + weightOf(row), 0);
  for (const { step, mean } of model.cv.points) expectClose(mean, squares[step] / total, 1e-8);
  expect(model.warnings).toEqual(outlier ? [expect.stringMatching(/^A few values of x5 lie extremely far/)] : []);
});

test('a curve with impossible held-out means says so', async () => {
  const rows = plain.map((row, k) => ({
    x: k === 0 ? -50 : Math.tanh(row.x1),
    y: (2 + Math.sin(k)) / (2 + Math.tanh(row.x1)),
  }));
  const { cv, warnings } = await crossValidate(rows, { family: 'gamma', outcome: 'y', lambda: [10, 0.001] });
  expect(cv.points.map(({ mean }) => Number.isFinite(mean))).toEqual([true, false]);
  expect(warnings).toEqual([expect.stringMatching(/^At 1 point .* impossible mean/)]);
});
