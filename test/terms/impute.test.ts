import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { assess, fit, infer } from '../../pipelines/index.js';
import { checkFitOptions } from '../../pipelines/jobs/fit/check-options.js';
import { withData } from '../../pipelines/runtime/study/load-data.js';
import { makeStudy } from '../covariates/study.js';
import { expectClose, expectSameCoefficients } from '../support/close.js';
import { seeded, shuffled } from '../support/random.js';
import { lacksShared, sharedPath } from '../support/shared.js';
import { temporaryPaths } from '../support/temporary.js';
import { ROLES, rows, scored } from './study.js';

const path = temporaryPaths();
const options = { ...ROLES.clogit, lambda: 0, tolerance: 1e-11, threads: 1 };
const codingOf = (folder) => JSON.parse(readFileSync(path(folder, 'model.json'), 'utf8')).coding;
const meanOf = (values) => values.filter((x) => x !== null).reduce((sum, x, _, { length }) => sum + x / length, 0);

describe('missing numbers, flags and text', async () => {
  const gaps = rows.map((row, k) => ({
    ...row,
    dose: k % 7 ? row.dose : null,
    drug: k % 31 ? row.drug : null,
    site: k % 9 ? row.site : null,
  }));
  const [dose, drug] = ['dose', 'drug'].map((name) => meanOf(gaps.map((row) => row[name])));
  const byHand = gaps.map((row) => ({
    ...row,
    dose: row.dose ?? dose,
    drug: row.drug ?? drug,
    site: row.site ?? 'missing',
    'dose=missing': Number(row.dose === null),
    'drug=missing': Number(row.drug === null),
  }));
  const imputing = { ...options, terms: 'age + site * drug + log(dose)', missing: 'impute' };
  // This set has no case, so its values count in no mean.
  const model = await fit([...gaps, { ...rows[0], set: -1, case: 0, dose: 1e6 }], { ...imputing, out: path('model') });
  const expected = await fit(byHand, { ...imputing, missing: 'drop', features: '*=missing', reference: 'site=east' });

  test('give the fit of data that were filled in by hand', () => {
    expect(model.rowsUsed).toBe(rows.length);
    expect([...model.features].sort()).toEqual([...expected.features].sort());
    expectSameCoefficients(model.coefficients(), expected.coefficients());
    expect(model.warnings.join()).toContain('Imputed missing values (dose: 58, site: 45, drug: 13)');
  });

  test('are filled in with the stored means by score and assess', async () => {
    const { scores, warnings } = await scored(gaps.slice(0, 40), { model: path('model') }, path('a.parquet'));
    const plain = await scored(byHand.slice(0, 40), { model: expected }, path('b.parquet'));
    for (const [k, { eta }] of scores.entries()) expectClose(eta, plain.scores[k].eta);
    expect(warnings).toEqual(['11 rows with a missing value got a score from imputed values.']);
    const [own, other] = [
      await assess(gaps.slice(0, 40), { model }),
      await assess(byHand.slice(0, 40), { model: expected }),
    ];
    expectClose(own.measures.deviance, other.measures.deviance);
    const late = await scored(
      [
        { ...rows[1], age: null },
        { ...rows[1], age: meanOf(rows.map(({ age }) => age)) },
      ],
      { model },
      path('c.parquet'),
    );
    expectClose(late.scores[0].eta, late.scores[1].eta, 1e-12);
  });

  test('make infer warn', async () => {
    const { warnings, estimates } = await infer(gaps, { model });
    expect(warnings.join()).toContain('ignore the imputation');
    expectSameCoefficients(
      Object.fromEntries(estimates.map((row) => [row.feature, row.coefficient])),
      model.coefficients(),
    );
    expect((await infer(rows, { ...ROLES.clogit, features: 'age', missing: 'impute' })).warnings).toEqual([]);
  });

  test('drop their rows where the column is never imputed, or has a role', async () => {
    const settings = { ...checkFitOptions(imputing), neverImputed: ['DRUG', 'site=west'] };
    const data = gaps.map((row, k) => (k === 1 ? { ...row, case: null } : row));
    const { counts, imputed } = await withData(data, settings, async ({ manifest }) => manifest);
    expect(counts.dropped.rowsMissing).toBe(1 + gaps.filter((row) => row.drug === null || row.site === null).length);
    expect([...imputed.keys()]).toEqual(['dose']);
  });
});

test('a mean does not depend on the order of rows, and keeps a constant column constant', async () => {
  const { uniform, normal } = seeded(3);
  const data = rows.map((row, k) => ({
    ...row,
    wild: k % 5 ? normal() * 10 ** (30 * uniform()) : null,
    flat: k % 3 ? 0.1 : null,
  }));
  const imputing = { ...ROLES.binomial, nlambda: 1, features: 'wild,flat', missing: 'impute' };
  await fit(data, { ...imputing, out: path('one') });
  await fit(shuffled(data, uniform), { ...imputing, out: path('other') });
  expect(codingOf('other')).toEqual(codingOf('one'));
  expect(codingOf('one')[1].mean).toBe(0.1);
});

test('a real level named "missing" stays apart', async () => {
  const data = rows.map((row, k) => ({ ...row, site: ['Missing', null, 'west'][k % 3] }));
  const { features } = await fit(data, { ...options, features: 'site', missing: 'impute' });
  expect(features).toEqual(['site=west', 'site=(missing)']);
});

test('a long covariate is imputed as its wide column is', async () => {
  const study = makeStudy();
  const entries = study.entries.map((entry, k) =>
    entry.covariateId === '1002' && k % 5 === 0 ? { ...entry, covariateValue: null } : entry,
  );
  const lacking = new Set(entries.filter((entry) => entry.covariateValue === null).map(({ rowId }) => rowId));
  const wide = study.wide.map((row) => (lacking.has(row.rowId) ? { ...row, 1002: null } : row));
  const imputing = { ...options, outcome: 'y', missing: 'impute' };
  const model = await fit(study.rows, { ...imputing, covariates: entries });
  const expected = await fit(wide, { ...imputing, exclude: 'rowId' });
  expect(model.features).toContain('1002=missing');
  expectSameCoefficients(model.coefficients(), expected.coefficients());
  const { scores } = await scored(study.rows, { model, covariates: entries }, path('long.parquet'));
  const plain = await scored(wide, { model: expected }, path('wide.parquet'));
  for (const [k, { eta }] of scores.entries()) expectClose(eta, plain.scores[k].eta);

  const keyless = study.rows.map((row, k) => (k === 2 ? { ...row, rowId: null } : row));
  const partial = await scored(keyless, { model, covariates: entries }, path('keyless.parquet'));
  expect(partial.scores.map(({ eta }) => eta)).toEqual(scores.map(({ eta }, k) => (k === 2 ? null : eta)));
});

test.skipIf(lacksShared)('bdendo keeps all its rows', async () => {
  const model = await fit(sharedPath('reference/bdendo.csv'), {
    set: 'set',
    outcome: 'd',
    missing: 'impute',
    nlambda: 2,
  });
  expect(model.rowsUsed).toBe(315);
});
