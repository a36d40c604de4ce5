import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import {
  assess,
  createScoreStream,
  crossValidate,
  fit,
  infer,
  loadInference,
  run,
  score,
  stability,
} from '../../pipelines/index.js';
import { makeStudy, writeCsv } from '../covariates/study.js';
import { expectClose, expectSameCoefficients } from '../support/close.js';
import { duck } from '../support/duckdb.js';
import { seeded, shuffled } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';
import { answers, nameFromR, ROLES, rows, scored, studyFile } from './study.js';

const path = temporaryPaths();
const exact = { lambda: 0, tolerance: 1e-11, threads: 1 };
const manifestOf = (folder) => JSON.parse(readFileSync(path(folder, 'model.json'), 'utf8'));
const etaOf = async (data, options) =>
  (await scored(data, options, path('scores.parquet'))).scores.map(({ eta }) => eta);

test.each(answers)('$family with $terms is as in R', async ({ family, terms, names, coefficients }) => {
  const model = await fit(studyFile, { ...ROLES[family], ...exact, terms });
  const expected = Object.fromEntries(names.map((name, k) => [nameFromR(name), coefficients[k]]));
  expect(Object.keys(model.coefficients()).sort()).toEqual(Object.keys(expected).sort());
  expectSameCoefficients(model.coefficients(), expected);
});

test('--features adds main effects, which decide how a product is coded', async () => {
  const featuresOf = async (terms, features?) =>
    (await fit(rows, { ...ROLES.clogit, nlambda: 1, terms, features })).features;
  expect(await featuresOf('drug:sex')).toEqual(['drug:sex=F', 'drug:sex=M']);
  expect(await featuresOf('~ drug:SEX + sex:drug', 'drug')).toEqual(['drug', 'drug:sex=M']);
  expect(await featuresOf('rcs(age, 3) + age:sex', 'age,bmi')).toEqual(['bmi', 'rcs(age)1', 'rcs(age)2', 'age:sex=M']);
});

