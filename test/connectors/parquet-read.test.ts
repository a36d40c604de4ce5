import { readdirSync } from 'node:fs';
import { parquetWriteFile } from 'hyparquet-writer';
import parquetjs from 'parquetjs-lite';
import { describe, expect, it } from 'vitest';
import { openParquet } from '../../connectors/parquet/source.js';
import { createSplitReader } from '../../connectors/parquet/split-reader.js';
import { MAX_BATCH_ROWS } from '../../src/table/source.js';
import { duck } from '../support/duckdb.js';
import { parquetColumns, plainValues } from '../support/parquet.js';
import { lacksShared, sharedPath } from '../support/shared.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();

/** Through text, because DuckDB's own cast of a wide decimal rounds twice. */
const AS_NUMBER = {
  number: (c) => `case when typeof(${c}) like 'DECIMAL%' then ${c}::text::double else ${c}::double end`,
  integer: (c) => `${c}::text::double`,
  boolean: (c) => `${c}::double`,
  date: (c) => `(${c} - date '1970-01-01')::double`,
  timestamp: (c) => `(epoch_us(${c})::text || 'e-3')::double`,
  text: (c) => `${c}::text`,
};

function expectSame(actual, expected, label) {
  expect(actual.length, label).toBe(expected.length);
  const row = actual.findIndex((value, k) => !Object.is(value, expected[k]));
  expect({ row, value: actual[row] }, label).toEqual({ row: -1, value: expected[row] });
}

async function expectAsDuckDb(file) {
  const source = await openParquet(file);
  const fields = source.fields.filter(({ kind }) => kind !== 'other');
  await source.close();
  const integers = fields.filter(({ kind }) => kind === 'integer' || kind === 'boolean').map(({ name }) => name);
  const checks = [
    [await parquetColumns(file), fields.map(({ name, kind }) => [name, AS_NUMBER[kind](`"${name}"`)])],
    [await parquetColumns(file, { how: 'text', names: integers }), integers.map((name) => [name, `"${name}"::text`])],
    [
      await parquetColumns(file, { how: 'exact', names: integers }),
      integers.map((name) => [name, `"${name}"::hugeint::text`]),
    ],
  ];
  for (const [actual, columns] of checks.filter(([, columns]) => columns.length > 0)) {
    const lists = columns.map(([name, sql]) => `list(${sql} order by file_row_number) as "${name}"`);
    const [expected] = await duck(
      `select ${lists} from read_parquet('${file}', binary_as_string = true, file_row_number = true)`,
    );
    for (const [name] of columns)
      expectSame(
        actual[name],
        expected[name].map((v) => (Number.isNaN(v) ? null : v)),
        name,
      );
  }
  return fields;
}

describe.skipIf(lacksShared)('the Apache test files', () => {
  const file = (name) => sharedPath(`parquet/${name}.parquet`);
  const beyondDuckDb = /hadoop_lz4|int96_from_spark|list_columns/;
  const names = lacksShared ? [] : readdirSync(sharedPath('parquet')).filter((name) => name.endsWith('.parquet'));

  it.each(names.filter((name) => !beyondDuckDb.test(name)))('reads %s as DuckDB does', async (name) => {
    expect((await expectAsDuckDb(sharedPath(`parquet/${name}`))).length).toBeGreaterThan(0);
  });

  it("reads Hadoop's LZ4 as the same table in raw LZ4", async () => {
    expect(await parquetColumns(file('hadoop_lz4_compressed'))).toEqual(
      await parquetColumns(file('lz4_raw_compressed')),
    );
  });

  it("reads Spark's INT96 times, the one that overflowed too", async () => {
    expect((await parquetColumns(file('int96_from_spark'), { how: 'text' })).a).toEqual([
      '2024-01-01T20:34:56.123456Z',
      '2024-01-01T01:00:00.000Z',
      '9999-12-31T03:00:00.000Z',
      '2024-12-30T23:00:00.000Z',
      null,
      '+290000-12-30T23:00:00.000Z',
    ]);
  });

  it('refuses a list only when it is read', async () => {
    expect(await parquetColumns(file('list_columns'))).toEqual({});
    await expect(parquetColumns(file('list_columns'), { names: ['int64_list'] })).rejects.toThrow(
      /"int64_list".*nested/,
    );
  });
});

