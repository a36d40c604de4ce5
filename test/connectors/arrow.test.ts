import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { Table as OurTable } from 'apache-arrow';
import { describe, expect, it } from 'vitest';
import { openSource } from '../../connectors/open-source.js';
import { chunked, readData, refusalOf, valuesOf } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';

// The CommonJS build is another copy of every class, as a caller's own would be.
const arrow = createRequire(import.meta.url)('apache-arrow');
const path = temporaryPaths();
const fixture = (name) => fileURLToPath(new URL(`../fixtures/arrow/${name}`, import.meta.url));
const range = (length, value) => Array.from({ length }, (_, row) => value(row));

const ROWS = 21;
const gappy = (value) => range(ROWS, (row) => (row % 4 === 1 ? null : value(row)));
/** A type, the values that go in, and what each should read as. */
const COLUMNS = {
  half: [new arrow.Float16(), (row) => row / 4 - 1],
  single: [new arrow.Float32(), (row) => row / 8],
  double: [new arrow.Float64(), (row) => row / 7],
  tiny: [new arrow.Int8(), (row) => 0 - row],
  unsigned: [new arrow.Uint32(), (row) => 4e9 + row],
  long: [new arrow.Int64(), (row) => BigInt(-row - 1), Number],
  flag: [new arrow.Bool(), (row) => row % 3 === 0, Number],
  text: [new arrow.Utf8(), (row) => `é${row}`],
  large: [new arrow.LargeUtf8(), (row) => `l${row}`],
  view: [new arrow.Utf8View(), (row) => 'v'.repeat(row)],
  level: [new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8()), (row) => 'abc'[row % 3]],
  day: [new arrow.DateDay(), (row) => new Date(row * 864e5), (date) => date / 864e5],
  time: [new arrow.TimestampNanosecond(), (row) => 1000 * row],
};
const table = new arrow.Table({
  nested: arrow.vectorFromArray(range(ROWS, (row) => ({ a: [row], b: 'x' }))),
  ...Object.fromEntries(
    Object.entries(COLUMNS).map(([name, [type, value]]) => [name, arrow.vectorFromArray(gappy(value), type)]),
  ),
});
const expected = (start, end) =>
  Object.fromEntries(
    Object.entries(COLUMNS).map(([name, [, value, read = (same) => same]]) => [
      name,
      gappy((row) => read(value(row))).slice(start, end),
    ]),
  );

describe('Arrow objects', () => {
  it("reads another copy's tables, slices and record batches", async () => {
    expect(table.constructor).not.toBe(OurTable);
    expect(await valuesOf(table)).toEqual(expected());
    expect(await valuesOf(table.slice(3, 20).slice(2))).toEqual(expected(5, 20));
    const single = await readData(range(ROWS, (row) => table.batches[0].slice(row, row + 1)).values());
    expect(single).toMatchObject({ values: expected(), sizes: [ROWS], kinds: { nested: 'other' } });
  });

  it('loses no digit of ids and decimals', async () => {
    const decimals = Uint32Array.of(150, 0, 0, 0, -5, -1, -1, -1, 1000, 0, 0, 0);
    const exact = new arrow.Table({
      signed: arrow.makeVector(BigInt64Array.of(2n ** 53n + 1n, -1n, 0n)),
      unsigned: arrow.makeVector(BigUint64Array.of(2n ** 64n - 1n, 1n, 0n)),
      money: arrow.makeVector(arrow.makeData({ type: new arrow.Decimal(2, 20, 128), length: 3, data: decimals })),
    });
    for (const data of [exact, arrow.tableToIPC(exact)]) {
      expect(await valuesOf(data, { as: 'exact' })).toEqual({
        signed: ['9007199254740993', '-1', '0'],
        unsigned: ['18446744073709551615', '1', '0'],
        money: ['1.5', '-0.05', '10'],
      });
      expect((await valuesOf(data)).money).toEqual([1.5, -0.05, 10]);
    }
  });

  it('filters, and gives any flat column as text', async () => {
    const found = await valuesOf(table, { where: 'tiny = -3', as: 'text', columns: ['flag', 'day', 'time', 'long'] });
    expect(found).toEqual({ flag: ['true'], day: ['1970-01-04'], time: ['1970-01-01T00:00:03.000Z'], long: ['-4'] });
  });

  it('refuses nested columns in use, and a change of schema', async () => {
    expect(await refusalOf(table, { columns: ['nested'] })).toMatch(/"nested" is nested/);
    const [numbers, words] = [[1], ['a']].map((x) => arrow.tableFromArrays({ x }));
    expect(await refusalOf([numbers, words])).toMatch(/"x".*another type/);
  });
});