describe('a model with every kind of term', async () => {
  const terms = 'site * sex + drug:rcs(age, 4) + log(dose) + cut(bmi, 22, 25, 30)';
  const options = { ...ROLES.binomial, terms, reference: 'site=North,bmi=23', lambda: 0.002, threads: 1 };
  const model = await fit(studyFile, { ...options, out: path('model') });

  test('sets levels and bands against their references', () => {
    expect(model.features.filter((name) => /^(site|bmi)/.test(name))).toEqual([
      ...['site=east', 'site=west', 'bmi=(-Inf,22)', 'bmi=[25,30)', 'bmi=[30,Inf)'],
      ...['site=east:sex=M', 'site=west:sex=M'],
    ]);
  });

  test.each(['csv', 'parquet'])('scores raw columns from %s to its own likelihood', async (format) => {
    const file = path(`raw.${format}`);
    await duck(`copy (from '${studyFile}') to '${file}'`);
    const eta = await etaOf(file, { model: path('model'), keep: 'site,age' });
    const loglik = rows.reduce((sum, { event }, k) => sum + event * eta[k] - Math.log1p(Math.exp(eta[k])), 0);
    expectClose(loglik, model.path[0].loglik, 1e-12);
    const streamed = await Readable.from(rows.slice(0, 20)).pipe(createScoreStream({ model })).toArray();
    expect(streamed.map((row) => row.eta)).toEqual(eta.slice(0, 20));
  });

  test('assess and infer keep its knots and levels on other rows', async () => {
    const some = rows.filter(({ age, site }) => age < 60 && site !== 'east');
    const eta = await etaOf(some, { model });
    const deviance = some.reduce((sum, { event }, k) => sum - 2 * (event * eta[k] - Math.log1p(Math.exp(eta[k]))), 0);
    const { measures } = await assess(some, { model });
    expectClose(measures.deviance, deviance / some.length, 1e-12);

    const spline = await fit(rows, { ...ROLES.binomial, ...exact, terms: 'rcs(age, 3)', out: path('spline') });
    const { knots } = manifestOf('spline').coding[0].parts[0].transform;
    const given = await infer(some, { ...ROLES.binomial, terms: `rcs(age, ${knots})` });
    expect((await infer(some, { model: spline })).estimates).toEqual(given.estimates);
    await expect(infer(some, { model: spline, terms: 'age' })).rejects.toThrow('--terms would change the features');
  });

  test('gives no score for an unseen level or band, and refuses the log of 0', async () => {
    const narrow = await fit(rows, { ...ROLES.binomial, ...exact, terms: 'drug:site + cut(bmi, 25, 90) + log(dose)' });
    const odd = [rows[0], { ...rows[0], site: 'south' }, { ...rows[0], bmi: 95 }, { ...rows[0], dose: null }];
    const { scores, warnings } = await scored(odd, { model: narrow }, path('odd.parquet'));
    expect(scores.map(({ eta }) => eta === null)).toEqual([false, true, true, true]);
    expect(warnings.join()).toMatch(/1 row with a missing value.*2 rows with a level unseen/);
    await expect(assess([...rows, odd[1]], { model: narrow })).rejects.toThrow('"south", which the model never saw');
    await expect(assess([...rows, odd[2]], { model: narrow })).rejects.toThrow(
      '95, in a band, which the model never saw',
    );
    await expect(etaOf([rows[0], { ...rows[0], dose: 0 }], { model: narrow })).rejects.toThrow(
      /"dose" has 0 at item 2/,
    );
  });

  test('is the same in any order of rows and files, on any threads, and from the cache', async () => {
    const mixed = shuffled(rows, seeded(1).uniform);
    const files = [0, 1, 2].map((k) => writeCsv(path(`part-${k}.csv`), mixed.slice(150 * k, 150 * k + 150)));
    await fit(files, { ...options, out: path('mixed') });
    expect(manifestOf('mixed').coding).toEqual(manifestOf('model').coding);
    const cached = { ...options, threads: 2, cacheDir: path('cache') };
    for (const data of [false, true]) {
      const again = await fit(studyFile, cached);
      expect([again.reused.data, again.coefficients()]).toEqual([data, model.coefficients()]);
    }
    expect((await fit(studyFile, { ...cached, reference: 'site=west' })).features).toContain('site=north:sex=M');
  });

  test('works in cv, stability and the multinomial', async () => {
    const { lambda, ...rest } = options;
    expect((await crossValidate(rows, { ...rest, nlambda: 5, folds: 3 })).features).toEqual(model.features);
    const { features } = await stability(rows, { ...rest, nlambda: 5, subsamples: 4 });
    expect(features.map(({ feature }) => feature).sort()).toEqual([...model.features].sort());
    const classes = { family: 'multinomial', outcome: 'site', lambda: 0.003 };
    const byHand = rows.map((row) => ({ ...row, both: row.drug * row.age }));
    const expected = await scored(
      byHand,
      { model: await fit(byHand, { ...classes, features: 'drug,age,both' }) },
      path('a.parquet'),
    );
    const { scores } = await scored(
      rows,
      { model: await fit(rows, { ...classes, terms: 'drug * age' }) },
      path('b.parquet'),
    );
    expect(scores).toEqual(expected.scores);
  });
});

test('knots are those of the rows used', async () => {
  const dropped = [1, 2, 3].map((set) => ({ ...rows[0], set: -set, case: 0, age: 1000 }));
  const options = { ...ROLES.clogit, nlambda: 1, terms: 'drug + rcs(age, 5)' };
  await fit([...rows, ...dropped, { ...rows[0], drug: null, age: 2000 }], { ...options, out: path('more') });
  await fit(rows, { ...options, out: path('used') });
  expect(manifestOf('more').coding).toEqual(manifestOf('used').coding);
});

