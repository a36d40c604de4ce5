import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { crossValidate, fit } from '../../pipelines/index.js';
import { expectSameCoefficients } from '../support/close.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { temporaryPaths } from '../support/temporary.js';
import { IDS, makeStudy, writeCsv, writeWide } from './study.js';

const path = temporaryPaths();
const { rows, entries, wide } = makeStudy();
const rowsFile = writeCsv(path('rows.csv'), rows);
const entriesFile = writeCsv(path('entries.csv'), entries);
const wideFile = writeWide(path('wide.csv'), wide);
const basic = { set: 'set', outcome: 'y', nlambda: 8, tolerance: 1e-10 };
const fitLong = (covariates, options = {}, data = rowsFile) => fit(data, { ...basic, covariates, ...options });
const fitWide = (options = {}, data = wideFile) => fit(data, { ...basic, ...options });
const refusal = (promise) =>
  promise.then(
    () => 'no error',
    (error) => (error.name === 'InputError' ? error.message : error),
  );

function expectSameFit(actual, expected) {
  expect(actual.features).toEqual(expected.features);
  expect([actual.rowsUsed, actual.dropped]).toEqual([expected.rowsUsed, expected.dropped]);
  expect(actual.path.length).toBe(expected.path.length);
  expect(expected.path.at(-1).nonzero).toBeGreaterThan(0);
  for (const [step, { lambda }] of expected.path.entries())
    expectSameCoefficients(
      actual.coefficients({ lambda: actual.path[step].lambda }),
      expected.coefficients({ lambda }),
      1e-8,
    );
}

describe('the fit equals that of wide columns', () => {
  test.each([
    {},
    { standardize: false, alpha: 0.5 },
    { family: 'binomial', set: undefined, exclude: 'set', offset: 'shift' },
    { features: IDS.slice(2, 7) },
    { features: ['age', '9*'] },
    { exclude: ['age', IDS[6], '-*'] },
    { unpenalized: IDS[6], penaltyFactor: { [IDS[5]]: 3 }, lower: { [IDS[3]]: 0 }, upper: { [IDS[4]]: 0.1 } },
    { where: '"set" >= 30' },
  ])('with %j', async (options) => {
    expectSameFit(await fitLong(entriesFile, options), await fitWide(options));
  });

  test('from every format, and from several files', async () => {
    const typed = `select rowId::bigint row_id, covariateId::bigint covariate_id, covariateValue::double "Covariate Value"
      from read_csv('${entriesFile}', all_varchar = true)`;
    await duck(`copy (${typed}) to '${path('e.parquet')}'; copy (${typed}) to '${path('e.jsonl')}' (format json);
      copy (from read_csv('${entriesFile}', all_varchar = true) select * replace (covariateValue::double as covariateValue)) to '${path('text.parquet')}'`);
    const halves = [writeCsv(path('a.csv'), entries.slice(0, 99)), writeCsv(path('b.csv'), entries.slice(99))];
    const objects = entries.map((entry) => ({ ...entry, covariateId: BigInt(entry.covariateId) }));
    const expected = await fitWide();
    for (const covariates of [path('e.parquet'), path('e.jsonl'), path('text.parquet'), halves, objects])
      expectSameFit(await fitLong(covariates), expected);
  });

  test('with no other feature, and in cross-validation', async () => {
    const bare = writeCsv(path('bare.csv'), rows, ['rowId', 'set', 'y']);
    const long = await crossValidate(bare, { ...basic, folds: 3, covariates: entriesFile });
    const expected = await crossValidate(wideFile, { ...basic, folds: 3, exclude: 'age,shift' });
    expectSameFit(long, expected);
    for (const [k, { mean }] of expected.cv.points.entries()) expect(long.cv.points[k].mean).toBeCloseTo(mean, 8);
  });

  test('where an entry has no value', async () => {
    const gaps = entries.slice(0, 9);
    const holed = wide.map((row) => ({
      ...row,
      ...Object.fromEntries(
        gaps.filter(({ rowId }) => rowId === row.rowId).map(({ covariateId }) => [covariateId, null]),
      ),
    }));
    const file = writeCsv(path('gaps.csv'), [
      ...gaps.map((entry) => ({ ...entry, covariateValue: 'NA' })),
      ...entries.slice(9),
    ]);
    const long = await fitLong(file);
    expectSameFit(long, await fitWide({}, writeWide(path('holed.csv'), holed)));
    expect(long.warnings.join()).toMatch(
      `Dropped ${new Set(gaps.map(({ rowId }) => rowId)).size} rows with a missing value (covariate 1002: `,
    );
    expect(await refusal(fitLong(file, { missing: 'error' }))).toMatch(/Covariate -?\d+ of rowId \d{19} has no value/);
  });
});

test('--features that names no covariate keeps them all', async () => {
  expect((await fitLong(entriesFile, { features: 'age' })).features).toEqual(['age', ...IDS]);
});