describe('Arrow IPC', () => {
  it.each(['stream', 'file'])('reads a %s from a path, gzipped, and in small chunks', async (form) => {
    const bytes = arrow.tableToIPC(table.concat(table), form);
    writeFileSync(path(form), bytes);
    writeFileSync(path(`${form}.arrow.gz`), gzipSync(bytes));
    const twice = Object.fromEntries(
      Object.entries(expected()).map(([name, values]) => [name, [...values, ...values]]),
    );
    for (const data of [path(form), path(`${form}.arrow.gz`), chunked(bytes, 13)]) {
      expect(await valuesOf(data)).toEqual(twice);
    }
  });

  it.each(['stream', 'file'])('refuses a %s that is cut anywhere', async (form) => {
    const bytes = arrow.tableToIPC(table.select(['double', 'level']), form);
    for (let length = 8; length < bytes.length; length += 4) {
      expect(await refusalOf(bytes.subarray(0, length), { columns: ['double'] })).toMatch(/cut off/);
    }
  });

  it('follows replaced dictionaries', async () => {
    const type = new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32());
    const batches = [
      ['a', 'b'],
      ['c', 'a'],
    ].flatMap((x) => new arrow.Table({ x: arrow.vectorFromArray(x, type) }).batches);
    const bytes = arrow.RecordBatchStreamWriter.writeAll(batches).toUint8Array(true);
    expect(await valuesOf(bytes)).toEqual({ x: ['a', 'b', 'c', 'a'] });
    expect(await refusalOf([bytes, bytes])).toMatch(/more data follow/);
  });

  // Written by Polars, from the formulas below.
  it.each(['polars-lz4.feather', 'polars-zstd.feather', 'polars-zstd.arrows'])('reads %s', async (name) => {
    expect(await valuesOf(fixture(name))).toMatchObject({
      x: range(300, (row) => (row % 7 ? row / 4 : null)),
      note: range(300, (row) => (row % 5 ? `${row % 2 ? 'é' : 'a note that is long '}${row}` : null)),
      site: range(300, (row) => 'abc'[row % 3]),
      flag: range(300, (row) => Number(row % 3 === 0)),
      day: range(300, (row) => row),
    });
    expect((await valuesOf(fixture(name), { as: 'exact' })).id).toEqual(
      range(300, (row) => `${2n ** 62n + BigInt(row)}`),
    );
  });

  // Written by apache-arrow, which declares wrong sizes, through `lz4 -BD -B4 -BX --content-size` and `zstd`.
  it.each(['linked-lz4.arrows', 'unsized-zstd.feather'])('reads %s', async (name) => {
    expect((await valuesOf(fixture(name))).x).toEqual(range(30_000, (row) => (row % 100) / 8));
  });

  it('reads a record batch too large to hold', async () => {
    const columns = range(36, (k) => [`x${k}`, new Float64Array(140_000).map((_, row) => row + k / 64)]);
    const source = await openSource(chunked(arrow.tableToIPC(arrow.tableFromArrays(Object.fromEntries(columns)))));
    let first = 0;
    for await (const batch of source.batches(columns.map(([name]) => name))) {
      expect(batch.rows).toBeLessThan(30_000);
      for (const [name, all] of columns) {
        expect((await batch.numbers(name)).values.every((value, row) => value === all[first + row])).toBe(true);
      }
      first += batch.rows;
    }
    expect(first).toBe(140_000);
  });

  it('joins files whose columns differ in order and numeric type', async () => {
    const write = (name, columns) => writeFileSync(path(name), arrow.tableToIPC(new arrow.Table(columns), 'file'));
    write('part-1.arrow', {
      x: arrow.makeVector(Int32Array.of(1)),
      t: arrow.vectorFromArray([null], new arrow.Null()),
    });
    write('part-2.arrow', { t: arrow.vectorFromArray(['b']), x: arrow.vectorFromArray([2.5]) });
    write('other.arrow', { t: arrow.vectorFromArray(['b']), x: arrow.vectorFromArray(['high']) });
    expect(await valuesOf(path('part-*.arrow'))).toEqual({ x: [1, 2.5], t: [null, 'b'] });
    expect(await refusalOf([path('part-2.arrow'), path('other.arrow')])).toMatch(/other\.arrow: column "x"/);
  });

  it('refuses sizes past the limits', async () => {
    expect(await refusalOf(Buffer.from('ffffffffffffff7f', 'hex'))).toMatch(/limit is 64 MB/);
    const bytes = readFileSync(fixture('linked-lz4.arrows'));
    bytes.writeBigInt64LE(2n ** 40n, bytes.indexOf('04224d18', 'hex') - 8);
    expect(await refusalOf(bytes)).toMatch(/limit is 1000 MB/);
  });
});
