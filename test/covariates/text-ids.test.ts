import { readFileSync } from 'node:fs';
import { tableFromJSON } from 'apache-arrow';
import { describe, expect, test } from 'vitest';
import { assess, crossValidate, fit, infer, loadModel, report, score, stability } from '../../pipelines/index.js';
import { expectSameCoefficients } from '../support/close.js';
import { duck } from '../support/duckdb.js';
import { temporaryPaths } from '../support/temporary.js';
import { IDS, makeStudy, writeCsv } from './study.js';

/** In the order of features. `set` is also a column. */
const CODES = ['7', '250', '007', '250.00', '250.10', 'E11.9', 'recent_E11.9', 'set'];
const NUMERALS = ['250', '007', '07', '1e+05', '250.0', '250.00', '250.1', '250.10'];

const path = temporaryPaths();
const { rows, entries } = makeStudy();
const recoded = (codes) => entries.map((entry) => ({ ...entry, covariateId: codes[IDS.indexOf(entry.covariateId)] }));
const coded = recoded(CODES);
const [rowsFile, codedFile] = [writeCsv(path('rows.csv'), rows), writeCsv(path('coded.csv'), coded)];
const numberedFile = writeCsv(path('numbered.csv'), entries);
const roles = { set: 'set', outcome: 'y' };
const basic = { ...roles, lambda: 0.5, tolerance: 1e-10 };
const fitLong = (covariates, options = {}) => fit(rowsFile, { ...basic, covariates, ...options });
const [numbered, model] = [await fitLong(numberedFile), await fitLong(codedFile, { out: path('model') })];
const valuesOf = (fitted) => fitted.features.map((name) => fitted.coefficients({ lambda: 0.5 })[name] ?? 0);
const only = (ids, all = coded) => all.filter(({ covariateId }) => ids.includes(covariateId));

async function scored(fitted, covariates, options = {}) {
  const out = path('scores.parquet');
  const { warnings } = await score(rowsFile, { model: fitted, lambda: 0.5, covariates, out, ...options });
  return { warnings, eta: (await duck(`from '${out}'`)).map(({ eta }) => eta) };
}

test.each([[CODES], [NUMERALS]])('%j stay as written, in every format and order', async (codes) => {
  const all = recoded(codes);
  const csv = writeCsv(path('all.csv'), all);
  const typed = `from read_csv('${csv}', types = {covariateId: varchar})`;
  await duck(`copy (${typed}) to '${path('e.parquet')}'; copy (${typed}) to '${path('e.jsonl')}' (format json)`);
  // The first file holds only whole numbers.
  const parts = [only(['250'], all), all.filter(({ covariateId }) => covariateId !== '250').reverse()];
  const files = parts.map((part, k) => writeCsv(path(`part-${k}.csv`), part));
  for (const covariates of [csv, path('e.parquet'), path('e.jsonl'), files, all, tableFromJSON(all)]) {
    const found = await fitLong(covariates);
    expect(found.features).toEqual(['age', 'shift', ...codes]);
    expectSameCoefficients({ ...valuesOf(found) }, { ...valuesOf(numbered) }, 1e-12);
  }
});

test('whole numbers have one spelling where the table holds nothing else', async () => {
  const spelled = recoded(['1', '2.0', '3.00', '4', '"1,234"', ' 2000', '1e+05', '100001']);
  const { features } = await fitLong(writeCsv(path('spelled.csv'), spelled));
  expect(features.slice(2)).toEqual(['1', '2', '3', '4', '1234', '2000', '100000', '100001']);
});

test('padding is no part of a code, and a fraction that is stored as a number is refused', async () => {
  const padded = coded.map((entry, k) => ({ ...entry, covariateId: entry.covariateId + ' '.repeat(k % 3) }));
  expect(valuesOf(await fitLong(tableFromJSON(padded)))).toEqual(valuesOf(model));
  await duck(`copy (select 1 rowId, 250.10::double covariateId, 1 covariateValue) to '${path('double.parquet')}'`);
  await expect(fitLong(path('double.parquet'))).rejects.toThrow(/"250.1".*stored as text/);
});

