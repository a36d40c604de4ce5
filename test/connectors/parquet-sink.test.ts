import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { createParquetSink } from '../../connectors/parquet/sink.js';
import { readSmallTable, writeSmallTable } from '../../connectors/parquet/small-table.js';
import { duck } from '../support/duckdb.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const dense = (...values) => ({ type: 'dense', values: Float64Array.from(values) });
const text = (...levels) => ({
  type: 'text',
  levels: levels.map(String),
  codes: Int32Array.from(levels, (v, k) => (v === null ? -1 : k)),
});

describe('the Parquet sink', () => {
  it('writes every kind as DuckDB reads it, with nulls', async () => {
    const kinds = ['number', 'integer', 'boolean', 'text', 'date', 'timestamp'];
    const sink = await createParquetSink(path('kinds.parquet'), [
      ...kinds.map((kind) => ({ name: kind[0] + kind[1], kind })),
      { name: 'flag', kind: 'integer', bits: 32 },
    ]);
    await sink.write([
      dense(-0, NaN),
      { type: 'integer', values: BigInt64Array.of(2n ** 63n - 1n, 0n), missing: Uint8Array.of(0, 1) },
      dense(1, NaN),
      text('é=1', null),
      text('2020-02-29', null),
      text('2020-02-29T01:02:03.000456Z', null),
      { type: 'sparse', length: 2, rows: Uint32Array.of(1), values: Float64Array.of(NaN) },
    ]);
    await sink.write([dense(5e-324), text('-7'), dense(0), dense(7), dense(-1), dense(1.5), dense(1)]);
    await sink.finish();
    const rows = await duck(`select * replace (da::text as da, ti::text as ti) from '${path('kinds.parquet')}'`);
    expect(rows.map(Object.values)).toEqual([
      [-0, 2n ** 63n - 1n, true, 'é=1', '2020-02-29', '2020-02-29 01:02:03.000456', 0],
      Array(7).fill(null),
      [5e-324, -7n, false, '7', '1969-12-31', '1970-01-01 00:00:00.0015', 1],
    ]);
  });

  it('keeps order and bits over writes of many sizes', async () => {
    const fields = [
      { name: 'x', kind: 'number' },
      { name: 'b', kind: 'boolean' },
    ];
    const sink = await createParquetSink(path('long.parquet'), fields, { rowGroupRows: 50_000 });
    const all = Float64Array.from({ length: 150_000 }, (_, k) => (k % 97 ? Math.sin(k) : NaN));
    let at = 0;
    for (const rows of [1, 0, 40_000, 20_000, 70_000, 19_999]) {
      const values = all.subarray(at, at + rows);
      await sink.write([
        { type: 'dense', values },
        { type: 'dense', values: Uint8Array.from(values, (v) => v > 0) },
      ]);
      at += rows;
    }
    await sink.finish();
    const rows = await duck(`from '${path('long.parquet')}'`);
    expect(rows.length).toBe(all.length);
    expect(rows.findIndex(({ x, b }, k) => !Object.is(x ?? NaN, all[k]) || b !== all[k] > 0)).toBe(-1);
  });

  it('writes long keys, text and sparse flags over several pages', async () => {
    const length = 140_001;
    const rows = Array.from({ length }, (_, k) => k);
    const ones = Uint32Array.from(rows.filter((k) => k % 211 === 0));
    const sink = await createParquetSink(path('pages.parquet'), [
      { name: 'k', kind: 'integer' },
      { name: 't', kind: 'text' },
      { name: 'f', kind: 'boolean' },
    ]);
    await sink.write([
      { type: 'integer', values: BigInt64Array.from(rows, BigInt) },
      { type: 'text', levels: rows.map((k) => `é${k}`), codes: Int32Array.from(rows, (k) => (k % 9 ? k >> 2 : -1)) },
      { type: 'sparse', length, rows: ones, values: new Uint8Array(ones.length).fill(1) },
    ]);
    await sink.finish();
    const right = `k = file_row_number and f = (k % 211 = 0) and t is not distinct from if(k % 9 > 0, 'é' || k // 4, null)`;
    const table = `read_parquet('${path('pages.parquet')}', file_row_number = true)`;
    expect(await duck(`select count(*)::int n from ${table} where ${right}`)).toEqual([{ n: length }]);
  });

  it('writes a valid file with no rows', async () => {
    await (await createParquetSink(path('none.parquet'), [{ name: 'x', kind: 'number' }])).finish();
    expect(await duck(`select count(x)::int n from '${path('none.parquet')}'`)).toEqual([{ n: 0 }]);
  });

  it.each([
    [{ kind: 'integer' }, text('007')],
    [{ kind: 'integer' }, text('9223372036854775808')],
    [{ kind: 'integer' }, dense(0.5)],
    [{ kind: 'integer', bits: 32 }, dense(2 ** 31)],
    [{ kind: 'boolean' }, dense(2)],
    [{ kind: 'number' }, text('high')],
  ])('refuses a value that %o would change, and keeps the earlier file', async (field, column) => {
    writeFileSync(path('kept.parquet'), 'earlier');
    const sink = await createParquetSink(path('kept.parquet'), [{ name: 'x', ...field }]);
    await expect(sink.write([column])).rejects.toThrow(/"x".*does not fit/);
    await sink.abort();
    expect(readFileSync(path('kept.parquet'), 'utf8')).toBe('earlier');
    expect(readdirSync(path()).filter((name) => name.startsWith('.'))).toEqual([]);
  });

  it('refuses two columns of one name', async () => {
    const field = { name: 'eta', kind: 'number' };
    await expect(createParquetSink(path('twice.parquet'), [field, field])).rejects.toThrow('two columns named "eta"');
    expect(existsSync(path('twice.parquet'))).toBe(false);
  });
});

it('writes small tables with lists, and reads them back', async () => {
  await writeSmallTable(path('small.parquet'), [
    { name: 'step', type: 'int32', values: [0, 1, 2] },
    { name: 'x', type: 'double', values: [0.1, NaN, Infinity] },
    { name: 'ok', type: 'boolean', values: [true, false, null] },
    { name: 'name', type: 'text', values: ['a', null, ''] },
    { name: 'q', type: 'doubles', values: [[1 / 3], [], Float64Array.from({ length: 20 }, (_, k) => k)] },
  ]);
  const expected = [
    { step: 0, x: 0.1, ok: true, name: 'a', q: [1 / 3] },
    { step: 1, x: null, ok: false, name: null, q: [] },
    { step: 2, x: Infinity, ok: null, name: '', q: Array.from({ length: 20 }, (_, k) => k) },
  ];
  expect(await duck(`from '${path('small.parquet')}'`)).toEqual(expected);
  expect(await readSmallTable(path('small.parquet'))).toEqual(expected);
});
