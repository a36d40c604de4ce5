import { expect, test } from 'vitest';
import { crossValidate, fit, infer } from '../../pipelines/index.js';
import { FAMILIES, flagStudy, kktResiduals } from './flag-study.js';

const nullModel = ({ rows, options }) => fit(rows, { ...options, penaltyFactor: undefined, lambda: 1e9 });

function expectOptimal(study, model, reference, groups) {
  expect(model.path.filter(({ converged }) => !converged)).toEqual([]);
  expect(model.path.at(-1).nonzero).toBeGreaterThan(3);
  expect(Math.max(...kktResiduals(study, model, reference, groups))).toBeLessThan(1.01e-5);
}

test.each([2, 5, 6, 8, 10, 11, 14])('a path on duplicate, nested and rare flags is optimal (seed %d)', async (seed) => {
  const study = flagStudy(seed);
  expectOptimal(study, await fit(study.rows, study.options), await nullModel(study));
});

test('the progress of folds that stop at the minimum comes to its end', async () => {
  const { rows, options } = flagStudy(7, 45);
  const events = [];
  const onProgress = (event) => event.stage === 'validate' && events.push(event);
  const path = { nlambda: 40, lambdaMinRatio: 0.001, folds: 3, stopAtMinimum: true };
  expect((await crossValidate(rows, { ...options, ...path, onProgress })).stopReason).toBe('minimum');
  expect(events.at(-1)).toMatchObject({ done: 120, total: 120 });
});

/** A text column, a spline and two families of long covariates, with the columns that they stand for. */
function groupedStudy(seed) {
  const study = flagStudy(seed, 41);
  const flags = study.columns.slice(0, 12);
  const rows = study.rows.map(({ set, time, y, w, o, xage, x0, x1 }, rowId) => {
    const site = x0 ? 'north' : x1 || rowId % 3 === 0 ? 'west' : 'east';
    return { rowId, set, time, y, w, o, age: xage, site };
  });
  const covariates = flags.flatMap((column, j) =>
    column.flatMap((covariateValue, rowId) => (covariateValue ? { rowId, covariateId: 100 + j, covariateValue } : [])),
  );
  const cube = (x) => Math.max(0, x) ** 3;
  const columns = [
    ...['north', 'west'].map((level) => rows.map(({ site }) => Number(site === level))),
    rows.map(({ age }) => age),
    rows.map(({ age }) => (cube(age - 40) - 2 * cube(age - 50) + cube(age - 60)) / 400),
    ...flags,
  ];
  const names = ['site=north', 'site=west', 'rcs(age)1', 'rcs(age)2', ...flags.map((_, j) => `${100 + j}`)];
  const { features, penaltyFactor, lower, upper, ...shared } = study.options;
  const terms = { terms: 'site + rcs(age, 40, 50, 60)', groupTerms: true, group: 'a=102,a=103,a=108,b=110,b=111' };
  const groups = [
    [0, 1],
    [2, 3],
    [6, 7, 12],
    [14, 15],
  ];
  return { rows, sets: study.sets, names, columns, groups, options: { ...shared, ...terms, covariates } };
}

test.each(FAMILIES.slice(0, -1))('groups of terms and long covariates are optimal in %s', async (family) => {
  const study = groupedStudy(21 + FAMILIES.indexOf(family));
  const model = await fit(study.rows, study.options);
  expect(model.features.toSorted()).toEqual(study.names.toSorted());
  expectOptimal(study, model, await nullModel(study), study.groups);
});

test('a relaxed group lasso and infer both refit the groups that were selected', async () => {
  const { rows, options, names, groups } = groupedStudy(24);
  const model = await crossValidate(rows, { ...options, relax: true, folds: 3, tolerance: 1e-9 });
  const { lambda } = model.path[3];
  const relaxed = model.coefficients({ lambda, gamma: 0 });
  for (const group of groups) expect(new Set(group.map((j) => names[j] in relaxed)).size).toBe(1);
  expect(groups.some(([j]) => names[j] in relaxed)).toBe(true);
  const { estimates } = await infer(rows, { model, lambda, covariates: options.covariates, threads: 1 });
  expect(estimates.map(({ feature }) => feature).sort()).toEqual(Object.keys(relaxed).sort());
  for (const { feature, coefficient } of estimates) expect(relaxed[feature]).toBeCloseTo(coefficient, 5);
});

test('blends that are infinite at every step are refused as that', async () => {
  const rows = Array.from({ length: 40 }, (_, k) => ({ y: k % 2, x: k % 2 }));
  const options = { family: 'binomial', outcome: 'y', lambda: 0.1, relax: true, gamma: 0, folds: 3, threads: 1 };
  await expect(crossValidate(rows, options)).rejects.toThrow('Add 1 to --gamma');
});

test('a curve that an option cuts short gets a warning', async () => {
  const { rows } = flagStudy(7, 45);
  const options = { set: 'set', outcome: 'y', features: 'x*', nlambda: 12, lambdaMinRatio: 0.1, folds: 3, threads: 1 };
  const warningsOf = async (more) => (await crossValidate(rows, { ...options, ...more })).warnings.join();
  expect(await warningsOf({ features: 'x0,x1,x2,x3', maxFeatures: 1 })).toContain(
    'the last that --max-features allows',
  );
  expect(await warningsOf({ maxFeatures: 30 })).not.toContain('--max-features');
  expect(await warningsOf({ relax: true, gamma: 0.5 })).toContain('add 1 to --gamma');
});
