import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { crossValidate, InputError, match, report, run } from '../../pipelines/index.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { temporaryPaths } from '../support/temporary.js';
import { cohortRows, EVENT_ROLES, matched, ROLES } from './support.js';

const at = temporaryPaths();
const { cohort, events } = cohortRows(1500);
const FLAGS = ['--id', 'id', '--start', 'start', '--time', 'stop', '--outcome', 'event'];
const SHORT_PATH = { nlambda: 4, folds: 3 };

function saved(name, lines) {
  writeFileSync(at(name), `${lines.join('\n')}\n`);
  return at(name);
}
const csv = (name, rows) => saved(name, [Object.keys(rows[0]), ...rows.map(Object.values)]);

beforeAll(() => [csv('cohort.csv', cohort), csv('events.csv', events)]);

describe('the next command', () => {
  it('never fits what gives the case away, nor an id', async () => {
    const leaky = cohort.map((row) => ({
      ...row,
      stroke: row.event === 1,
      status: row.event ? ['MI', 'stroke'][row.id % 2] : ['died', 'moved', 'end'][row.id % 3],
      onset: row.event ? row.stop + (row.id % 3) : null,
      exit_year: 2000 + Math.floor(row.stop / 365),
      death: row.id % 4 ? null : row.stop,
      years: Math.round((row.stop - row.start) / 3.6525) / 100,
      record: `R${row.id}`,
      zip: `0${row.id % 40}`,
      entered: row.start,
    }));
    const found = await matched(leaky, at('leaky'), { ...EVENT_ROLES, events, window: '0:100' });
    const honest = ['age', 'sex', 'smoker', 'entered', 'n_codes'];
    expect(found.columns).toEqual(['rowId', 'set', 'case', ...Object.keys(leaky[0]).slice(4), 'n_codes']);
    const faultOf = (warning) => /"(.*)" so.*(?:from|like) ([^,.]*)/.exec(warning).slice(1).join(': ');
    expect(found.warnings.map(faultOf)).toEqual([
      'stroke: the outcome',
      'status: the outcome',
      'onset: the outcome',
      'exit_year: the time of exit',
      'death: the time of exit',
      'years: the length of follow-up',
      'record: an id',
      'zip: an id',
    ]);
    const places = [0, 0, 0, 0, 0];
    for (const set of found.sets) places[set.controls.filter(({ rowId }) => rowId < set.case.rowId).length]++;
    expect(Math.min(...places)).toBeGreaterThan(found.sets.length / 8);

    const [sets, fit] = [at('leaky/sets.parquet'), { set: 'set', outcome: 'case', threads: 1, ...SHORT_PATH }];
    const columnsOf = ({ features }) => features.map((name) => name.replace(/=.*/, ''));
    for (const [data, more] of [[sets], [sets, { features: '*' }], [sets, { sql: 'select * from sets' }]]) {
      const model = await crossValidate(data, { ...fit, ...more });
      expect(columnsOf(model)).toEqual(honest);
      expect(model.warnings).toEqual([expect.stringMatching(/marked by match.*: stroke, status, onset/)]);
    }
    const { features } = await crossValidate(sets, { ...fit, covariates: at('leaky/covariates.parquet') });
    expect(features).toContain('I10');
    for (const name of ['rowId', 'stroke', 'years']) expect(features).not.toContain(name);
    expect((await crossValidate(sets, { ...fit, features: 'age,Years' })).features).toEqual(['age', 'years']);

    await match(leaky, { ...ROLES, features: 'years,age', out: at('kept') });
    const kept = await crossValidate(at('kept/sets.parquet'), fit);
    expect([kept.features, kept.warnings]).toEqual([['age', 'years'], []]);

    await duck(`copy (select rowId, "set", "case", age from '${sets}') to '${at('converted.csv')}'`);
    const converted = await crossValidate(at('converted.csv'), fit);
    expect(converted.features).toEqual(['age']);
    expect(converted.warnings).toEqual([
      expect.stringContaining('an index of the rows: rowId.'),
      expect.stringContaining('lost its marks'),
    ]);
  });

  it('works where the cohort has columns named rowId, set and case', async () => {
    const rows = cohort.map(({ id, start, stop, event, age }) => ({
      id,
      start,
      stop,
      case: event,
      rowId: id,
      set: age,
    }));
    const found = await matched(rows, at('names'), { outcome: 'case' });
    expect(found.columns).toEqual(['rowId', 'set', 'case', 'cohort_rowId', 'cohort_set']);
    for (const row of found.rows) expect(Number(row.cohort_set)).toBe(cohort[row.id - 1].age);
    const model = await crossValidate(at('names/sets.parquet'), { set: 'set', outcome: 'case', ...SHORT_PATH });
    expect(model.features).toEqual(['cohort_set']);
  });

  it('keeps an exposure that every case has, and the period of spells cut at fixed times', async () => {
    const rows = Array.from({ length: 600 }, (_, k) => {
      const [id, period, event] = [k >> 1, k % 2, Number(k % 7 === 0)];
      const stop = 10 * period + 10 - event * (k % 5);
      return { id, start: 10 * period, stop, event, period, virus: event || Number(k % 3 === 0) };
    });
    expect((await match(rows, { ...ROLES, out: at('cut') })).warnings).toEqual([]);
  });
});

