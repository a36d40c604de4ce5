import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { InputError, infer, loadInference } from '../../pipelines/index.js';
import { ClusterSums } from '../../src/inference/cluster-sums.js';
import { criticalValue, twoSidedP } from '../../src/inference/distributions.js';
import { ScratchFolder } from '../../src/system/scratch-folder.js';
import { RecordSpill } from '../../src/workspace/record-spill.js';
import { fixturePath, fixtureRows } from '../fixtures/load.js';
import { expectClose } from '../support/close.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { likelihood, ROLES, study, toCsv } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';
import { choicesOf, plainFit, solve } from './plain-choices.js';

const temporary = temporaryPaths();
const coefficientsOf = ({ estimates }) => Object.fromEntries(estimates.map((row) => [row.feature, row.coefficient]));

describe('large m:n sets', () => {
  const features = ['x1', 'x2'];
  const rows = study({
    sets: 4,
    shape: (set) =>
      [
        [90, 40],
        [60, 57],
        [120, 3],
        [7, 1],
      ][set],
    features: 2,
  });
  const informationAt = (beta) =>
    features.map((a) => {
      const [up, down] = [1e-4, -1e-4].map((h) => likelihood(rows, features, { ...beta, [a]: beta[a] + h }).score);
      return features.map((b) => (down[b] - up[b]) / 2e-4);
    });

  test('standard errors are those of a finite-difference Hessian', async () => {
    const found = await infer(rows, ROLES);
    const information = informationAt(coefficientsOf(found));
    for (const [k, { se }] of found.estimates.entries())
      expectClose(se ** 2 / solve(information, [1 - k, k])[k], 1, 1e-7);
  });

  test("Firth's estimate is where the penalised likelihood is level", async () => {
    const beta = coefficientsOf(await infer(rows, { ...ROLES, firth: true }));
    const { score } = likelihood(rows, features, beta);
    for (const name of features) {
      const [up, down] = [1e-3, -1e-3].map((h) => {
        const [[a, b], [c, d]] = informationAt({ ...beta, [name]: beta[name] + h });
        return Math.log(a * d - b * c) / 2;
      });
      expect(Math.abs(score[name])).toBeGreaterThan(0.05);
      expectClose(score[name], (down - up) / 2e-3, 1e-5);
    }
  });
});

test('the likelihood-ratio test and another level', async () => {
  const rows = study({ sets: 50, features: 3 });
  const choices = choicesOf('clogit', rows, ['x1', 'x2', 'x3']);
  const rise = (value) => 2 * (plainFit(choices, 2, value).loss - plainFit(choices).loss);
  const { estimates } = await infer(rows, { ...ROLES, profile: 'x3', level: 0.99 });
  expect(estimates.map(({ interval }) => interval)).toEqual(['wald', 'wald', 'profile']);
  expectClose(estimates[0].upper, estimates[0].coefficient + 2.5758293035489 * estimates[0].se, 1e-12);
  expectClose(rise(estimates[2].upper), 6.6348966010212, 1e-7);
  expectClose(estimates[2].pLikelihood, twoSidedP(Math.sqrt(rise(0))), 1e-8);
});

test('a multinomial of two classes is a binomial, and one of three is saturated by a flag', async () => {
  const options = { features: 'x1,x2', weights: 'w', outcome: 'binary' };
  for (const more of [{ interval: 'profile' }, { cluster: 'cluster' }]) {
    const [binomial, multinomial] = [
      await infer(fixturePath('train.csv'), { ...options, ...more, family: 'binomial' }),
      await infer(fixturePath('train.csv'), { ...options, ...more, family: 'multinomial' }),
    ];
    for (const [k, row] of binomial.estimates.entries())
      for (const name of ['coefficient', 'se', 'lower', 'upper'])
        expectClose(multinomial.estimates[k][name], row[name]);
  }
  const rows = fixtureRows('train.csv');
  const found = await infer(rows, { features: 'f1', outcome: 'class', family: 'multinomial' });
  const flags = found.estimates.filter(({ feature }) => feature === 'f1');
  expect(flags).toHaveLength(2);
  for (const estimate of flags) {
    const [a, b, c, d] = [estimate.class, found.referenceClass].flatMap((level) =>
      [1, 0].map((flag) => rows.filter((row) => row.class === level && row.f1 === flag).length),
    );
    expectClose(estimate.coefficient, Math.log((a * d) / (b * c)), 1e-7);
    expectClose(estimate.se, Math.sqrt(1 / a + 1 / b + 1 / c + 1 / d), 1e-7);
  }
});

