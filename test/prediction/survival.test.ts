import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  assess,
  createScoreStream,
  crossValidate,
  fit,
  InputError,
  infer,
  report,
  score,
} from '../../pipelines/index.js';
import { fixture, folderOf } from '../fixtures/release/answers.js';
import { expectClose } from '../support/close.js';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();
const EXACT = { lambda: 0, tolerance: 1e-9 };
const SPELLS = { family: 'cox', start: 'entry', time: 'exit' };

async function scored(data, options) {
  const out = temporary('scores.jsonl');
  const { warnings } = await score(data, { ...options, out });
  return { warnings, rows: readFileSync(out, 'utf8').trim().split('\n').map(JSON.parse) };
}

describe('times that are dates', () => {
  const data = fixture('faults/cox-dates.csv');
  const fitted = () => fit(data, { ...SPELLS, ...EXACT, outcome: 'died', out: temporary('dates') });

  test('--times takes dates, as text or as a Date', async () => {
    await fitted();
    for (const times of ['2016-01-01', [new Date('2016-01-01')]]) {
      const { rows, warnings } = await scored(data, { model: temporary('dates'), times });
      expectClose(rows[0]['survival_2016-01-01'], 0.715293);
      expectClose(rows[1]['survival_2016-01-01'], 0.574464);
      expect(warnings).toEqual([]);
    }
    const { rows } = await scored(data, { model: folderOf('cox'), times: '2016-01-01' });
    expectClose(rows[0]['survival_2016-01-01'], 0.715293, 1e-5);
  });

  test('the report draws survival against dates', async () => {
    await fitted();
    const { plots } = await report(temporary('dates'));
    const plot = readFileSync(
      plots.find((file) => file.includes('survival')),
      'utf8',
    );
    expect(plot).toContain('>2016<');
    expect(plot).not.toContain('>1970<');
  });

  test('timestamps take dates too', async () => {
    const [names, ...lines] = readFileSync(data, 'utf8').trim().split('\n');
    const text = [names, ...lines.map((line) => line.replace(/\d{4}-\d\d-\d\d/g, '$&T06:00:00Z'))].join('\n');
    const model = await fit(Buffer.from(text), { ...SPELLS, ...EXACT, outcome: 'died' });
    const { rows } = await scored(data, { model, times: '2016-01-01T06:00:00Z' });
    expectClose(rows[0]['survival_2016-01-01T06:00:00Z'], 0.715293);
  });

  test('a time far from the events gets a warning, and a date needs a model of dates', async () => {
    const model = await fitted();
    expect((await scored(data, { model, times: 365 })).warnings.join()).toMatch(/365 is far outside.*days since 1970/);
    expect((await scored(data, { model, times: '2061-01-01' })).warnings.join()).toMatch(/far outside/);
    const years = fixture('faults/cox-year.csv');
    const plain = await fit(years, { family: 'cox', time: 't', outcome: 'y', lambda: 10 });
    expect((await scored(years, { model: plain, times: 365 })).warnings.join()).toMatch(/far outside/);
    expect((await scored(years, { model: plain, times: [0, 5, 10] })).warnings).toEqual([]);
    await expect(scored(years, { model: plain, times: '2016-01-01' })).rejects.toThrow(/plain numbers/);
    await expect(scored(data, { model, times: '2016-13-01' })).rejects.toThrow(InputError);
  });
});

