import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { contrast, effect, fit, infer, loadInference } from '../../pipelines/index.js';
import { expectClose } from '../support/close.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { seeded } from '../support/random.js';
import { lacksShared, sharedPath } from '../support/shared.js';
import { temporaryPaths } from '../support/temporary.js';
import { answers, nameFromR, ROLES, rows } from './study.js';

const path = temporaryPaths();
const inferred = (family, options, data = rows) => infer(data, { ...ROLES[family], threads: 1, ...options });

test.each(answers)('$family with $terms has the covariance and the test of R', async (answer) => {
  const { estimates, covariance, tests } = await inferred(answer.family, { terms: answer.terms });
  const places = answer.names.map((name) => estimates.findIndex(({ feature }) => feature === nameFromR(name)));
  for (const [k, row] of places.entries())
    for (const [j, column] of places.entries())
      expectClose(covariance[row * places.length + column], answer.covariance[k * places.length + j]);
  const last = tests.findLast(({ term }) => !term.endsWith('non-linear'));
  expectClose(Math.log(last.p), Math.log(answer.pOfLastTerm));
});

describe.skipIf(lacksShared)('bdendo', () => {
  const study = [sharedPath('reference/bdendo.csv'), '--set', 'set', '--outcome', 'd'];

  test('has the interaction of survival, through the command', async () => {
    const contrasts = ['gall=Yes + gall=Yes:est=Yes', 'gall=Yes vs No, est=Yes'].flatMap((text) => [
      '--contrast',
      text,
    ]);
    const { stdout } = await clogitnet([
      'infer',
      ...study,
      '--terms',
      'gall * est',
      ...contrasts,
      '--out',
      path('both'),
      '--json',
    ]);
    const result = JSON.parse(stdout);
    expectClose(result.loglik, -76.730576);
    expect(result.tests).toMatchObject([{ term: 'gall:est', df: 1, statistic: expect.closeTo(4.2815, 4) }]);
    const sum = { coefficient: expect.closeTo(0.841598, 5), se: expect.closeTo(0.450095, 5) };
    expect(result.contrasts).toMatchObject([sum, sum]);
    const [{ variance }] = await duck(
      `select sum(covariance) as variance from '${path('both', 'covariance.parquet')}' where feature like 'gall%' and other like 'gall%'`,
    );
    expectClose(Math.sqrt(variance), 0.450095);
    const loaded = await loadInference(path('both'));
    expect(loaded.contrasts).toMatchObject([sum, sum]);
    expect(contrast(loaded, { 'gall=Yes': 1, 'gall=Yes:est=Yes': 1 })).toMatchObject([sum]);
  });

  test('has the spline of Hmisc', async () => {
    const result = await infer(study[0], { set: 'set', outcome: 'd', terms: 'gall + rcs(duration, 2, 12, 48, 90)' });
    expectClose(result.loglik, -70.362126);
    expectClose(result.estimates[0].coefficient, 1.135735);
    const [{ coefficient, se }] = contrast(result, 'duration=60 vs 0');
    expectClose(coefficient, 1.799946);
    expectClose(se, 0.500809);
  });
});

describe('a contrast is the coefficient of a model with another reference', () => {
  const figures = ({ coefficient, se, lower, p, class: name }) => ({
    ...Object.fromEntries(
      Object.entries({ coefficient, se, lower, p }).map(([key, value]) => [key, expect.closeTo(value, 6)]),
    ),
    class: name,
  });

  test.each([
    ['gaussian', {}],
    ['cox', { cluster: 'set' }],
    ['clogit', { firth: true }],
    ['binomial', { family: 'multinomial', outcome: 'grade' }],
  ])('for %s with %j', async (family, options) => {
    const data = rows.map((row) => ({ ...row, grade: `g${row.bmi % 3}` }));
    const terms = 'site * sex + cut(age, 50, 65)';
    const asked = ['site=west, sex=M vs north', 'age=[65,Inf) - 1 * `age=[50,65)`'];
    const result = await inferred(family, { ...options, terms, contrast: asked }, data);
    const other = await inferred(family, { ...options, terms, reference: 'site=north,sex=M,age=50' }, data);
    const expected = other.estimates.filter(({ feature }) => ['site=west', 'age=[65,Inf)'].includes(feature));
    expect(result.contrasts).toMatchObject(expected.map(figures));
    for (const term of ['site:sex', 'cut(age)'])
      expectClose(...[result, other].map(({ tests }) => tests.find((row) => row.term === term).statistic));
  });
});

test("the test of one coefficient is that of its profile, and with clusters Wald's", async () => {
  for (const options of [{ interval: 'profile' }, { interval: 'profile', firth: true }, { cluster: 'set' }]) {
    const { estimates, tests } = await inferred('clogit', { terms: 'drug * sex', ...options });
    expect(tests).toHaveLength(1);
    expectClose(tests[0].p, options.cluster ? estimates[2].p : estimates[2].pLikelihood);
  }
});

test('robust covariances hold across passes, and with more clusters than fit one table', async () => {
  const { uniform } = seeded(4);
  const levels = 40;
  const data = Array.from({ length: 34_000 }, (_, k) => ({
    id: k >> 1,
    g: `g${10 + Math.floor(levels * uniform())}`,
    level: uniform(),
  }));
  const { covariance } = await inferred('gaussian', { features: 'g', categorical: 'g', cluster: 'id' }, data);
  // Each coefficient is a level's mean less that of the first.
  const means = new Map(
    [...new Set(data.map(({ g }) => g))].map((name) => {
      const own = data.filter(({ g }) => g === name);
      return [name, { n: own.length, mean: own.reduce((sum, { level }) => sum + level, 0) / own.length }];
    }),
  );
  const influence = ({ g, level }, name) =>
    (((g === name ? 1 : 0) - (g === 'g10' ? 1 : 0)) * (level - means.get(g).mean)) / means.get(g).n;
  const total = (k, name) => influence(data[2 * k], name) + influence(data[2 * k + 1], name);
  let expected = 0;
  for (let k = 0; k < data.length / 2; k++) expected += total(k, 'g12') * total(k, 'g48');
  expectClose(covariance[2 * levels + 38] / expected, 1, 1e-8);
});

