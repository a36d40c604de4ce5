import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { openSource } from '../../connectors/open-source.js';
import { crossValidate, fit, infer, score } from '../../pipelines/index.js';
import { keyReader } from '../../src/table/keys.js';
import { readKey } from '../../src/table/read-key.js';
import { fixturePath } from '../fixtures/load.js';
import { duck } from '../support/duckdb.js';
import { chunked, readData } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const fault = (name) => fixturePath(`faults/${name}`);
const LOST = /lost digits.*different ids may have become one/;

async function keysOf(data, options) {
  const source = await openSource(data, options);
  const keys = [];
  try {
    for await (const batch of source.batches(['k'])) {
      const read = keyReader(await readKey(batch, 'k', options?.readingVersion));
      for (let row = 0; row < batch.rows; row++) keys.push(read(row));
    }
  } finally {
    await source.close();
  }
  return keys;
}

const csv = (keys) =>
  chunked(
    `k;x\n${keys
      .split(' ')
      .map((key) => `${key};1\n`)
      .join('')}`,
  );
const json = (keys) =>
  chunked(
    keys
      .split(' ')
      .map((key) => `{"k":${key}}\n`)
      .join(''),
  );
const strings = (keys) => json(keys.replace(/\S+/g, '"$&"'));

describe.each(Object.entries({ csv, json, strings }))('in %s', (_, write) => {
  it.each([
    ['99999 1e+05 100000', '99999 100000 100000'],
    ['999999 1e+06', '999999 1000000'],
    ['1.23e+08 123000001', '123000000 123000001'],
    ['1.00E+05 7', '100000 7'],
    ['1.0E7 1.0000001E7', '10000000 10000001'],
    ['1.234567890120000000e+11', '123456789012'],
    ['9007199254740993 9007199254740992', '9007199254740993 9007199254740992'],
  ])('%s are %s', async (keys, expected) => expect((await keysOf(write(keys))).join(' ')).toBe(expected));

  it.each([
    '1.23457E+11 1.23458E+11',
    '99999999999 1E+11',
    '1.23457e+06 1.23458e+06',
    '1.23e+11',
    '1.2346e+08 1.23457e+08',
    '1.2345679E12',
    '1.2345678901234568e+18',
    '7 1234567890123456768.0',
  ])('%s are refused', (keys) => expect(keysOf(write(keys))).rejects.toThrow(LOST));
});

it('keeps ids that only look like numbers apart', async () => {
  const ids = '1E3 1000 007 7 1e5 100000 12E+3 1.10 1.1 250.00 250';
  expect((await keysOf(csv(ids))).join(' ')).toBe(ids);
  expect(await keysOf(csv('7 7.0 7.00'))).toEqual(['7', '7', '7']);
  expect(await keysOf(csv('7.00 1e+05 1.2E+11'), { readingVersion: 1 })).toEqual(['7.00', '1e+05', '1.2E+11']);
});

it("takes R's short keys wherever the column shows that it is not rounded", async () => {
  const files = ['1234567', '1.23e+08', '1.23457e+08'].map((key, k) => {
    writeFileSync(path(`part-${k}.csv`), `k,x\n${key},1\n`);
    return path(`part-${k}.csv`);
  });
  expect(await keysOf([files[1], files[0]])).toEqual(['123000000', '1234567']);
  expect(await keysOf(csv('1.23e+08 1234567'), { categorical: ['k'] })).toEqual(['123000000', '1234567']);
  await expect(keysOf(files)).rejects.toThrow(LOST);
  await expect(keysOf(csv('1234567 1.2345e+11 1.23457e+11'))).rejects.toThrow(LOST);
});

it.each([undefined, 'from data'])(
  "takes R's round keys with a warning where nothing tells, under the query %s",
  async (sql) => {
    const pairs = (keys) => chunked(`s,y,x\n${keys.map((key, k) => `${key},1,${k}\n${key},0,1.5\n`).join('')}`);
    const run = (keys) => fit(pairs(keys), { set: 's', outcome: 'y', lambda: 0.1, sql });
    expect((await run(['1e+06', '2e+06', '1.23e+08'])).warnings.join()).toMatch(/"s".*If they were rounded/);
    expect((await run(['1e+06', '2000001', '1.23e+08'])).warnings).toEqual([]);
  },
);

it("takes R's short row ids and covariate ids, as the first release did", async () => {
  const ids = ['1e+06', '1.23e+08', '4.5e+12', '1.2e+06', '7'];
  const run = async (spell) => {
    const data = chunked(`rowId,y\n${ids.map((id, k) => `${spell(id)},${k * k}\n`).join('')}`);
    const entries = ids.map((id, k) => `${spell(id)},${spell(ids[k % 3])},1\n`).join('');
    const covariates = chunked(`rowId,covariateId,covariateValue\n${entries}`);
    const model = await fit(data, { family: 'gaussian', outcome: 'y', lambda: 0.1, covariates });
    return [model.coefficients(), model.warnings];
  };
  expect(await run(String)).toEqual(await run(Number));
});

