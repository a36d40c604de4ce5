import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { shareData } from '../../connectors/shared-data.js';
import { withoutUrlSecrets } from '../../connectors/sql/query-text.js';
import { fit, infer, score } from '../../pipelines/index.js';
import { shown } from '../../pipelines/run/fields.js';
import { duck } from '../support/duckdb.js';
import { seeded } from '../support/random.js';
import { readData, refusalOf, valuesOf } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const fault = (name) => fileURLToPath(new URL(`../fixtures/faults/${name}`, import.meta.url));
const sql = 'select * from data';
const roles = { set: 'set_id', outcome: 'case', threads: 1 };

/** Each file from a query, in the format of its name. Returns the first folder. */
async function write(files) {
  const copies = Object.entries(files).map(([name, query]) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    return `copy (${query}) to '${path(name)}'`;
  });
  await duck(copies.join(';'));
  return path(Object.keys(files)[0].split('/')[0]);
}

async function estimates(data, options) {
  const { estimates } = await infer(data, { ...roles, ...options });
  return Object.fromEntries(estimates.map(({ feature, coefficient }) => [feature, coefficient]));
}

describe('a table under --sql', () => {
  it('keeps apart two names that differ in case, and refuses a query that names one', async () => {
    const data = fault('sql-letter-case.csv');
    expect(await estimates(data, { sql })).toEqual({ CD4: expect.closeTo(0.7231, 4), cd4: expect.closeTo(-0.544, 3) });
    expect(await refusalOf(data, { sql: 'select d.cd4 from data d' })).toMatch(/cannot tell.*"CD4" and "cd4"/);
    expect(await valuesOf([], { sql: 'select 1 as "X", 2 as x' })).toEqual({ X: [1], x: [2] });
  });

  it('types its partitions as without', async () => {
    const data = fault('sql-dose');
    expect((await estimates(data, { sql })).dose).toBeCloseTo(0.007872, 6);
    const options = { categorical: ['dose'] };
    expect(await valuesOf(data, { sql, ...options })).toEqual(await valuesOf(data, options));
  });

  it.each([3, 600])('has its %i partitions, and no folder above it as a column', async (count) => {
    const table = path('x=7', `run=${count}`, 'visits');
    mkdirSync(dirname(table), { recursive: true });
    await duck(`set threads = 1; copy (select i as x, nullif(i, 1) / 2 as dose, 'a/''' || i % 2 as site, date '2020-01-01' + (i % 2)::int as day
      from range(${count}) t(i)) to '${table}' (format parquet, partition_by (dose, site, day))`);
    const [{ values, kinds }, plain] = [await readData(table, { sql }), await readData(table)];
    expect(kinds).toEqual({ x: 'integer', dose: 'number', site: 'text', day: 'date' });
    expect(values).toEqual(plain.values);
  });

  it('names the file in which a column is text, and still takes it as a key', async () => {
    const data = fault('sql-mixed');
    await expect(estimates(data, { sql })).rejects.toThrow(/"z" of .*b.parquet holds text/);
    expect(await refusalOf(data, { sql: 'select z + 1 from data' })).toMatch(/"z" of .*b.parquet holds text/);
    expect((await readData(data, { sql: 'select z as w from data' })).warnings.join()).toMatch(
      /"z" as text.*b.parquet/,
    );
    expect(await valuesOf(data, { sql, as: 'exact' })).toEqual(await valuesOf(data, { as: 'exact' }));
  });

  it.each(['parquet', 'csv'])('fails on a column that one %s file lacks, if that is used', async (format) => {
    const data = await write({
      [`lacks-${format}/a.${format}`]: 'select 1 as x, 5 as z',
      [`lacks-${format}/b.${format}`]: 'select 2 as x',
    });
    for (const query of [
      sql,
      'select x from data where z is null',
      'select z as w from data',
      'select sum(z) z from data',
    ])
      expect(await refusalOf(data, { sql: query })).toMatch(/b\.\w+ has no column "z"/);
    expect(await valuesOf(data, { sql, columns: ['x'] })).toEqual({ x: [1, 2] });
    expect(await valuesOf(data, { sql: 'select x, 0 as z from data' })).toEqual({ x: [1, 2], z: [0, 0] });
  });

  it('fails on a column that a join or a file repeats, if that is used', async () => {
    const data = await write({ 'joined.parquet': 'select 1 as id, 2 as x, 3 as y' });
    const join = 'select a.*, b.x + 1 as x from data a join data b using (id)';
    expect(await refusalOf(data, { sql: join })).toMatch(/two columns named "x"/);
    expect(await valuesOf(data, { sql: join, columns: ['id', 'y'] })).toEqual({ id: [1], y: [3] });
    writeFileSync(path('twice.csv'), 'x,y,x\n1,2,3\n');
    expect(await refusalOf(path('twice.csv'), { sql })).toMatch(/twice.csv has two columns named "x"/);
    expect(await valuesOf(path('twice.csv'), { sql, columns: ['y'] })).toEqual({ y: [2] });
  });

  it('takes a key that a join repeats, and not its repeat for a feature', async () => {
    const data = fault('sql-dose');
    const keys = '(select distinct set_id::int as set_id from data where set_id > 5)';
    const join = `select * from data a left join ${keys} b on a.set_id = b.set_id`;
    const { x, z, dose } = await estimates(data);
    for (const exclude of [undefined, ['set_id_1']])
      expect(await estimates(data, { sql: join, exclude })).toEqual({
        x: expect.closeTo(x, 8),
        z: expect.closeTo(z, 8),
        dose: expect.closeTo(dose, 8),
      });
    const reversed = `select * from ${keys} b right join data a on a.set_id = b.set_id`;
    await expect(estimates(data, { sql: reversed })).rejects.toThrow(/two columns named "set_id" that differ/);
  });

  it('refuses rounded keys, from a stream too, and keeps codes as written', async () => {
    const rounded = fault('rounded-keys.csv');
    for (const data of [rounded, readFileSync(rounded)])
      await expect(estimates(data, { sql })).rejects.toThrow(
        /"set_id" has "1.2345\dE\+11", which may have lost digits/,
      );
    await expect(estimates(fault('float-keys.parquet'), { sql, set: 'set' })).rejects.toThrow(/lost digits/);
    const model = await fit(fault('codes.csv'), {
      ...roles,
      features: ['set_id'],
      set: undefined,
      family: 'binomial',
      lambda: [1],
    });
    writeFileSync(path('codes.csv'), 'set_id,icd9\n1,250.10\n2,401.90\n3,1.1\n4,1.10\n');
    const kept = async (sql) => {
      const { warnings } = await score(path('codes.csv'), { model, keep: ['icd9'], sql, out: path('kept.csv') });
      return [
        readFileSync(path('kept.csv'), 'utf8')
          .match(/^[\d.]+/gm)
          .join(' '),
        warnings.join(),
      ];
    };
    expect(await kept(sql)).toEqual(['250.10 401.90 1.1 1.10', '']);
    expect(await kept(`${sql} where icd9 < 300`)).toEqual([
      '250.10 1.1 1.1',
      expect.stringMatching(/takes 1.1 and 1.10 in column "icd9" for one number/),
    ]);
  });

  describe('with the values 1.1 and 1.10', () => {
    const { uniform: random } = seeded(3);
    const rows = Array.from({ length: 120 }, (_, k) => {
      const code = ['250.1', '250.10', '250.0', '250.00', '250'][Math.floor(5 * random())];
      return [`1.${1 + Math.floor(k / 4)}`, +(k % 4 === 0), random().toFixed(3), code].join();
    });
    const text = `set_id,case,x,code\n${rows.join('\n')}\n`;
    const data = () => {
      writeFileSync(path('spelled.csv'), text);
      return path('spelled.csv');
    };
    const same = (values) =>
      Object.fromEntries(Object.entries(values).map(([name, value]) => [name, expect.closeTo(value, 8)]));

    it.each([
      sql,
      'select * from data order by set_id',
      'select * from data join (select distinct set_id from data) using (set_id)',
    ])('keeps the sets apart in %s', async (sql) => {
      const expected = same(await estimates(data(), { categorical: ['set_id'] }));
      for (const given of [data(), Buffer.from(text)]) expect(await estimates(given, { sql })).toEqual(expected);
    });

    it.each(['set_id as s, code as c', "'a' || set_id as s, code::varchar as c"])('follows %s', async (list) => {
      const expected = Object.values(await estimates(data(), { categorical: ['code'] }));
      const options = { sql: `select "case", x, ${list} from data`, set: 's', categorical: ['c'] };
      expect(Object.values(await estimates(data(), options))).toEqual(
        expected.map((value) => expect.closeTo(value, 8)),
      );
    });

    it('says why such a key is no number', () =>
      expect(estimates(data(), { sql: `${sql} where set_id > 1` })).rejects.toThrow(/1.1 and 1.10.*::DOUBLE/));

    it('keeps the classes of an outcome apart', async () => {
      const options = { family: 'multinomial', set: undefined, outcome: 'code', features: ['x'] };
      const classes = async (sql) =>
        (await infer(data(), { ...roles, ...options, sql })).estimates.map((row) => row.class);
      expect(await classes(sql)).toEqual(await classes(undefined));
    });

    it('keeps them apart in a query that jobs share', async () => {
      const shared = shareData([data()], undefined, { keys: ['set_id'], categories: ['code'] });
      const options = { categorical: ['code'] };
      const found = await estimates(shared, { ...options, sql }).finally(shared.close);
      expect(found).toEqual(same(await estimates(data(), options)));
    });
  });

  it('has NaN as missing, and nested columns', async () => {
    const data = await write({ 'nan.parquet': "select unnest(['nan', '1']::double[]) as x, {a: 4} as s" });
    expect(await valuesOf(data, { sql: 'select x, s.a from data where x > 0' })).toEqual({ x: [1], a: [4] });
  });

  it('gives intervals in days, and refuses those that count months', async () => {
    const query = "select timestamp '2020-01-01' - timestamp '2020-03-01 06:00' as stay, interval 1 month as term";
    expect(await valuesOf([], { sql: query, columns: ['stay'] })).toEqual({ stay: [-60.25] });
    expect(await refusalOf([], { sql: query })).toMatch(/"term".*counts months/);
  });

  it('never passes off a column that was not copied as empty', async () => {
    const rows = [{ a: 1, b: 2 }];
    expect(await valuesOf(rows, { sql: 'select count(*) as n from data' })).toEqual({ n: [1] });
    expect(await refusalOf([{ a: 1, s: { b: 2 } }], { sql: 'select s.b from data' })).toMatch(/"s" is nested/);
    expect(await refusalOf(rows, { sql: 'select q + 1 from data t(p, q)' })).toMatch(/does not name/);
    expect(await valuesOf(rows, { sql: 'from data' })).toEqual({ a: [1], b: [2] });
    expect(await refusalOf(rows, { sql: 'select q from data t(p, q)' })).toMatch(/does not name/);
  });
});

