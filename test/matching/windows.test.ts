import { writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { match } from '../../pipelines/index.js';
import { EntryWriter, readEntries } from '../../src/matching/entry-spill.js';
import { SpillFile } from '../../src/matching/spill-file.js';
import { duck } from '../support/duckdb.js';
import { temporaryPaths } from '../support/temporary.js';
import { EVENT_ROLES, matched, ROLES } from './support.js';

const at = temporaryPaths();

const CLOCKS = {
  numbers: { cohort: (n) => `(${n}) / 4`, length: (n) => n },
  dates: { cohort: (n) => `date '1969-12-01' + (${n})::int`, length: (n) => n },
  timestamps: {
    cohort: (n) => `timestamp '2004-10-01 00:00:00.000001' + to_hours(6 * (${n})::int)`,
    length: (n) => `to_days(${n})`,
  },
  'dates and timestamps': {
    cohort: (n) => `date '2020-01-01' + (${n})::int`,
    events: (n) => `timestamp '2020-01-01' + to_days((${n})::int) + to_microseconds((hash(i, 9) % 3)::int - 1)`,
    length: (n) => `to_days(${n})`,
  },
};

it.each(Object.entries(CLOCKS).flatMap(([name, clock]) => [false, true].map((spans) => [name, spans, clock])))(
  'windows equal a range join, with %s (spans: %s)',
  async (_, spans, { cohort, events = cohort, length }) => {
    await duck(`copy (select (i // 2)::int as id, ${cohort('i % 2 * 60')} as start, ${cohort('i % 2 * 60 + 60 - hash(i) % 3 * (hash(i, 1) % 20)')} as stop,
        hash(i, 2) % 5 = 0 as event from range(300) t(i)) to '${at('cohort.parquet')}';
      copy (select (hash(i) % 160)::bigint as id, ${events('hash(i, 1) % 120')} as day,
        case when i % 5 > 0 then ${events('hash(i, 1) % 120 + hash(i, 3) % 15')} end as until,
        ['E11.9', '007', '7', 'a_b', 'é', 'x' || i % 40][1 + (hash(i, 2) % 6)::int] as code from range(6000) t(i)) to '${at('events.parquet')}'`);
    const out = at('out');
    const found = await match(at('cohort.parquet'), {
      ...{ ...ROLES, ...EVENT_ROLES, out, controls: 6 },
      ...{ events: at('events.parquet'), eventEnd: spans ? 'until' : undefined, window: 'recent=0:3,old=5:12,1:8' },
    });
    const joined = [
      ['recent_', 0, 3],
      ['old_', 5, 12],
      ['', 1, 8],
    ].map(
      ([prefix, near, far]) => `select distinct rowId, '${prefix}' as w, '${prefix}' || code as covariateId
        from '${out}/members.parquet' join '${at('events.parquet')}' using (id)
        where day < index_time - ${length(near)} and ${spans ? 'coalesce(until, day)' : 'day'} >= index_time - ${length(far)}`,
    );
    const [check] = await duck(`create table theirs as ${joined.join(' union all ')};
      create table a as select rowId, covariateId, 1 from theirs; create table b as from '${out}/covariates.parquet';
      select (select count(*) from a)::int as entries,
        (select count(*) from ((from a except all from b) union all (from b except all from a)))::int as differing,
        (select count(*) from '${out}/sets.parquet' s where [n_codes_recent, n_codes_old, n_codes] <> (select
          [count(*) filter (w = 'recent_'), count(*) filter (w = 'old_'), count(*) filter (w = '')] from theirs t where t.rowId = s.rowId))::int as miscounted,
        (select count(*) from '${at('events.parquet')}' anti join '${at('cohort.parquet')}' using (id))::int as unknown,
        (select count(*) from '${out}/members.parquet' m anti join '${at('cohort.parquet')}' c
          on m.id = c.id and stop = index_time and event where "case" = 1)::int as misdated`);
    expect(check.entries).toBeGreaterThan(500);
    expect(check).toMatchObject({ differing: 0, miscounted: 0, misdated: 0 });
    expect(found.events).toMatchObject({ read: 6000, ofUnknownPeople: check.unknown, entries: check.entries });
    expect(found.washout).toBe(12);
  },
);

it('keeps ids, codes and columns as a text file has them, and counts what it leaves out', async () => {
  writeFileSync(
    at('people.csv'),
    'id,start,stop,event,zip,dose\n007,2020-01-01,2021-06-01,yes,01234,1.50\n7,2020-01-01,2022-01-01,no,99999,2\n9007199254740993,2020-01-01,2022-01-01,no,,\n',
  );
  const events = [
    '007,2021-05-31,250.10',
    '007,2021-06-01,1',
    '7,2020-06-01,250.1',
    '7,2020-05-31,2',
    '9007199254740993,2021-01-01,007',
    '9007199254740992,2021-01-01,3',
    ',2021-01-01,4',
    '7,,5',
    '7,2021-01-01,',
  ];
  writeFileSync(at('events.csv'), `id,day,code\n${events.join('\n')}\n`);
  const found = await matched(at('people.csv'), at('text'), { ...EVENT_ROLES, events: at('events.csv') });
  const entries = await duck(
    `select id, covariateId, zip, dose from '${at('text/covariates.parquet')}' join '${at('text/members.parquet')}' using (rowId)
      join '${at('text/sets.parquet')}' using (rowId) order by id`,
  );
  expect(entries.map(Object.values)).toEqual([
    ['007', '250.10', '01234', 1.5],
    ['7', '250.1', '99999', 2],
    ['9007199254740993', '007', null, null],
  ]);
  expect(found.columns).toEqual(['rowId', 'set', 'case', 'zip', 'dose', 'n_codes']);
  expect(found.events).toEqual({
    read: 9,
    ofUnknownPeople: 2,
    withoutTime: 1,
    withoutCode: 1,
    covariates: 3,
    entries: 3,
  });
});

it('sorts more entries than it holds at once, and a row that has more by itself', () => {
  const file = new SpillFile(at(), 'entries');
  const writer = new EntryWriter(file, 5000);
  for (let k = 0; k < 5_000_000; k++)
    writer.add(k % 2 ? 17 : (k >> 1) % 5000, k % 2 ? k % 7 : Math.floor(k / 10_000) % 3);
  writer.flush();
  const renumbering = Int32Array.of(6, 5, 4, 3, 2, 1, 0);
  const rows = Array.from(
    readEntries([{ file, runs: writer.runs, renumbering }], 5000, 7),
    ([row, of]) => `${row}:${of}`,
  );
  file.close();
  expect(rows).toEqual(Array.from({ length: 5000 }, (_, row) => `${row}:${row === 17 ? '0,1,2,3,' : ''}4,5,6`));
});