it('prints the attrition, and reports it with the cases beside the controls', async () => {
  const words = ['match', at('cohort.csv'), ...FLAGS, '--events', at('events.csv'), '--event-time', 'day'];
  const { status, stdout } = await clogitnet([
    ...words,
    '--event-code',
    'code',
    '--where',
    'id > 9',
    '--out',
    at('study'),
  ]);
  const people = cohort.filter(({ id }) => id > 9);
  const cases = people.filter(({ event }) => event);
  const counts = {
    People: '1,491',
    Cases: cases.length,
    'lost to the washout of 365': cases.filter(({ start, stop }) => stop - start <= 365).length,
    'lost with no controls': 0,
    'with too few controls': 0,
    'of unknown people': events.filter(({ id }) => id <= 9).length,
  };
  expect(status).toBe(0);
  const page = readFileSync((await report(at('study'))).page, 'utf8').replace(/(<[^>]*>)+/g, ' ');
  for (const [text, count] of Object.entries(counts))
    for (const shown of [stdout, page]) expect(shown).toMatch(new RegExp(`${text} +${count}\\s`));

  const [controls, ofCases] =
    await duck(`select avg(age) as age, stddev(age) as sd, sum(smoker)::int as smoker, count(*)::int as n,
      (count(*) filter (sex = 'F'))::int as women,
      (count(*) filter (rowId in (select rowId from '${at('study/covariates.parquet')}' where covariateId = 'I10')))::int as hypertensive
    from '${at('study/sets.parquet')}' group by "case" order by "case"`);
  const lines = await duck(`from '${at('study/characteristics.parquet')}'`);
  const line = (name, level = null) => lines.find((row) => row.name === name && row.level === level);
  expect(line('age').cases).toBeCloseTo(ofCases.age, 10);
  expect(line('age').controls_sd).toBeCloseTo(controls.sd, 10);
  const pooled = Math.sqrt((ofCases.sd ** 2 + controls.sd ** 2) / 2);
  expect(line('age').standardized_difference).toBeCloseTo((ofCases.age - controls.age) / pooled, 10);
  expect(line('sex', 'F')).toMatchObject({ cases: ofCases.women, controls: controls.women });
  expect(line('I10')).toMatchObject({ cases: ofCases.hypertensive, controls: controls.hypertensive });
  expect(page).toContain(
    `smoker ${ofCases.smoker} (${Number(((100 * ofCases.smoker) / ofCases.n).toFixed(1))}%) ${controls.smoker} (`,
  );
});

it('is a pipeline step whose study later steps take', async () => {
  const { threads, ...roles } = ROLES;
  await run({
    formatVersion: 1,
    threads,
    steps: [
      { name: 'people', run: 'read', data: at('cohort.csv') },
      { name: 'sets', run: 'match', ...roles, ...EVENT_ROLES, events: at('events.csv'), window: '0:100' },
      { name: 'model', run: 'cv', ...SHORT_PATH, out: at('model') },
      { name: 'page', run: 'report', from: ['model', 'sets'] },
    ],
  });
  const page = readFileSync(at('model/report.html'), 'utf8');
  for (const text of ['Attrition', 'Cases and controls', 'Cross-validation']) expect(page).toContain(text);
  expect(
    await duck(`from '${at('model/coefficients.parquet')}' where feature = 'I10' and coefficient > 0`),
  ).not.toEqual([]);
});