describe("a URL's secrets in a query", () => {
  it.each([
    ["from 'https://ann:p w''d@host/a.csv?sig=SECRET' x", "from 'https://host/a.csv' x"],
    [
      "from read_csv(['s3://b/k?.csv', 's3://b/k?s3_secret_access_key=SECRET'])",
      "from read_csv(['s3://b/k?.csv', 's3://b/k'])",
    ],
    ['from "http://a:SECRET@h:80/x" -- see https://h/y?token=SECRET', 'from "http://h:80/x" -- see https://h/y'],
    ['from $$https://h/x?sig=SECRET$$', 'from $$https://h/x$$'],
    ["from postgres_scan('host=h password=SECRET', 'a', 'b')", "from postgres_scan('host=h password=', 'a', 'b')"],
  ])('are taken out of %s', (query, kept) => expect(withoutUrlSecrets(query)).toBe(kept));

  it('are in no file of a result, and in no error', async () => {
    const url = 'http://ann:SECRET@127.0.0.1:1/a.parquet?sig=SECRET';
    const out = path('result');
    await fit(fault('sql-dose'), { ...roles, out, lambda: [1], sql: `${sql} where '${url}' <> ''` });
    for (const name of readdirSync(out)) expect(readFileSync(`${out}/${name}`, 'latin1')).not.toContain('SECRET');
    expect(readFileSync(`${out}/model.json`, 'utf8')).toContain("where 'http://127.0.0.1:1/a.parquet' <> ''");
    expect(shown({ sql: `from '${url}'` })).not.toContain('SECRET');
    expect(await refusalOf([], { sql: `select '${url}'::int` })).toMatch(/^(?!.*SECRET).*127.0.0.1/);
  });
});