describe('times that differ only by rounding', () => {
  test('are tied, as in survival', async () => {
    const { estimates } = await infer(fixture('faults/near-ties.csv'), { ...SPELLS, outcome: 'y' });
    expectClose(estimates[0].coefficient, -0.102271);
  });

  const { uniform, normal } = seeded(3);
  const tenths = Array.from({ length: 150 }, (_, k) => ({
    site: k % 3,
    x: normal(),
    y: +(uniform() < 0.7),
    entry: 500 + Math.floor(9 * uniform()),
    length: 1 + Math.floor(9 * uniform()),
  }));
  const withTimes = (times) => tenths.map(({ entry, length, ...row }) => ({ ...row, ...times(entry, length) }));
  const clean = withTimes((entry, length) => ({ entry, exit: entry + length }));

  test.each([
    ['ages', (entry, length) => ({ entry: entry / 10, exit: entry / 10 + length / 10 }), 50.9],
    ['tiny units', (entry, length) => ({ entry: entry * 1e-13, exit: entry * 1e-13 + length * 1e-13 }), 509e-13],
    [
      'seconds since 1970',
      (entry, length) => ({ entry: 1.6e9 + entry / 10, exit: 1.6e9 + entry / 10 + length / 10 }),
      1.6e9 + 50.9,
    ],
  ])('in %s, every result is that of whole numbers', async (_, times, time) => {
    const results = async (rows, at) => {
      const model = await crossValidate(rows, {
        ...SPELLS,
        set: 'site',
        ties: 'efron',
        outcome: 'y',
        lambda: [0.01],
        folds: 3,
      });
      const { measures } = await assess(rows, { model });
      const survival = (await scored(rows, { model, times: at })).rows.map((row) => row[`survival_${at}`]);
      return [model.coefficients().x, model.cv.points[0].mean, measures.deviance, measures.concordance, ...survival];
    };
    const expected = await results(clean, 509);
    for (const [k, value] of (await results(withTimes(times), time)).entries()) expectClose(value, expected[k], 1e-10);
  });

  test('a spell of no length is refused', async () => {
    const rows = [...clean, { ...clean[0], entry: 0.3, exit: 0.1 + 0.2 }];
    await expect(fit(rows, { ...SPELLS, outcome: 'y' })).rejects.toThrow(/differ only by rounding/);
  });
});

describe('predictions that overflow', () => {
  const data = fixture('faults/cox-year.csv');

  test('a relative risk gets a warning, and --center gives it against the mean row', async () => {
    const model = await fit(data, { family: 'cox', time: 't', outcome: 'y', ...EXACT });
    expect((await scored(data, { model })).warnings.join()).toMatch(/8 rows.*Infinity.*--center/);
    const { rows, warnings } = await scored(data, { model, center: true });
    expectClose(rows[0].predicted, 0.304679);
    expect(warnings).toEqual([]);
    const stream = createScoreStream({ model });
    await stream.end({ year: -2015 }).toArray();
    expect(stream.warnings.join()).toMatch(/1 row.*--center/);
  });

  test.each([
    ['poisson', 'log', 1e5],
    ['poisson', 'identity', -100],
    ['binomial', 'log', 100],
  ])('so does an impossible mean of %s with the %s link', async (family, link, x) => {
    const rows = Array.from({ length: 60 }, (_, k) => ({ x: k % 2, y: +(k % 10 < 2 || k % 10 === 3) }));
    const model = await fit(rows, { family, link, outcome: 'y', ...EXACT });
    expect((await scored(rows, { model })).warnings).toEqual([]);
    expect((await scored([{ x }, { x: 1 }], { model })).warnings.join()).toMatch(/mean of 1 row/);
    await expect(scored(rows, { model, center: true })).rejects.toThrow(/--center applies only/);
  });
});

test('a model of dates takes no column of floats, unless it is empty', async () => {
  const text = (seen) => Buffer.from(`seen,y\n${[1, 2, 3, 4].map((k) => `${seen(k)},${k * k}\n`).join('')}`);
  const model = await fit(
    text((k) => `2020-01-0${k}`),
    { family: 'gaussian', outcome: 'y', lambda: 0 },
  );
  const floats = text((k) => 43831.5 + k);
  for (const job of [() => scored(floats, { model }), () => assess(floats, { model }), () => infer(floats, { model })])
    await expect(job()).rejects.toThrow(/holds plain numbers, but the model was fitted on dates/);
  const stream = createScoreStream({ model });
  await stream.end({ seen: 43831.5 }).toArray();
  expect(stream.warnings.join()).toMatch(/taken as days since 1970/);
  expect(
    (
      await scored(
        text(() => ''),
        { model },
      )
    ).rows.map(({ eta }) => eta),
  ).toEqual([null, null, null, null]);
});
