import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import * as arrow from 'apache-arrow';
import { beforeAll, describe, expect, it } from 'vitest';
import { openSource } from '../../connectors/open-source.js';
import { fit, infer, score } from '../../pipelines/index.js';
import { duck } from '../support/duckdb.js';
import { readData, refusalOf, valuesOf } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const fixture = (name) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));
const roles = { set: 'set_id', outcome: 'case', threads: 1 };
const WITH_AND_WITHOUT_SQL = [undefined, 'select * from data'];

it("takes intervals and Arrow's binary columns for features only on request", async () => {
  const data = fixture('faults/sql-letter-case.csv');
  const { set_id, case: cases, CD4: x } = await valuesOf(data);
  const blobs = x.map((_, row) => Uint8Array.of(row % 2));
  const plain = { set_id: Float64Array.from(set_id), case: Float64Array.from(cases), x: Float64Array.from(x) };
  const table = arrow
    .tableFromArrays(plain)
    .assign(new arrow.Table({ extra: arrow.vectorFromArray(blobs, new arrow.Binary()) }));
  const query = (table) => `select set_id, "case", x, to_months(set_id::int) as extra from ${table}`;
  await duck(
    `copy (${query(`read_csv('${data}', header = true, names = [set_id, "case", x, z])`)}) to '${path('months.parquet')}'`,
  );
  for (const [given, sql] of [[table], [path('months.parquet')], [table, query('data')]]) {
    const { estimates, warnings } = await infer(given, { ...roles, sql });
    expect(estimates.map(({ feature }) => feature)).toEqual(['x']);
    expect(warnings.join()).toMatch(/Left out as intervals.*: extra\./);
  }
  expect((await infer(table, { ...roles, features: ['x', 'extra'] })).estimates).toHaveLength(2);
});

describe('a study written by pyarrow, pandas and polars', () => {
  const plain = fixture('writers/plain.json');
  const files = readdirSync(fixture('writers')).filter((name) => /^(pyarrow|pandas|polars)/.test(name));
  const options = { ...roles, exclude: ['i'], lambda: [0.5] };
  let [numbers, keys, coefficients] = [{}, {}, {}];

  beforeAll(async () => {
    numbers = await valuesOf(plain);
    // JSON holds these long integers as strings.
    numbers.i = numbers.i.map(Number);
    keys = await valuesOf(plain, { as: 'exact', columns: ['set_id', 'i', 'seen'] });
    coefficients = (await fit(plain, options)).coefficients();
    expect(coefficients).toHaveProperty('stay');
  });

  it.each(files)('gives the values and the fit of its plain copy in %s', async (name) => {
    const file = fixture(`writers/${name}`);
    for (const sql of WITH_AND_WITHOUT_SQL) {
      expect(await valuesOf(file, { sql })).toMatchObject(numbers);
      expect(await valuesOf(file, { sql, as: 'exact' })).toMatchObject(keys);
      // This one holds its text as binary, and its durations as intervals.
      const features = name === 'pyarrow.arrows' ? ['*'] : undefined;
      const model = await fit(file, { ...options, features, sql });
      expect(model.coefficients()).toEqual(coefficients);
      const index = name.includes('named') ? 'patient' : '__index_level_0__';
      expect(model.warnings.join().includes(index)).toBe(name.startsWith('pandas'));
      expect(model.warnings.join().includes('stored as categories: stage')).toBe(name.startsWith('pandas'));
    }
  });

  it('has its index and durations in an Arrow table in memory too', async () => {
    const table = arrow.tableFromIPC(readFileSync(fixture('writers/pyarrow.arrow')));
    expect(await valuesOf(table)).toEqual(numbers);
    table.schema.metadata.set('pandas', '{"index_columns": ["i"], "attributes": {"a": NaN}}');
    expect((await fit(table, { ...options, exclude: undefined })).coefficients()).toEqual(coefficients);
  });

  it('uses an index that --features names', async () => {
    const model = await fit(fixture('writers/pandas-named-index.parquet'), { ...roles, features: ['patient', 'x'] });
    expect(model.features).toEqual(['patient', 'x']);
  });

  it('filters durations in days', async () => {
    const { stay } = await valuesOf(fixture('writers/pyarrow-v2.parquet'), { where: 'stay < 100' });
    expect(stay).toEqual(numbers.stay.filter((days) => days !== null && days < 100));
  });
});

it('counts a duration in days, and for a model of the first release in its own unit', async () => {
  const data = fixture('faults/duration.parquet');
  const model = await fit(data, { family: 'cox', time: 't', outcome: 'y', lambda: [0], threads: 1 });
  await score(data, { model, times: [365], out: path('survival.csv') });
  const survival = Object.values(await valuesOf(path('survival.csv'))).at(-1);
  expect(survival.slice(0, 2)).toEqual([expect.closeTo(0.645326, 6), expect.closeTo(0.753671, 6)]);
  for (const sql of WITH_AND_WITHOUT_SQL)
    expect((await valuesOf(data, { sql, readingVersion: 1 })).t[0]).toBe(1147 * 86_400);
  const { warnings } = await readData(fixture('writers/polars.arrow'), { readingVersion: 1 });
  expect(warnings.join()).toMatch(/"stay" was read in days/);
});