test('a term that another can stand in for is tested on what it adds', async () => {
  const data = rows.map((row) => ({ ...row, area: `${row.site}-${row.sex}` }));
  const { tests, estimates, covariance } = await inferred('binomial', { features: 'site,area' }, data);
  const [whole, sites] = await Promise.all(
    ['area', 'site'].map((features) => inferred('binomial', { features }, data)),
  );
  expect(tests).toMatchObject([
    { term: 'site', df: 0, p: Number.NaN },
    { term: 'area', df: 3, statistic: expect.closeTo(sites.deviance - whole.deviance, 6) },
  ]);
  expect(estimates.map((_, k) => Math.sqrt(covariance[k * (estimates.length + 1)]))).toEqual(
    estimates.map(({ se }) => (Number.isNaN(se) ? se : expect.closeTo(se, 10))),
  );
});

test('a separated level has a test but no contrast', async () => {
  const data = rows.map((row) => (row.site === 'west' ? { ...row, event: 0 } : row));
  const result = await inferred(
    'binomial',
    { features: 'site,age', contrast: ['site=west vs north', 'site=north vs east'] },
    data,
  );
  const without = await inferred('binomial', { features: 'age' }, data);
  expectClose(result.tests[0].statistic, without.deviance - result.deviance);
  expect(result.contrasts).toMatchObject([
    { status: 'separated', se: Number.NaN },
    { status: 'ok', se: expect.closeTo(result.estimates[1].se, 8) },
  ]);
});

test('with a model, features that it did not select count as 0, and a plain result keeps format version 1', async () => {
  const model = await fit(rows, { ...ROLES.binomial, terms: 'drug * site', lambda: 0.03, unpenalized: 'drug' });
  const { estimates, contrasts } = await infer(rows, { model, contrast: 'drug=1 vs 0, site=east' });
  expect(contrasts[0].coefficient).toBe(estimates.find(({ feature }) => feature === 'drug').coefficient);
  await inferred('binomial', { features: 'site', out: path('plain') });
  expect(JSON.parse(readFileSync(path('plain', 'model.json'), 'utf8')).formatVersion).toBe(1);
});

describe('a contrast is refused', async () => {
  const result = await inferred('binomial', { terms: 'drug * site + log(dose)' });

  test.each([
    [
      'drug + site=wset',
      'at character 8 (site=wset): an estimated feature is needed, as in "a + b" or "a - 2 * b". Did you mean "site=west"?',
    ],
    ['drug +', 'at its end'],
    ['drug - drug', 'this is 0 whatever the coefficients are'],
    ['drug=1 vs 0', 'depends on "site", so give that a value too'],
    ['site=south vs east, drug=0', 'has no level "south"'],
    ['dose=2 vs 0', 'log(dose) needs a value above 0'],
    ['dose=2 vs high', 'at character 11 (high): "dose" needs a number'],
    ['age=2 vs 1', 'no estimated feature is made of a column "age"'],
    ['dose=3 vs 2 vs 1', 'one "vs" is all'],
    [{ age: 1 }, 'and not "age"'],
  ])('for %j', (wanted, message) => {
    expect(() => contrast(result, wanted)).toThrow(message);
  });
});

describe('many text columns', () => {
  const textStudy = (size, columns) => {
    const { uniform, normal } = seeded(4);
    return Array.from({ length: size }, () => {
      const levels = Array.from({ length: columns }, (_, j) => [
        `t${j}`,
        ['low', 'mid', 'top'][Math.floor(3 * uniform())],
      ]);
      const level = Number(levels[0][1] === 'top') + normal();
      return { ...Object.fromEntries(levels), level, event: Number(level > 0.5) };
    });
  };

  test('get the ratio of the likelihoods of two separate fits', async () => {
    const data = textStudy(300, 12);
    const { tests, deviance } = await inferred('binomial', { features: 't*' }, data);
    for (const k of [0, 11]) {
      const without = await inferred('binomial', { features: 't*', exclude: `t${k}` }, data);
      expect(tests[k]).toMatchObject({ term: `t${k}`, test: 'likelihood', df: 2 });
      expect(tests[k].statistic).toBeCloseTo(without.deviance - deviance, 8);
    }
  });

  test('get no refits where those are costly, unless they are given as terms', async () => {
    const data = textStudy(1000, 150);
    const plain = await inferred('gaussian', { features: 't*' }, data);
    const named = await inferred('gaussian', { features: 't*', terms: 't0' }, data);
    expect(plain.workingPasses).toBeLessThan(30);
    expect(plain.warnings.join()).toContain("The tests of 150 text columns are Wald's");
    // The two tests are the same for a Gaussian outcome.
    for (const [k, { test: kind, p }] of plain.tests.entries()) {
      expect([kind, named.tests[k].test]).toEqual(['wald', 'likelihood']);
      expectClose(Math.log(p), Math.log(named.tests[k].p));
    }
  });
});

test('effect says that an exposure in a product is estimated at the reference', async () => {
  const warningsOf = async (exposure) =>
    (await effect(rows, { ...ROLES.clogit, terms: 'drug * sex + age', exposure, threads: 1 })).warnings.join();
  expect(await warningsOf('drug')).toContain('drug is also in drug:sex, so its estimate holds only where');
  expect(await warningsOf('age,drug:sex')).not.toContain('is also in');
});