test('products of long covariates are those of wide columns', async () => {
  const study = makeStudy();
  const options = { set: 'set', outcome: 'y', lambda: 0.2, terms: '0 * 1002 + age:`-5` + cut(1002, 1)' };
  const expected = await fit(study.wide, options);
  const model = await fit(study.rows, { ...options, covariates: study.entries });
  expect(model.features).toEqual(['0', '1002', '1002=[1,Inf)', '0:1002', 'age:-5']);
  expectSameCoefficients(model.coefficients(), expected.coefficients(), 1e-9);
  expect(await etaOf(study.rows, { model, covariates: study.entries })).toHaveLength(study.rows.length);
  const [long, wide] = [
    await etaOf(study.rows, { model, covariates: study.entries }),
    await etaOf(study.wide, { model: expected }),
  ];
  for (const [k, eta] of long.entries()) expectClose(eta, wide[k], 1e-9);
  const all = await fit(study.rows, { ...options, terms: 'rcs(age, 3)', covariates: study.entries });
  expect(all.features).toHaveLength(10);
  await expect(fit(study.rows, { ...options, terms: 'age:77', covariates: study.entries })).rejects.toThrow(
    'at character 5 (77): there is no column or covariate "77"',
  );
  await expect(fit(study.rows, { ...options, terms: 'log(1002)', covariates: study.entries })).rejects.toThrow(
    /log\(1002\) needs values above 0, but rowId \d+ has/,
  );
});

test('only a result that the first release would misread has format version 2', async () => {
  const versionWith = async (options) => {
    await fit(rows, { ...ROLES.clogit, features: 'site,age', nlambda: 1, ...options, out: path('version') });
    return manifestOf('version').formatVersion;
  };
  expect(await versionWith({})).toBe(1);
  expect(await versionWith({ reference: { site: 'east' } })).toBe(1);
  for (const options of [{ reference: { site: 'west' } }, { terms: 'drug' }, { missing: 'impute' }])
    expect(await versionWith(options)).toBe(2);
});

test.each([
  [{ terms: 'drug +' }, "at its end: a column's name is needed"],
  [{ terms: 'drug age' }, 'at character 6 (age): +, : or * is needed'],
  [{ terms: 'drug - 1' }, 'at character 6 (- 1)'],
  [{ terms: 'case ~ drug' }, 'at character 6 (~ drug): give only the right side'],
  [{ terms: 'drug + `age' }, 'at character 8 (`age): a name and its closing backtick'],
  [{ terms: 'process.exit(3)' }, 'there is no function "process.exit"'],
  [{ terms: `${'('.repeat(5000)}age` }, 'brackets lie more than 20 deep'],
  [{ terms: 'rcs(age, 2)' }, 'rcs takes from 3 to 20 knots'],
  [{ terms: 'cut(age, 50, 40)' }, 'at character 14 (40)): cuts and knots must rise'],
  [{ terms: 'drug * agee' }, 'at character 8 (agee): the data have no column "agee". Did you mean "age"?'],
  [{ terms: 'drug:case' }, 'column "case" cannot be in a term, since --outcome names it'],
  [{ terms: 'log(site)' }, 'column "site" holds text, but log needs numbers'],
  [{ terms: 'log(drug)' }, /study.csv, line \d+: column "drug" has 0, but log\(drug\) needs values above 0/],
  [{ terms: 'age + rcs(drug, 3)' }, 'at character 11 (drug, 3)): "drug" has too few distinct values for 3 knots'],
  [{ terms: 'rcs(bmi, 20)' }, /too few distinct values for 20 knots: its quantiles .* are tied/],
  [{ terms: Array.from({ length: 30 }, (_, k) => `cut(age, ${k})`).join('*') }, 'the limit of 50,000 terms'],
  [
    { terms: 'age:dose:bmi', categorical: 'age,dose,bmi' },
    /With the term age:dose:bmi there are [\d,]+ features, and the limit/,
  ],
  [
    { reference: 'site=south' },
    'the level "south", which column "site" does not have. Its levels are east, north, west',
  ],
  [{ reference: 'sight=east' }, 'no column "sight", which --reference names'],
  [{ reference: 'drug=1' }, 'name it in --categorical'],
  [{ reference: 'site' }, '--reference must be pairs'],
  [{ terms: 'cut(bmi, 25, 90)', reference: 'bmi=95' }, 'is in no band of the rows used'],
])('%j is refused', async (options, message) => {
  const fitting = fit(studyFile, { ...ROLES.clogit, threads: 1, ...options });
  await expect(fitting).rejects.toThrow(message);
  await expect(fitting).rejects.toHaveProperty('name', 'InputError');
});