test('a shift and a change of units change only what they must', async () => {
  const rows = fixtureRows('train.csv');
  const options = { family: 'gaussian', outcome: 'normal', features: 'x1,x2' };
  const plain = (await infer(rows, options)).estimates;
  const moved = rows.map((row) => ({ normal: 1e-9 * row.normal, x1: row.x1 + 1e6, x2: 1e12 * row.x2 }));
  const { estimates } = await infer(moved, options);
  expectClose(1e9 * estimates[0].coefficient, plain[0].coefficient - 1e6 * plain[1].coefficient, 1e-8);
  expectClose(1e9 * estimates[1].lower, plain[1].lower, 1e-8);
  expectClose(1e21 * estimates[2].se, plain[2].se, 1e-8);
});

test("without an intercept, a constant column of the user's own is estimated", async () => {
  const rows = fixtureRows('train.csv').map(({ x1, count }) => ({ one: 1, x1, none: 0, count }));
  const own = await infer(rows, { family: 'poisson', outcome: 'count', intercept: false });
  const usual = await infer(rows, { family: 'poisson', outcome: 'count' });
  expect(own.estimates.map(({ status }) => status)).toEqual(['ok', 'ok', 'constant']);
  expect(usual.estimates.map(({ status }) => status)).toEqual(['ok', 'constant', 'ok', 'constant']);
  expectClose(own.estimates[0].se, usual.estimates[0].se, 1e-8);
});

test('tails keep their digits', () => {
  // Closed forms for one and two degrees of freedom, and Mills' series for the normal.
  expectClose(twoSidedP(1e12, 1) / ((2 / Math.PI) * Math.atan(1e-12)), 1, 1e-12);
  expectClose(twoSidedP(1e9, 2) / 1e-18, 1, 1e-12);
  expectClose(
    twoSidedP(-30) / ((Math.sqrt(2 / Math.PI) * Math.exp(-450) * (1 - 1 / 900 + 3 / 900 ** 2)) / 30),
    1,
    1e-7,
  );
  expectClose(twoSidedP(8, 2e9) / twoSidedP(8), 1, 1e-6);
  expectClose(criticalValue(0.95, 1), Math.tan(0.475 * Math.PI), 1e-12);
});

describe('clusters', () => {
  test('totals are exact when most clusters must wait on disk', async () => {
    const { uniform } = seeded(1);
    const totals = new Map();
    const records = Array.from({ length: 20_000 }, () => {
      const [cluster, value] = [Math.ceil(5000 * uniform()), Math.round(20 * uniform())];
      totals.set(cluster, (totals.get(cluster) ?? 0) + value);
      return [1 + (cluster % 7), 1 + Math.floor(cluster / 7), value];
    });
    const spill = new RecordSpill(new ScratchFolder(temporary()), 0);
    const sums = new ClusterSums(spill, 1, 16);
    sums.add(Float64Array.from(records.flat()));
    let squares = 0;
    const clusters = await sums.finish((some) => {
      for (const total of some) squares += total ** 2;
    });
    spill.close();
    expect([clusters, squares]).toEqual([
      totals.size,
      [...totals.values()].reduce((sum, total) => sum + total ** 2, 0),
    ]);
  });

  test('many clusters that span blocks, with ids past 2^53, give the same bits on any threads', async () => {
    const file = temporary('clustered.parquet');
    await duck(`copy (select 9007199254740992 + i % 40000 as id, (hash(i % 40000) % 100 + hash(i) % 50)::double as y,
      (hash(i + 1) % 10)::double as x from range(100000) t(i)) to '${file}'`);
    const [expected] =
      await duck(`with fit as (select regr_slope(y, x) b, regr_intercept(y, x) a, avg(x) m, regr_sxx(y, x) s from '${file}')
      select sqrt(sum(score * score)) se from (select sum((x - m) * (y - a - b * x) / s) score from '${file}', fit group by id)`);
    const options = { family: 'gaussian', outcome: 'y', cluster: 'id' };
    const found = await infer(file, { ...options, threads: 1 });
    expect(found.clusters).toBe(40_000);
    expectClose(found.estimates[1].se / expected.se, 1, 1e-9);
    expect((await infer(file, { ...options, threads: 2 })).estimates).toEqual(found.estimates);
  });

  test('a row with no cluster is dropped, and a term that one cluster decides gets no interval', async () => {
    const rows = fixtureRows('train.csv').map(({ normal, stratum }, k) => ({
      normal,
      group: stratum,
      site: k ? stratum : ' ',
    }));
    const found = await infer(rows, { family: 'gaussian', outcome: 'normal', cluster: 'site' });
    expect(found.dropped.rowsMissing).toBe(1);
    expect(found.estimates.every(({ se, lower }) => Number.isNaN(se) && Number.isNaN(lower))).toBe(true);
    expect(found.warnings.join()).toMatch(/cannot show the uncertainty/);
  });
});

