import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { crossValidate, fit, infer } from '../../pipelines/index.js';
import { fixtureRows } from '../fixtures/load.js';
import { expectClose } from '../support/close.js';
import { deviationOf, ROLES, study, toCsv } from '../support/plain-clogit.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();
const CHI_SQUARE = 3.841458820694124;
const flags = (random, j, values) =>
  Number(random.uniform() < (j < 3 ? 0.3 + 0.3 * (values[0] ?? 0) : 0.04 + 0.04 * values[0]));

/** The penalised objective with the exposure held by an offset, from an ordinary fit. */
async function heldObjective(rows, options, lambda, value, scale) {
  const held = rows.map(({ x1, ...row }) => ({ ...row, held: value * x1 }));
  const model = await fit(held, { ...options, offset: 'held', lambda, tolerance: 1e-10 });
  const entries = Object.entries(model.coefficients({ lambda })).filter(([name]) => name !== '(Intercept)');
  const penalty = entries.reduce((sum, [name, beta]) => sum + Math.abs(beta) * deviationOf(rows, name), 0);
  return scale * lambda * penalty - model.path[0].loglik;
}

describe('a drug-safety study with long sparse confounders', async () => {
  const rows = study({ sets: 150, features: 1200, effect: 1.2, draw: flags });
  const [people, covariates, out] = ['people.csv', 'covariates.csv', 'cv'].map((name) => temporary(name));
  writeFileSync(people, toCsv(rows.map((row, rowId) => ({ rowId, set: row.set, case: row.case, x1: row.x1 }))));
  const entries = rows.flatMap((row, rowId) =>
    Object.keys(row)
      .filter((name) => name[0] === 'x' && name !== 'x1' && row[name])
      .map((name) => ({ rowId, covariateId: name.slice(1), covariateValue: 1 })),
  );
  writeFileSync(covariates, toCsv(entries));
  const model = await crossValidate(people, {
    ...ROLES,
    covariates,
    unpenalized: 'x1',
    folds: 3,
    nlambda: 8,
    lambdaMinRatio: 0.2,
    out,
  });
  const lambda = model.path[4].lambda;

  test('the refit is the fit of the selected columns, and says that it ignores the selection', async () => {
    const found = await infer(people, { model: out, covariates, lambda, profile: 'x1' });
    const ids = Object.keys(model.coefficients({ lambda })).filter((name) => name !== 'x1');
    const features = ['x1', ...ids.map((id) => `x${id}`)];
    const direct = await infer(rows, { ...ROLES, features, profile: 'x1' });
    expect(found.estimates.map(({ interval }) => interval)).toEqual(features.map((_, k) => (k ? 'wald' : 'profile')));
    for (const [k, row] of direct.estimates.entries()) expectClose(found.estimates[k].lower, row.lower, 1e-7);
    expect(found.selection).toMatchObject({
      lambda,
      selected: features.length,
      candidates: 1200,
      caution: expect.stringMatching(/ignore the selection/),
    });
    await expect(infer(people, { model: out })).rejects.toThrow(/Give them again with --covariates/);
    await expect(infer(people, { model: out, covariates, out })).rejects.toThrow('would be lost');
  });

  test("covariates keep the model's readable names, unless others are given", async () => {
    const named = (covariateName) => ({ covariates, covariateNames: [{ covariateId: 2, covariateName }] });
    const options = { ...ROLES, features: 'x1,2,3', lambda: 0 };
    const small = await fit(people, { ...options, ...named('Asthma') });
    const labels = async (given) => (await infer(people, { model: small, ...given })).estimates.map((row) => row.label);
    expect(await labels({ covariates })).toEqual([undefined, 'Asthma', undefined]);
    expect(await labels(named('Gout'))).toEqual([undefined, 'Gout', undefined]);
  });

  test('with the penalty kept, the limits are where the penalised objective has risen enough', async () => {
    const { estimates, method } = await infer(people, { model, covariates, lambda, keepPenalty: true });
    expect([method, estimates.length]).toEqual(['penalized', 1]);
    const [{ coefficient, lower, upper }] = estimates;
    expectClose(coefficient, model.coefficients({ lambda }).x1, 1e-4);
    const best = await heldObjective(rows, ROLES, lambda, coefficient, 1);
    for (const limit of [lower, upper])
      expectClose(2 * ((await heldObjective(rows, ROLES, lambda, limit, 1)) - best), CHI_SQUARE);
  });
});

test.each([false, true])("a binomial keeps its penalty on glmnet's scale (separated: %s)", async (separated) => {
  const rows = study({ sets: 60, features: 10, draw: flags }).map((row) => ({
    ...row,
    x1: separated ? row.x1 * row.case : row.x1,
  }));
  const options = { ...ROLES, family: 'binomial' };
  const [{ coefficient, lower, upper }] = (
    await infer(rows, { ...options, keepPenalty: true, unpenalized: 'x1', lambda: 0.009 })
  ).estimates;
  // With one factor of ten at 0, the others are rescaled to 10/9.
  const objective = (value) => heldObjective(rows, options, 0.01, value, rows.length);
  expect([coefficient, upper].map(Number.isFinite)).toEqual([!separated, !separated]);
  expectClose(2 * ((await objective(lower)) - (await objective(Math.min(coefficient, 30)))), CHI_SQUARE);
});

describe('a model supplies', async () => {
  const rows = fixtureRows('train.csv').map(({ x1, x2, x5, day, event, stratum, w, fold, cluster }, k) => ({
    ...{ x1, x2, x5: k < 9 ? null : x5, day, event: event ? 'died' : 'alive', stratum, w, fold, cluster },
    band: x1 > 0.5 ? 3 : x1 > -0.5 ? 2 : 1,
  }));
  const roles = {
    family: 'cox',
    ties: 'efron',
    outcome: 'event',
    case: 'died',
    time: 'day',
    set: 'stratum',
    weights: 'w',
    categorical: 'band',
  };
  const model = await crossValidate(rows, {
    ...roles,
    foldColumn: 'fold',
    exclude: 'x1,cluster',
    where: 'x2 > -3',
    nlambda: 12,
  });

  test('its roles, rows and coding', async () => {
    expect(Object.keys(model.coefficients())).toEqual(['x2', 'band=2', 'band=3']);
    const found = await infer(rows, { model, cluster: 'cluster' });
    const same = rows.slice(9);
    const direct = await infer(same, { ...roles, features: 'x2,band', where: 'x2 > -3', cluster: 'cluster' });
    expect(found.rowsUsed).toBe(model.rowsUsed);
    for (const [k, row] of direct.estimates.entries()) expectClose(found.estimates[k].upper, row.upper, 1e-8);
  });

  test('nothing that is given', async () => {
    const found = await infer(rows, { model, ties: 'breslow', where: 'x2 > 0', unpenalized: 'x5' });
    expect([found.family.ties, found.estimates.length]).toEqual(['breslow', 4]);
    expect(found.warnings.join()).toMatch(/The model was fitted on/);
  });

  test('an empty selection', async () => {
    const found = await infer(rows, { model, lambda: model.lambdaMax });
    expect(found.estimates).toEqual([]);
    expect(found.warnings.join()).toMatch(/selects no feature/);
  });

  test('no new meaning for an indicator', async () => {
    await expect(infer(rows, { model, where: 'x1 > 0' })).rejects.toThrow(/No row used has "1" in column "band"/);
    await expect(infer(rows.with(20, { ...rows[20], x2: 0, band: 4 }), { model })).rejects.toThrow(/level "4"/);
  });
});
