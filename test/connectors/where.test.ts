import { DuckDBInstance } from '@duckdb/node-api';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openParquet } from '../../connectors/parquet/source.js';
import { compileFilter } from '../../connectors/where/condition.js';
import { filterSource } from '../../connectors/where/filter-source.js';
import { InputError } from '../../src/errors.js';
import { parquetColumns, sourceColumns } from '../support/parquet.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const database = await (await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' })).connect();
afterAll(() => database.closeSync());

// Sorted columns and many small files, so that most conditions let the statistics rule something out.
beforeAll(() =>
  database.run(`create table t as select i as id, i // 40 as part, case when i < 100 then ['a b', 'é'][i // 20 % 2 + 1] end as site,
    case when i % 7 > 0 and i // 20 <> 1 then i // 10 end::int as n, (i % 9)::int as m, 9007199254740990 + i // 3 as big,
    18446744073709551500::ubigint + (i - 10 + 10 * (i < 10)::int)::ubigint as huge, case when i % 5 > 0 then i / 8 - 3 end as x,
    (i / 10)::decimal(5, 1) as price, case when i % 11 > 0 then ['it''s', 'z', '～', '😀'][i // 30 + 1] end as "the ""word""",
    case when i % 13 > 0 then i > 70 end as ok, i % 50 = 0 as rare, date '2020-01-01' + i::int as day,
    timestamp '2020-01-01' + to_microseconds(i * 500) as time from range(120) r(i);
    copy t to '${path('data')}' (format parquet, partition_by (part, site)); copy t to '${path('whole.parquet')}'`),
);

const LITERALS = {
  part: ['0', '1', '1.5', '2', '-1'],
  site: ["'a b'", "'é'", "'b'"],
  n: ['0', '4', '5', '7.5', '11', 'm', "'3'"],
  big: ['9007199254740992', '9007199254740993', '9007199254741003', '0'],
  huge: ['18446744073709551501', '18446744073709551560', '5'],
  x: ['-3', '0', '2.125', '1e1', '.5', 'n'],
  price: ['0.3', '4.1', '7.9', '8'],
  '"the ""word"""': ["'it''s'", "'z'", "'～'", "'😀'", "''", 'site'],
  OK: ['true', 'FALSE', 'rare'],
  day: ["'2020-01-20'", "date '2020-02-29'", "'2020-04-29'"],
  time: ["'2020-01-01 00:00:00.0095'", "timestamp '2020-01-01T00:00:00.03'", "'2020-01-01'"],
};

const test = fc.constantFrom(...Object.entries(LITERALS)).chain(([column, literals]) => {
  const value = fc.constantFrom(...literals, ...literals, 'null');
  const sign = fc.constantFrom('=', '==', '<>', '!=', '<', '<=', '>', '>=');
  const not = fc.constantFrom('', 'not');
  return fc.oneof(
    fc.tuple(sign, value).map(([s, v]) => `${column} ${s} ${v}`),
    fc.tuple(sign, value).map(([s, v]) => `${v} ${s} ${column}`),
    fc.tuple(not, fc.array(value, { minLength: 1, maxLength: 3 })).map(([n, list]) => `${column} ${n} IN (${list})`),
    fc.tuple(not, value, value).map(([n, low, high]) => `${column} ${n} between ${low} and ${high}`),
    not.map((n) => `${column} is ${n} null`),
    fc.constantFrom('ok', 'rare', '1 = 1'),
  );
});

const { condition } = fc.letrec((tie) => ({
  condition: fc.oneof(
    { maxDepth: 3 },
    test,
    tie('condition').map((inner) => `NOT (${inner})`),
    fc
      .tuple(tie('condition'), fc.constantFrom('and', 'OR', 'and not'), tie('condition'))
      .map((parts) => parts.join(' ')),
  ),
}));

it('keeps the rows that DuckDB keeps, with and without skipping', () =>
  fc.assert(
    fc.asyncProperty(condition, async (where) => {
      const rows = await database.runAndReadAll(`select id::int from t where ${where} order by id`);
      const expected = rows.getRowsJS().flat();
      const skipping = await parquetColumns(path('data'), { where, names: ['id'] });
      expect(skipping.id.sort((a, b) => a - b)).toEqual(expected);
      const filtered = filterSource(await openParquet(path('whole.parquet')), where);
      expect((await sourceColumns(filtered, 'numbers', ['id'])).id).toEqual(expected);
    }),
    { seed: 1, numRuns: 150 },
  ));

it.each(['numbers', 'text', 'exact'])('keeps the same rows of every column, read as %s', async (how) => {
  const whole = await parquetColumns(path('whole.parquet'), { how });
  const kept = await parquetColumns(path('whole.parquet'), { how, where: 'm = 5 or m = 0' });
  for (const name of Object.keys(whole))
    expect(kept[name]).toEqual(whole[name].filter((_, i) => i % 9 === 5 || i % 9 === 0));
});

it("names the file's own row in messages", async () => {
  const source = await openParquet(path('whole.parquet'), { where: 'id >= 100' });
  const places = [];
  for await (const batch of source.batches([])) places.push(batch.locate(1));
  await source.close();
  expect(places).toEqual([`${path('whole.parquet')}, row 102`]);
});

it.each([
  ['part = 1', 2],
  ["not (part < 2 or site = 'é')", 1],
  ['site is null', 1],
  ['big = 9007199254741004', 1],
  ['x > 9.4', 1],
  ["day < '2020-01-21'", 1],
  ['n in (0, 11)', 2],
  ['n is not null', 5],
  ['"the ""word""" = \'😀\'', 2],
  ['part = 9', 0],
])('skips the row groups that %s rules out', async (where, left) => {
  expect((await (await openParquet(path('data'), { where })).splits()).length).toBe(left);
});

describe('a faulty expression', () => {
  const fields = Object.entries({ age: 'integer', sex: 'text', day: 'date', tags: 'other' }).map(([name, kind]) => ({
    name,
    kind,
  }));

  it.each(
    [
      ['agee > 1', 'Did you mean "age"?'],
      ['age >', 'a column or a value at its end'],
      ['', 'a column or a value at its end'],
      ['age > 1; drop table t', 'at character 8'],
      ['age + 1 > 2', 'at character 5'],
      ["sex = 'f", 'closing quote'],
      ['sex = "f"', "write 'f'"],
      ['sex = true', "Write 'true' in single quotes"],
      ['sex', 'needs a comparison'],
      ["age = 'old'", 'Compare it with a number'],
      ["day = '2021-02-30'", 'Write a date'],
      ['day > 2021', 'Write a date'],
      ['day = age', 'cannot compare'],
      ['tags is null', 'nested'],
      ['('.repeat(5000), 'nested more than 100 deep'],
      ['1'.repeat(1_000_001), 'longer than'],
    ].map(([where, message]) => [message, where]),
  )('is refused with "%s"', (message, where) => {
    expect(() => compileFilter(where, fields)).toThrow(message);
  });

  it('never throws anything but an InputError', () => {
    const piece = fc.constantFrom(
      ...`age sex day ( ) , ' " = < not in is null and or between date 1 1e999 - . é 'a' true`.split(' '),
    );
    const outcomes = new Set();
    for (const pieces of fc.sample(fc.array(piece, { maxLength: 7 }), { seed: 2, numRuns: 3000 })) {
      try {
        outcomes.add(compileFilter(pieces.join(' '), fields).constructor);
      } catch (error) {
        outcomes.add(error.constructor);
      }
    }
    expect(outcomes).toEqual(new Set([Object, InputError]));
  });
});