describe('files from DuckDB', () => {
  const types = `select {'a': i, 'b': [i]} as nested, i % 3 = 0 as flag, (i % 200 - 100)::tinyint as i8, (i * 7919)::int as i32,
    9223372036854775807 - i * 1000003 as i64, (4294967295 - i)::uinteger as u32, 18446744073709551615::ubigint - i as u64,
    [i, 2] as list, (i / 7)::float as f32, sin(i) as f64, (i % 5) / 4 as few, ((i - 500) / 7)::decimal(8, 3) as d8,
    (i * 1e9 / 7)::decimal(18, 4) as d18, ((500 - i) * 1e20 / 7)::decimal(38, 10) as d38, (i::hugeint << 70)::decimal(38, 0) as key,
    date '1969-01-01' + i::int as day, make_timestamp(i * 123456789012 - 1000000000) as us, make_timestamp(i * 1000000)::timestamp_ms as ms,
    'é' || i as word, ['a', '', 'ccc'][i % 3 + 1] as level, md5(i::text)::uuid as id, null::double as nothing from range(1100) t(i)`;

  it.each([
    ['snappy', 'v1'],
    ['uncompressed', 'v2'],
    ['gzip', 'v1'],
    ['zstd', 'v2'],
    ['brotli', 'v1'],
    ['lz4_raw', 'v1'],
  ])('reads every type under %s, %s, with and without nulls', async (codec, version) => {
    const file = path(`${codec}.parquet`);
    await duck(`create table t as ${types}; copy (from t union all select case when i32 % 3 < 2 then columns(*) end from t)
      to '${file}' (compression ${codec}, parquet_version ${version}, row_group_size 2048)`);
    expect((await expectAsDuckDb(file)).length).toBe(20);
  });

  it('gives decimals, dates and binary keys as text with nothing lost', async () => {
    await duck(`copy (select -0.050::decimal(9, 3) a, 12345678901234567890.123::decimal(30, 3) b, date '0001-02-03' c,
      '1969-12-31 23:59:59.999999999'::timestamp_ns d, '\\xFF\\x00'::blob e, time '01:02:03' f) to '${path('text.parquet')}'`);
    expect(await parquetColumns(path('text.parquet'), { how: 'text' })).toEqual({
      a: ['-0.05'],
      b: ['12345678901234567890.123'],
      c: ['0001-02-03'],
      d: ['1969-12-31T23:59:59.999999999Z'],
      e: ['\\xff00'],
    });
    expect((await parquetColumns(path('text.parquet'), { how: 'exact' })).b).toEqual(['12345678901234567890.123']);
  });

  it.each(['', ', dictionary_size_limit 0'])('decodes rare flags to sparse columns%s', async (options) => {
    const file = path(`flags${options.length}.parquet`);
    await duck(`copy (select hash(i) % 200 = 0 as b, (hash(i) % 200 = 0)::tinyint as t, (i % 97 = 0)::bigint * (i % 5 + 1) as first,
      case when i % 301 = 7 then -i / 3 else 0 end as d, (i % 90 = 89)::float as f, 0 as zero, (i > 4000)::int as late,
      case when i <> 5 then (i = 9)::int end as gap from range(5003) t(i)) to '${file}' (format parquet${options})`);
    await expectAsDuckDb(file);
    const source = await openParquet(file);
    const names = source.fields.map(({ name }) => name);
    const sparse = [];
    for await (const batch of source.batches(names)) {
      for (const name of names) if ((await batch.numbers(name)).type === 'sparse') sparse.push(name);
    }
    await source.close();
    expect(sparse).toEqual(['b', 't', 'first', 'd', 'f', 'zero']);
  });
});

it.each([false, true])('reads what parquetjs-lite writes, with version 2 pages %s', async (useDataPageV2) => {
  const schema = new parquetjs.ParquetSchema({
    name: { type: 'UTF8', compression: 'SNAPPY' },
    tags: { type: 'UTF8', repeated: true },
    count: { type: 'INT64', optional: true, compression: 'GZIP' },
    price: { type: 'DOUBLE', optional: true },
    when: { type: 'TIMESTAMP_MILLIS' },
    ok: { type: 'BOOLEAN' },
  });
  const rows = Array.from({ length: 300 }, (_, k) => ({
    name: `n${k % 7}`,
    tags: ['a', 'b'],
    count: k % 5 ? k : null,
    price: k < 100 ? null : k / 3,
    when: 1e12 + k,
    ok: k % 3 === 0,
  }));
  const file = path(`parquetjs-${useDataPageV2}.parquet`);
  const writer = await parquetjs.ParquetWriter.openFile(schema, file, {
    useDataPageV2,
    pageSize: 64,
    rowGroupSize: 128,
  });
  for (const row of rows) await writer.appendRow({ ...row, when: new Date(row.when) });
  await writer.close();
  const column = (name) => [name, rows.map((row) => (name === 'ok' ? Number(row.ok) : row[name]))];
  expect(await parquetColumns(file)).toEqual(Object.fromEntries(['name', 'count', 'price', 'when', 'ok'].map(column)));
  expect((await parquetColumns(file, { where: 'count > 8 and count < 12' })).count).toEqual([9, 11]);
});