test('entries of unknown rows are counted, and a row with no rowId is dropped', async () => {
  const lost = entries.filter(({ rowId }) => rowId === rows[5].rowId).length;
  const strangers = [9, 7, 8].map((rowId) => ({ rowId, covariateId: IDS[3], covariateValue: 1 }));
  const model = await fitLong(
    [...entries, ...strangers],
    {},
    writeCsv(path('no-id.csv'), rows.with(5, { ...rows[5], rowId: '' })),
  );
  expect(model.warnings.join()).toContain(
    `Ignored ${lost + 3} of ${entries.length + 3} covariate entries, whose rowId is not in the data, such as 7.`,
  );
  expectSameFit(model, await fitWide({}, writeWide(path('less.csv'), wide.with(5, { ...wide[5], age: null }))));
});

describe('refuses', () => {
  const withEntry = (entry, options) => refusal(fitLong(writeCsv(path('bad.csv'), [...entries, entry]), options));
  const fresh = { rowId: rows[4].rowId, covariateId: 77, covariateValue: 1 };

  test('a repeated pair, even as a zero, in a dropped set or more often than there are rows', async () => {
    for (const entry of [entries[3], entries.find(({ rowId }) => rowId <= rows[3].rowId)]) {
      const pair = `rowId ${entry.rowId} and covariateId ${entry.covariateId}`;
      expect(await withEntry({ ...entry, covariateValue: 0 })).toContain(pair);
      expect(await refusal(fitLong([...entries, ...Array(600).fill(entry)]))).toContain(pair);
    }
  });

  test('a repeated rowId', async () => {
    const twice = writeCsv(path('twice.csv'), [...rows, { ...rows[8], set: 77 }]);
    expect(await refusal(fitLong(entriesFile, {}, twice))).toContain(`more than one row with rowId ${rows[8].rowId}`);
  });

  test.each([
    [{ covariateValue: 'Inf' }, /Covariate 77 of rowId \d+ has an infinite value/],
    [{ covariateValue: 'high' }, /line \d+.*"high"/],
    [{ covariateId: '' }, /line \d+: column "covariateId" has no value/],
    [{ rowId: '007' }, /"007".*no leading zeros/],
    [{ rowId: '1.5' }, /"1.5".*whole number/],
    [{ covariateId: 'x'.repeat(257) }, /line \d+.*more than 256 characters/],
    [{ covariateId: '1.23457E+11' }, /lost digits/],
    [{ rowId: '9223372036854775808' }, /beyond 64 bits/],
  ])('an entry with %j', async (change, message) => {
    expect(await withEntry({ ...fresh, ...change })).toMatch(message);
  });

  test('ids in floats that cannot hold them', async () => {
    for (const [type, id] of [
      ['double', 2 ** 53],
      ['float', 2 ** 24],
    ]) {
      await duck(`copy (select 1 rowId, ${id}::${type} covariateId, 1 covariateValue) to '${path('float.parquet')}'`);
      expect(await refusal(fitLong(path('float.parquet')))).toMatch(/row 1: column "covariateId".*64-bit integers/);
    }
  });

  test('tables and options that do not fit together', async () => {
    expect(await refusal(fitLong(entriesFile, {}, wideFile))).toContain('no column "rowId" in the data');
    expect(await refusal(fitLong(rowsFile))).toContain('no column "covariateId" in the --covariates');
    expect(await refusal(fitLong([{ ...fresh, rowId: 1 }]))).toContain('No rowId of the --covariates is in the data');
    expect(await refusal(fitLong(entriesFile, { features: '55' }))).toContain('No column or covariate matches "55"');
    expect(await refusal(fitLong(entriesFile, { exclude: '*' }))).toContain('No column or covariate is left');
    expect(await refusal(fitWide({ covariateNames: rowsFile }))).toContain('needs --covariates');
    const covariateNames = ['a', 'b'].map((covariateName) => ({ covariateId: 1002, covariateName }));
    expect(await refusal(fitLong(entriesFile, { covariateNames }))).toContain('1002 gets a second, different name');
  });
});

test("R's 1e+05 is the id 100000", async () => {
  const file = writeCsv(
    path('r.csv'),
    entries.map((entry) => (entry.covariateId === '1002' ? { ...entry, covariateId: '1e+05' } : entry)),
  );
  expect((await fitLong(file)).features).toContain('100000');
});

test('the cache notices changed covariates, and keeps no file of the join', async () => {
  const file = writeCsv(path('changing.csv'), entries.slice(20));
  const options = { cacheDir: path('cache') };
  await fitLong(file, options);
  expect((await fitLong(file, options)).reused.data).toBe(true);
  expectSameFit(await fitLong(writeCsv(file, entries), options), await fitWide());
  expectSameFit(await fitLong(entries.values(), options), await fitWide());
  expect(readdirSync(path('cache'), { recursive: true }).join()).not.toMatch(/entries|joined|places|sorting/);
});

test('the command shows readable names, and keeps them in the result', async () => {
  const names = writeCsv(path('names.csv'), [
    { covariateId: IDS[6], covariateName: 'aspirin' },
    { covariateId: 5, covariateName: 'other' },
  ]);
  const args = ['--set', 'set', '--outcome', 'y', '--lambda', 0.1, '--out', path('named')];
  const run = await clogitnet(['fit', rowsFile, ...args, '--covariates', entriesFile, '--covariate-names', names]);
  expect(run.stdout).toMatch(/aspirin +-?\d/);
  expect(
    await duck(`select feature, label from '${path('named', 'coefficients.parquet')}' where label <> feature`),
  ).toEqual([{ feature: IDS[6], label: 'aspirin' }]);
});