describe('options', () => {
  test.each([
    [{ features: ['age', '*E11*', '007'] }, ['age', '007', 'E11.9', 'recent_E11.9']],
    [{ features: 'e11.9,250' }, ['250', 'E11.9']],
    [{ exclude: ['250.*', 'recent_*', 'shift', 'J45'] }, ['age', '7', '250', '007', 'E11.9', 'set']],
  ])('%j choose %j', async (options, features) => {
    expect((await fitLong(codedFile, options)).features).toEqual(features);
  });

  test('a misspelt name is refused', async () => {
    await expect(fitLong(codedFile, { features: 'E11.8' })).rejects.toThrow('Did you mean "E11.9"?');
    await expect(fitLong(numberedFile, { exclude: 'shifts' })).rejects.toThrow('Did you mean "shift"?');
  });

  test('a covariate that is named like a feature column is refused, until the column is left out', async () => {
    const clashing = recoded(CODES.with(7, 'age'));
    await expect(fitLong(clashing)).rejects.toThrow('both named "age"');
    expect((await fitLong(clashing, { exclude: 'age' })).features).toEqual([
      'shift',
      ...CODES.slice(0, 6),
      'age',
      CODES[6],
    ]);
  });
});

describe('new data whose ids all look like whole numbers', () => {
  const some = writeCsv(path('some.csv'), only(['250', '250.00']));
  const same = writeCsv(path('same.csv'), only([IDS[1], IDS[3]], entries));

  test('are scored and assessed as written, by a stored model too', async () => {
    expect(await scored(path('model'), codedFile, { keep: 'set' })).toEqual(await scored(numbered, numberedFile));
    expect(await scored(path('model'), some)).toEqual(await scored(numbered, same));
    const measures = async (options) => (await assess(rowsFile, { lambda: 0.5, ...options })).measures;
    expect(await measures({ model, covariates: some })).toEqual(await measures({ model: numbered, covariates: same }));
  });

  test('even by a model that kept only whole numbers of its codes', async () => {
    const small = await fitLong(codedFile, { features: '250', lambda: [0.5, 0] });
    expect(await scored(small, some)).toEqual(await scored(small, only(['250'])));
    const { estimates } = await infer(rowsFile, { model: small, lambda: 0, covariates: some });
    expect(estimates[0].coefficient).toBeCloseTo(small.coefficients({ lambda: 0 })[250], 6);
  });

  test('while a model of whole numbers reads 250.00 as 250 only where there are no codes', async () => {
    const whole = await fitLong(only(['250']), { features: '250', lambda: [0.5, 0] });
    const respelled = only(['250']).map((entry) => ({ ...entry, covariateId: '250.00' }));
    expect(await scored(whole, respelled)).toEqual(await scored(whole, only(['250'])));
    const { eta, warnings } = await scored(whole, codedFile);
    expect(eta).toEqual((await scored(whole, only(['250']))).eta);
    expect(warnings).toEqual([expect.stringContaining('such as 250.00 were kept as written')]);
  });
});

test('names reach the result, the cache, stability and the report', async () => {
  const names = ['250', '250.00', '250.10'].map((covariateId) => ({
    covariateId,
    covariateName: `Dx ${covariateId}!`,
  }));
  const covariateNames = writeCsv(path('names.csv'), names.slice(0, 2));
  const options = { ...roles, covariates: codedFile, covariateNames, nlambda: 4, cacheDir: path('cache') };
  for (const reused of [false, true]) {
    const found = await crossValidate(rowsFile, { ...options, folds: 3, unpenalized: '250*', out: path('cv') });
    expect(found.reused.data).toBe(reused);
  }
  expect((await loadModel(path('cv'))).features.slice(2)).toEqual(CODES);
  expect(JSON.parse(readFileSync(path('cv', 'model.json'), 'utf8')).formatVersion).toBe(2);
  expect(
    await duck(
      `select distinct feature, label from '${path('cv', 'coefficients.parquet')}' where label <> feature order by 1`,
    ),
  ).toEqual(
    names.slice(0, 2).map(({ covariateId, covariateName }) => ({ feature: covariateId, label: covariateName })),
  );
  await report(path('cv'), { out: path('report') });
  expect(readFileSync(path('report', 'report.html'), 'utf8')).toContain('Dx 250.00!');
  const stable = await stability(rowsFile, { ...options, subsamples: 4 });
  expect(JSON.stringify(stable)).toContain('Dx 250.00!');
});