describe('refusals', () => {
  const rows = study({ sets: 6, features: 2 }).map((row, k) => ({ ...row, row: k, one: 1, copy: 2 * row.x1 }));
  const wide = (features) => study({ sets: 3, features });
  test.each([
    [rows, { cluster: 'row' }, /Set \d has different values in the cluster column "row"/],
    [rows, { cluster: 'one' }, /only one value/],
    [rows, { cluster: 'set', interval: 'profile' }, /cannot be combined with profile/],
    [rows, { lambda: 'min' }, /needs --model/],
    [rows, { lower: 'x1=0' }, /Leave out --lower/],
    [rows, { profile: 'x9' }, /not among the features/],
    [rows, { level: 95 }, /--level must be/],
    [rows, { keepPenalty: true, lambda: 1 }, /Name some in --unpenalized/],
    [rows, { family: 'gaussian', outcome: 'copy', features: 'x1' }, /fits all 30 rows exactly/],
    [wide(13), {}, /15 rows in 3 sets can determine at most 12/],
  ])('case %#', async (data, options, message) => {
    const error = await infer(data, { ...ROLES, ...options }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });

  test('too many columns are refused before any row is read', async () => {
    const stages = [];
    const onProgress = ({ stage }) => stages.push(stage);
    await expect(infer(wide(1000), { ...ROLES, memory: '384MB', onProgress })).rejects.toThrow(
      /1,000 coefficients are past the limit of 942/,
    );
    expect(stages).toEqual([]);
  });
});

test('the command writes infinities to Parquet, words to JSON, and reads back the same', async () => {
  const rows = study({ sets: 30, features: 2 }).map((row, k) => ({
    ...row,
    flag: +(row.case && k < 20),
    sum: row.x1 + row.x2,
  }));
  const [file, out] = [temporary('data.csv'), temporary('result')];
  writeFileSync(file, toCsv(rows));
  const args = ['infer', file, '--set', 'set', '--outcome', 'case', '--out', out];
  const { status, stdout, stderr } = await clogitnet([...args, '--json']);
  expect(status).toBe(0);
  expect(stderr).toMatch(/Left out sum, which is collinear with x1, x2\.\nwarning: Separation: .* flag/);
  expect(JSON.parse(stdout).estimates.slice(2)).toMatchObject([
    { coefficient: 'Infinity', upper: 'Infinity', lower: expect.any(Number) },
    { coefficient: null, status: 'collinear' },
  ]);
  expect(await duck(`select isinf(upper) as open, se is null gone from '${out}/estimates.parquet' offset 2`)).toEqual([
    { open: true, gone: false },
    { open: null, gone: true },
  ]);
  expect((await loadInference(out)).estimates).toEqual((await infer(file, ROLES)).estimates);
  expect((await clogitnet(args)).stdout).toMatch(
    /flag +Infinity +Infinity +Infinity +[\d.]+ +Infinity .* profile, separated/,
  );
});