describe('a row group larger than a batch', () => {
  it.each(['snappy', 'uncompressed'])('is read in parts from one large %s page', async (codec) => {
    const file = path(`page-${codec}.parquet`);
    await duck(`copy (select i * 3 as a, if(i % 7 > 0 and i // 100000 <> 1, i / 8, null) as b from range(500000) t(i))
      to '${file}' (compression ${codec}, row_group_size 500000)`);
    const splits = await (await openParquet(file)).splits();
    const reader = createSplitReader();
    for (const index of [2, 0, 3, 1]) {
      const batch = await reader.read(splits[index], []);
      const rows = Array.from({ length: 125_000 }, (_, k) => 125_000 * index + k);
      expectSame(
        await plainValues(batch, 'a', 'numbers'),
        rows.map((i) => 3 * i),
        'a',
      );
      expectSame(
        await plainValues(batch, 'b', 'numbers'),
        rows.map((i) => (i % 7 && (i < 1e5 || i >= 2e5) ? i / 8 : null)),
        'b',
      );
    }
    await reader.close();
  });

  const rows = 2 * MAX_BATCH_ROWS + 11;
  const gappy = (value) => Array.from({ length: rows }, (_, k) => (k % 11 === 3 ? null : value(k)));
  const rare = Array.from({ length: rows }, (_, k) => Number(k % 211 === 0));
  const columnData = [
    { name: 'plain', type: 'DOUBLE', encoding: 'PLAIN', data: gappy((k) => k / 3) },
    { name: 'split', type: 'FLOAT', encoding: 'BYTE_STREAM_SPLIT', data: gappy((k) => k / 4) },
    { name: 'delta', type: 'INT32', encoding: 'DELTA_BINARY_PACKED', data: gappy((k) => k * (k % 7)) },
    { name: 'prefix', type: 'STRING', encoding: 'DELTA_BYTE_ARRAY', data: gappy((k) => `s${k >> 2}`) },
    { name: 'word', type: 'STRING', encoding: 'PLAIN', data: gappy((k) => `s${k % 5000}`) },
    { name: 'level', type: 'STRING', data: gappy((k) => `s${k % 5}`) },
    { name: 'rare', type: 'INT32', data: rare },
    { name: 'fills', type: 'INT32', encoding: 'PLAIN', data: rare.map((flag, k) => (k % 90_000 > 60_000 ? k : flag)) },
    { name: 'flag', type: 'BOOLEAN', encoding: 'PLAIN', data: rare.map(Boolean) },
  ];

  it('becomes splits that give the same rows in any order, from plain JSON', async () => {
    parquetWriteFile({ filename: path('large.parquet'), columnData, rowGroupSize: rows, pageSize: 100_000 });
    const source = await openParquet(path('large.parquet'));
    const splits = JSON.parse(JSON.stringify(await source.splits()));
    expect(splits.map((split) => split.rows <= MAX_BATCH_ROWS)).toEqual([true, true, true]);
    const reader = createSplitReader();
    for (const index of [1, 2, 0, 2]) {
      const first = splits.slice(0, index).reduce((sum, split) => sum + split.rows, 0);
      const batch = await reader.read(splits[index], []);
      expect(batch.locate(0)).toBe(`${path('large.parquet')}, row ${first + 1}`);
      for (const { name, type, data } of columnData) {
        const expected = data.slice(first, first + batch.rows).map((v) => (type === 'BOOLEAN' ? Number(v) : v));
        expectSame(await plainValues(batch, name, type === 'STRING' ? 'text' : 'numbers'), expected, name);
      }
    }
    await reader.close();
  });
});