test('knots are exact over many partitions, and terms the same where their columns wait on disk', async () => {
  const file = path('large.parquet');
  const columns = Array.from({ length: 12 }, (_, k) => `(hash(i, ${k}) % 100003) / 7 as x${k}`);
  await duck(`copy (select ${columns}, hash(i) % 10 as y from range(120000) t(i)) to '${file}' (row_group_size 30000)`);
  const terms = columns.map((_, k) => (k < 5 ? `rcs(x${k}, 3)` : `x${k}:x0`)).join(' + ');
  const options = { family: 'gaussian', outcome: 'y', terms, lambda: 1e-4, out: path('large') };
  const model = await fit(file, { ...options, threads: 1 });
  const [{ knots }] = await duck(`select quantile_cont(x4, [0.1, 0.5, 0.9])::varchar as knots from '${file}'`);
  const stored = manifestOf('large').coding[4].parts[0].transform.knots;
  for (const [k, knot] of JSON.parse(knots).entries()) expectClose(stored[k], knot, 1e-13);
  await score(file, { model, keep: 'y', out: path('large-scores.parquet') });
  const [{ ratio }] = await duck(
    `select 1 - avg((y - eta) ^ 2) / var_pop(y) as ratio from '${path('large-scores.parquet')}'`,
  );
  expectClose(ratio / model.path[0].devianceRatio, 1, 1e-6);
  expect((await fit(file, { ...options, threads: 2 })).coefficients()).toEqual(model.coefficients());
});

test('a pipeline takes terms, references and contrasts', async () => {
  const data = { ...ROLES.clogit, terms: 'drug * site', reference: { site: 'west' } };
  const steps = [
    { name: 'study', run: 'read', data: studyFile, ...data },
    { name: 'model', run: 'fit', from: 'study', lambda: 0 },
    {
      name: 'intervals',
      run: 'infer',
      from: 'study',
      model: 'model',
      contrast: ['drug=1 vs 0, site=west'],
      out: path('piped'),
    },
  ];
  await run({ formatVersion: 1, steps });
  const { estimates } = await infer(studyFile, data);
  expectClose((await loadInference(path('piped'))).contrasts[0].coefficient, estimates[0].coefficient);
});

test('tied quantiles give way to those of the values between the tied ends', async () => {
  // 1 to 101, of which the quantiles 0.05, 0.35, 0.65 and 0.95 are whole.
  const dose = (k) => (k < 101 ? k + 1 : k < 141 ? 500 : 0);
  const data = Array.from({ length: 400 }, (_, k) => ({ dose: dose((k * 7) % 400), y: Math.sin(k) }));
  const options = { family: 'gaussian', outcome: 'y', terms: 'rcs(dose, 4)', nlambda: 2, threads: 1 };
  const { warnings } = await fit(data, { ...options, out: path('tied') });
  expect(manifestOf('tied').coding[0].parts[0].transform.knots).toEqual([6, 36, 66, 96]);
  expect(warnings.join()).toContain('Its knots are those of the other rows: 6, 36, 66, 96.');
});