describe('bad input', () => {
  const HEAD = 'id,start,stop,event,x';
  const GOOD = ['1,0,500,1,1', '2,0,600,0,2'];
  const DATED = ['1,2020-01-01,2022-01-01,1,1', '2,2020-01-01,2023-01-01,0,2'];
  const withEvents = (rows, more) => ({ ...EVENT_ROLES, rows, ...more });
  const contents = () => readdirSync(at('earlier')).map((name) => [name, readFileSync(at('earlier', name), 'latin1')]);
  let earlier = [];
  beforeAll(async () => {
    await match(saved('good.csv', [HEAD, ...GOOD]), { ...ROLES, out: at('earlier') });
    earlier = contents();
  });

  it.each([
    [[...GOOD, '3,9,8,0,1'], {}, /line 4: the exit \("stop"\) is before the entry/],
    [[...GOOD, '', '3,0,1,0,1', '1,499,700,0,1'], {}, /line 6: this spell overlaps .*line 2\)/],
    [['9,0,1,0,0', ...GOOD, '9,0,1,0,0', GOOD[1]], { where: 'x > 0' }, /line [46]: this spell overlaps .*line [46]\)/],
    [[...GOOD, '3,0,,0,1'], {}, /line 4: column "stop" has no value/],
    [[...GOOD, '3,0,5,2,1'], {}, /line 4: in column "event", an outcome must be 0\/1/],
    [[...GOOD, '3,0,5,0,'], { exact: 'x', missing: 'error' }, /line 4: column "x" has no value to match on/],
    [['1,0,2022-01-01,1,1'], {}, /line 2: column "start" holds the number 0, but "stop" holds dates/],
    [[...DATED, '3,2020-01-01,19000,0,1'], {}, /line 4: column "stop" holds "19000"/],
    [[...GOOD, '3,0,2020-01-01,0,1'], {}, /line 4: column "stop" holds "2020-01-01"/],
    [DATED, withEvents(['1,5,a,6']), /events.*line 2: column "day" holds the number 5, but "stop" holds dates/],
    [GOOD, withEvents(['1,5,a,6', '9,5,a,4'], { eventEnd: 'end' }), /line 3: the event's end/],
    [GOOD, withEvents(['1,400,a,6'], { window: '-30:0' }), /looks forward/],
    [GOOD, withEvents(['1,400,a,6'], { window: '30:0' }), /holds no time/],
    [GOOD, withEvents(['1,400,a,6'], { window: '0:30,30:60' }), /a name of its own/],
    [GOOD, withEvents(['1,400,a,6'], { eventCode: 'dx' }), /events have no column "dx", which --event-code/],
    [GOOD, withEvents(['1,400,x,6']), /"x" is both a covariate and a column/],
    [
      GOOD,
      withEvents(['1,400,b_c,6', '1,400,c,6'], { window: 'a=0:200,a_b=0:300' }),
      /both give the covariate "a_b_c"/,
    ],
    [GOOD, { window: '0:30' }, /--window needs --events/],
    [GOOD, { washout: 500 }, /No case gets a set. Of 1 case: 1 within the --washout of 500/],
    [GOOD, { caliper: 'stop=5' }, /cannot be matched on "stop"/],
    [GOOD, { controls: 65_535 }, /--controls must be a whole number from 1 to 65534/],
    [
      [...Array.from({ length: 65_535 }, (_, k) => `${k},0,9,0,1`), 'a,0,5,1,1'],
      { controls: 'all' },
      /line 65537: this case's set would have 65,536 rows, and the limit is 65,535/,
    ],
  ])('%#: is refused, and leaves the earlier result', async (lines, { rows, ...options }, message) => {
    const events = rows && saved('bad-events.csv', ['id,day,code,end', ...rows]);
    const work = match(saved('bad.csv', [HEAD, ...lines]), { ...ROLES, ...options, events, out: at('earlier') });
    await expect(work).rejects.toThrow(InputError);
    await expect(work).rejects.toThrow(message);
    expect(contents()).toEqual(earlier);
  });

  it('a cohort that the budget cannot hold is refused before it has all been read', async () => {
    await duck(
      `copy (select i as id, 0 as start, 1 as stop, false as event from range(2000000) t(i)) to '${at('big.parquet')}'`,
    );
    const { status, stderr } = await clogitnet([
      'match',
      at('big.parquet'),
      ...FLAGS,
      '--memory',
      '256MB',
      '--out',
      at('no'),
    ]);
    expect(status).toBe(2);
    expect(stderr).toMatch(/The first 1,[\d,]+ spells of the cohort need at least \d+MB/);
  });
});
