import { rmSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { refusalOf } from '../support/sources.js';
import { temporaryPaths } from '../support/temporary.js';
import { idsOf, startWriter } from './files.js';
import { add, commit, metaData, protocol } from './write-delta.js';

const path = temporaryPaths();
const { run, write } = await startWriter();

describe('a table under --sql', () => {
  beforeAll(async () => {
    await run(`create table t as select range as id, 2019 + range // 4 as year, ['a', ' a', '', 'it''s', '03', null][range % 6 + 1] as s,
      date '2020-01-01' + range::int as day, timestamp '2020-01-01' + to_microseconds(range - 5) as seen from range(12)`);
    const columns = { id: 'long', year: 'long', s: 'string', day: 'date', seen: 'timestamp_ntz' };
    const years = ['2019', '2020', '2021'];
    for (const root of [path('whole/t'), path('part/t')]) {
      for (const year of years) await write(root, year, `select * exclude year from t where year = ${year}`);
      const adds = years.map((year) => add(year, { partitionValues: { year } }));
      commit(root, 0, [protocol('timestampNtz'), metaData(columns, { partitionColumns: ['year'] }), ...adds]);
    }
    rmSync(path('part/t/2019'));
  });
  const others = '(select unnest([0, 5, 20]) as id, 2020 as year) u';
  const expectSame = async (root, sql) => {
    const expected = (await (await run(sql)).getRows()).map(([id]) => Number(id));
    expect((await idsOf(path(root), { sql })) ?? [], sql).toEqual(expected);
  };

  it('opens no partition that the query rules out', async () => {
    expect(await refusalOf(path('part/t'), { sql: 'from t' })).toMatch(/2019/);
    for (const sql of [
      "select id from t where 2019 < YEAR and s in (' a', '', 'it''s') and id % 2 = 1",
      "select id from t where year between 2020 and 2021 and day <= date '2020-01-09' and seen > '2020-01-01'",
      `select id from ${others} left join t a using (id) where a.year in (2020, 2021)`,
      'with c as (from t where year = 1999) select count(*) as id from c',
    ])
      await expectSame('part/t', sql);
  });

  it('keeps every row that the query can use', async () => {
    for (const sql of [
      "select id from t where (year = 2020 or id = 0) and s <> 'a'",
      "select id from t where s < '3' and year > 2019.5 and day < '2020-01-08 12:00:00'::timestamp",
      'select id from t where year = 2020 and id - 4 in (select id from t) order by id',
      "select id from t where year = 2020 and id - 4 in (select id from query_table('t')) order by id",
      'select id from (select id, year + 1 as year from t) t where year = 2020',
      'select id from t a(year, id) where year = 3',
      `select id from t join ${others} using (id) where u.year = 2020 order by id`,
      `select u.id from t positional join ${others} where t.id = 1`,
      `select u.id from ${others} asof join t on u.id >= t.id where t.year = 2019 order by 1`,
    ])
      await expectSame('whole/t', sql);
  });
});
