import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { beforeAll, describe, expect, it } from 'vitest';
import { assess, createScoreStream, fit, infer, loadModel, run, score } from '../../pipelines/index.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { toCsv } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const { uniform } = seeded(1);
const dateOf = (days) => new Date(days * 86_400_000).toISOString().slice(0, 10);
const rows = Array.from({ length: 300 }, (_, k) => {
  const [days, level] = [19_000 + k, k % 3];
  const y = Number(uniform() < 0.1 + k / 600 + level / 8);
  return { y, state: y ? 'ill' : 'well', days, day: dateOf(days), level };
});
const BINOMIAL = { family: 'binomial', outcome: 'y', lambda: 0.001 };
let files = 0;

function csv(change = () => ({})) {
  const file = path(`${files++}.csv`);
  writeFileSync(file, toCsv(rows.map((row) => ({ ...row, ...change(row) }))));
  return file;
}

async function etasOf(data, model) {
  const out = path(`${files++}.parquet`);
  await score(data, { model, out });
  return (await duck(`from '${out}'`)).map(({ eta }) => eta);
}

describe('a model of dates', () => {
  const model = path('dated');
  const timed = ({ day }) => ({ day: `${day} 00:00:00` });
  beforeAll(() => fit(csv(), { ...BINOMIAL, features: 'day', out: model }));

  it('scores dates as days, in files and streams', async () => {
    const { day, '(Intercept)': intercept } = (await loadModel(model)).coefficients();
    const expected = rows.map(({ days }) => days * day + intercept);
    expect(await etasOf(csv(), model)).toEqual(expected);
    const given = [rows[0].day, new Date(rows[1].day), rows[2].days, 'NA'].map((day) => ({ day }));
    const streamed = await Readable.from(given).pipe(createScoreStream({ model })).toArray();
    expect(streamed.map(({ eta }) => eta)).toEqual([...expected.slice(0, 3), null]);
    expect(await etasOf([{ day: null }], model)).toEqual([null]);
  });

  it.each([
    ['timestamps', timed],
    ['plain numbers', ({ days }) => ({ day: days + 25_569 })],
  ])('refuses %s in their place', async (what, change) => {
    const message = `Column "day" holds ${what}, but the model was fitted on dates.`;
    await expect(etasOf(csv(change), model)).rejects.toThrow(message);
    await expect(assess(csv(change), { model })).rejects.toThrow(message);
    await expect(infer(csv(change), { model })).rejects.toThrow(message);
  });

  it('is not what numbers or timestamps give', async () => {
    const plain = await fit(csv(), { ...BINOMIAL, features: 'days' });
    await expect(etasOf([{ days: '2024-01-31' }], plain)).rejects.toThrow('was fitted on plain numbers');
    const precise = await fit(csv(timed), { ...BINOMIAL, features: 'day' });
    await expect(etasOf(csv(), precise)).rejects.toThrow('holds dates, but the model was fitted on timestamps');
  });

  it('needs one clock for the start and the stop of Cox', async () => {
    const options = { family: 'cox', outcome: 'y', start: 'day', time: 'end', features: 'level', lambda: 0.01 };
    const ending = (clock) => csv(({ days }) => ({ end: dateOf(days + 40) + clock }));
    expect((await fit(ending(''), options)).rowsUsed).toBe(300);
    await expect(fit(ending(' 00:00:00'), options)).rejects.toThrow('Give them one type');
  });
});

describe('levels', () => {
  const spelled = (levels) => csv(({ level }) => ({ level: levels[level] }));
  const fitOn = (levels, more) =>
    fit(spelled(levels), { ...BINOMIAL, features: 'level', categorical: 'level', ...more });

  it.each([
    [['0.5', '1.0', '2.0'], 'auto'],
    [['FALSE', 'TRUE', 'TRUE'], 'keep'],
  ])('such as %j are found again in the file of the fit', async (levels, levelCase) => {
    const model = await fitOn(levels, { levelCase });
    const coefficients = model.coefficients();
    const expected = rows.map(
      ({ level }) => (coefficients[`level=${levels[level]}`] ?? 0) + coefficients['(Intercept)'],
    );
    expect(await etasOf(spelled(levels), model)).toEqual(expected);
  });

  it.each([
    [['AA', 'AB', 'BB'], 'auto', 0],
    [['AA', 'AB', 'BB'], 'keep', 100],
    [['AA', 'Aa', 'BB'], 'auto', 100],
  ])('of %j under --level-case %s leave %i rows of bb unscored', async (levels, levelCase, unscored) => {
    const etas = await etasOf(spelled(levels.with(2, 'bb')), await fitOn(levels, { levelCase }));
    expect(etas.filter((eta) => eta === null)).toHaveLength(unscored);
  });
});

it('assesses an outcome that is coded another way', async () => {
  const model = await fit(csv(), { ...BINOMIAL, outcome: 'state', case: 'ill', features: 'level' });
  const { measures } = await assess(csv(), { model });
  expect(await assess(csv(), { model, outcome: 'y', case: 1 })).toMatchObject({ measures, warnings: [] });
});

it('keeps the set keys 1.1 and 1.10 apart when a pipeline copies the rows', async () => {
  const out = path('copy.parquet');
  const data = csv(({ level }) => ({ key: ['1.1', '1.10', '1.2'][level] }));
  const steps = [
    { name: 'rows', run: 'read', data, set: 'key' },
    { name: 'copy', run: 'write', out },
  ];
  await run({ formatVersion: 1, steps });
  expect(await duck(`select count(distinct key)::int as keys from '${out}'`)).toEqual([{ keys: 3 }]);
});

describe('an output', () => {
  const model = path('model');
  beforeAll(() => fit(csv(), { ...BINOMIAL, features: 'level', out: model }));

  it('never replaces the model', async () => {
    symlinkSync(model, path('latest'), 'junction');
    await expect(infer(csv(), { model: path('latest'), out: model })).rejects.toThrow('would be lost');
    await expect(score(csv(), { model, out: path('latest', 'path.parquet') })).rejects.toThrow('would be lost');
    for (let round = 0; round < 2; round++) await score(csv(), { model, out: path('model', 'scores.parquet') });
    expect((await loadModel(model)).rowsUsed).toBe(300);
  });

  it.each(['folder', 'folder/*.csv'])('never replaces a file in %s', async (name) => {
    const [data, out] = [path(name), path('folder', 'part.csv')];
    mkdirSync(path('folder'), { recursive: true });
    writeFileSync(out, toCsv(rows));
    await expect(score(data, { model, out })).rejects.toThrow('would be lost');
    const steps = [
      { name: 'rows', run: 'read', data },
      { name: 'copy', run: 'write', keep: 'y', out },
    ];
    await expect(run({ formatVersion: 1, steps })).rejects.toThrow('would be lost');
    expect(readFileSync(out, 'utf8')).toBe(toCsv(rows));
  });

  it("of assess --json names the family and the folder, as every command's does", async () => {
    const { stdout } = await clogitnet(['assess', csv(), '--model', model, '--out', path('assessed'), '--json']);
    expect(JSON.parse(stdout)).toMatchObject({ family: 'binomial', out: path('assessed') });
  });
});