it('lets no query merge keys', async () => {
  const sql = 'select * from data';
  expect(await keysOf(csv('1e+05 100000'), { sql })).toEqual(['100000', '100000']);
  expect(await keysOf(csv('1E3 1000'), { sql, uses: { keys: ['k'] } })).toEqual(['1E3', '1000']);
  expect(await keysOf(csv('1.1 1.10 7.0'), { sql, uses: { keys: ['k'] } })).toEqual(['1.1', '1.10', '7']);
  expect(await keysOf(csv('1.1 1.10'), { sql, categorical: ['k'] })).toEqual(['1.1', '1.10']);
});

it('refuses floats that may have lost digits, and trims text', async () => {
  await expect(keysOf([{ k: 1 }, { k: 2 ** 53 }])).rejects.toThrow(LOST);
  await expect(keysOf(csv('1,23457E+11'))).rejects.toThrow(LOST);
  const stored = async (values, type) => {
    await duck(`COPY (SELECT unnest([${values}])::${type} AS k, 1 AS x) TO '${path('k.parquet')}'`);
    return keysOf(path('k.parquet'));
  };
  expect(await stored('16777215, 1', 'FLOAT')).toEqual(['16777215', '1']);
  expect(await stored('9007199254740991', 'DOUBLE')).toEqual(['9007199254740991']);
  expect(await stored("'a ', 'a', '1e+05'", 'VARCHAR')).toEqual(['a', 'a', '100000']);
  await expect(stored('1, 16777217', 'FLOAT')).rejects.toThrow(/row 2.*32-bit floats/);
  await expect(stored('-9007199254740993', 'DOUBLE')).rejects.toThrow(LOST);
});

it('warns of long ids that all end as a spreadsheet leaves them', async () => {
  const warnings = async (keys) => (await readData(csv(keys), { as: 'exact' })).warnings.join();
  expect(await warnings('123456789012345000 123456789012346000 123456789012347000')).toMatch(/"k".*rounded/);
  expect(await warnings('123456789012345000 123456789012346000 123456789012347001')).toBe('');
});

describe('every role', () => {
  const rounded = fault('rounded-keys.csv');
  const binomial = { family: 'binomial', outcome: 'case' };

  it.each(
    Object.entries({
      set: () => fit(rounded, { set: 'set_id', outcome: 'case' }),
      sql: () => fit(rounded, { set: 'set_id', outcome: 'case', sql: 'select * from data' }),
      doubles: () => fit(fault('float-keys.parquet'), { set: 'set', outcome: 'case' }),
      strata: () => fit(chunked('s,t,y,x\n1.2E+11,1,1,2\n'), { family: 'cox', set: 's', time: 't', outcome: 'y' }),
      cluster: () => infer(rounded, { ...binomial, cluster: 'set_id' }),
      fold: () => crossValidate(rounded, { ...binomial, foldColumn: 'set_id' }),
      rowId: () =>
        fit(chunked('rowId,case\n1.23457e+11,1\n1.23458e+11,0\n'), {
          ...binomial,
          covariates: [{ rowId: 1, covariateId: 1, covariateValue: 1 }],
        }),
      covariateId: () =>
        fit(
          [1, 0].map((y) => ({ rowId: y, case: y })),
          {
            ...binomial,
            covariates: chunked('rowId,covariateId,covariateValue\n1,1.23457e+11,1\n'),
          },
        ),
    }),
  )('%s refuses rounded keys', (_, run) => expect(run()).rejects.toThrow(LOST));

  it("joins R's 1e+05 to 100000, in a fit and in its scores", async () => {
    const files = ['cases', 'controls'].map((name) => readFileSync(fault(`exponent-key/${name}.csv`), 'utf8'));
    writeFileSync(path('plain.csv'), files[0].replace('1e+05', '100000') + files[1].replace(/.*\n/, ''));
    const options = { set: 'set_id', outcome: 'case', features: ['bmi'] };
    const [found, expected] = [await infer(fault('exponent-key'), options), await infer(path('plain.csv'), options)];
    expect(found.loglik).toBeCloseTo(expected.loglik, 10);
    expect(found.estimates[0].coefficient).toBeCloseTo(expected.estimates[0].coefficient, 10);

    await fit(path('plain.csv'), { ...options, lambda: 0.1, out: path('model') });
    await score(fault('exponent-key'), { model: path('model'), out: path('scores.parquet') });
    const [{ sets }] = await duck(`SELECT sum(probability) AS sets FROM '${path('scores.parquet')}'`);
    expect(sets).toBeCloseTo(40, 9);
    await expect(score(rounded, { model: path('model'), out: path('no.csv') })).rejects.toThrow(LOST);
  });
});