it('takes a UUID in Arrow as a key', async () => {
  const { estimates } = await infer(fixture('faults/uuid.arrow'), roles);
  expect(estimates[0]).toMatchObject({ feature: 'x', coefficient: expect.closeTo(0.7231, 4) });
});

it.each(WITH_AND_WITHOUT_SQL)('decompresses version 2 pages that are flagged as plain (%s)', async (sql) => {
  expect((await valuesOf(fixture('faults/v2-flag.parquet'), { sql })).x).toEqual([1, 2, 3, 4, 5, 6]);
});

describe('a column of nulls takes the type that it has in other files', () => {
  it.each(WITH_AND_WITHOUT_SQL)('in Parquet (%s)', async (sql) => {
    const { kinds, values } = await readData(fixture('faults/null-part'), { sql });
    expect(kinds.smoking).toBe('text');
    expect(values.smoking).toEqual(expect.arrayContaining([null, 'current']));
    const [text, number, date] = ['text', 'number', 'date'].map((name) => path(`${name}.parquet`));
    await duck(`copy (select null::text as a, null::text as b) to '${text}'; copy (select 1.5 as a, null::int as b) to '${number}';
      copy (select null::date as a, date '1970-01-03' as b) to '${date}'`);
    expect(await readData([text, number, date], { sql })).toMatchObject({
      kinds: { a: 'number', b: 'date' },
      values: { a: [null, 1.5, null], b: [null, null, 2] },
    });
  });

  it('in Arrow, where a true conflict names its file', async () => {
    const [nulls, text, number] = [
      [null, new arrow.Float64()],
      ['a', new arrow.Utf8()],
      [2, new arrow.Float64()],
    ].map(([value, type], k) => {
      writeFileSync(path(`${k}.arrow`), arrow.tableToIPC(new arrow.Table({ x: arrow.vectorFromArray([value], type) })));
      return path(`${k}.arrow`);
    });
    expect(await valuesOf([nulls, text])).toEqual({ x: [null, 'a'] });
    expect(await valuesOf([text, nulls])).toEqual({ x: ['a', null] });
    expect(await refusalOf([text, number])).toMatch(/1.arrow: column "x" holds text/);
  });
});

describe('score --keep', () => {
  const [source, keep] = [path('times.parquet'), ['seen', 'valid_to', 'nanos', 'early']];
  const asText = (file) =>
    duck(`set TimeZone = 'Asia/Kolkata'; select ${keep.map((name) => `${name}::text as ${name}`)} from ${file}`);
  let model = null;

  beforeAll(async () => {
    await duck(`copy (select *, timestamp_ns '2020-01-01 00:00:00.123456789' as nanos,
      timestamptz '0001-01-01 00:00:00.000001+00' as early from '${fixture('faults/timestamps.parquet')}') to '${source}'`);
    model = await fit(source, { ...roles, features: ['bmi'], lambda: [0.1] });
  });

  const kept = async (data, out, sql) => {
    await score(data, { model, keep: [...keep, 'bmi'], out: path(out), sql });
    return path(out);
  };

  it.each(WITH_AND_WITHOUT_SQL)(
    'keeps the zone and every digit of timestamps, by way of Arrow too (%s)',
    async (sql) => {
      const expected = await asText(`'${source}'`);
      expect(expected[0]).toMatchObject({ seen: '2020-03-01 15:30:00+05:30', valid_to: '9999-12-31 23:59:59.999999' });
      expect(await asText(`'${await kept(source, 'direct.parquet', sql)}'`)).toEqual(expected);
      const between = await kept(source, 'between.arrow', sql);
      expect(await asText(`'${await kept(between, 'again.parquet', sql)}'`)).toEqual(expected);
    },
  );

  it.each(['csv', 'jsonl'])('writes them in full to %s, with a Z only on instants', async (format) => {
    const text = readFileSync(await kept(source, `kept.${format}`), 'utf8');
    expect(text.match(/\d{4}-\d\d-\d\dT[\d:.]+Z?/g).slice(0, 4)).toEqual([
      '2020-03-01T10:00:00.000Z',
      '9999-12-31T23:59:59.999999',
      '2020-01-01T00:00:00.123456789',
      '0001-01-01T00:00:00.000001Z',
    ]);
  });
});

it('refuses Arrow string views that stand for far more text than the file holds', async () => {
  const [rows, bytes] = [1000, 2 ** 20];
  const views = new Int32Array(4 * rows).map((_, k) => [bytes, 0, 0, 0][k % 4]);
  const data = arrow.makeData({
    type: new arrow.Utf8View(),
    length: rows,
    views: new Uint8Array(views.buffer),
    variadicBuffers: [new Uint8Array(bytes)],
  });
  expect(await refusalOf(arrow.tableToIPC(new arrow.Table({ x: new arrow.Vector([data]) })))).toMatch(
    /string views add up/,
  );
});

it('spills Arrow under --cache-dir', async () => {
  const cacheDir = path('cache');
  mkdirSync(cacheDir);
  const bytes = arrow.tableToIPC(arrow.tableFromArrays({ x: new Float64Array(4_300_000) }), 'file');
  // Once for the gzipped file, and once for its one record batch.
  const source = await openSource(gzipSync(bytes, { level: 1 }), { cacheDir });
  for await (const _ of source.batches(['x'])) {
    expect(readdirSync(cacheDir)).toHaveLength(2);
    break;
  }
  await source.close();
  expect(readdirSync(cacheDir)).toEqual([]);
});
