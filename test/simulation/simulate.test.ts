import { describe, expect, it } from 'vitest';
import { simulate } from '../../pipelines/index.js';
import { drawCases } from '../../src/simulation/draw-cases.js';
import { keyOf, normalOf, randomBits, uniformOf } from '../../src/simulation/draws.js';
import { duck } from '../support/duckdb.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();

/** Observed shares must be within 4.5 standard errors. */
function expectShare(count, trials, chance) {
  expect(Math.abs(count - trials * chance)).toBeLessThan(4.5 * Math.sqrt(trials * chance * (1 - chance)));
}

it('draws normal values, tails included', () => {
  const trials = 2_000_000;
  const values = new Float64Array(trials).map((_, k) => normalOf(randomBits(keyOf(1, k), 77))).sort();
  const tails = { 0: 0.5, 0.1: 0.460172163, 0.5: 0.308537539, 1: 0.158655254, 2: 0.022750132, 3.7: 1.07799733e-4 };
  for (const [bound, chance] of Object.entries(tails).map(([key, value]) => [Number(key), value])) {
    expectShare(trials - values.findIndex((value) => value > bound), trials, chance);
    expectShare(
      values.findIndex((value) => value > -bound),
      trials,
      chance,
    );
  }
});

it('draws each choice of cases with its exact conditional chance', () => {
  const eta = Float64Array.of(700, 701.5, 699, 700.3, 698);
  const [chances, isCase, counts] = [new Float64Array(5), new Uint8Array(5), {}];
  let draws = 0;
  for (let trial = 0; trial < 100_000; trial++) {
    drawCases(eta, 2, () => uniformOf(keyOf(5, draws++)), chances, isCase);
    const pair = [isCase.indexOf(1), isCase.lastIndexOf(1)];
    counts[pair] = (counts[pair] ?? 0) + 1;
  }
  const pairs = [0, 1, 2, 3].flatMap((a) => [1, 2, 3, 4].filter((b) => b > a).map((b) => [a, b]));
  const weight = ([a, b]) => Math.exp(eta[a] + eta[b] - 1400);
  const total = pairs.reduce((sum, pair) => sum + weight(pair), 0);
  for (const pair of pairs) expectShare(counts[pair], 100_000, weight(pair) / total);
});

describe('simulate', () => {
  it('makes whole sets, the same for a seed whether shuffled or not', async () => {
    const options = { sets: 30_000, size: 5, cases: 2, features: 3, effects: 3, effectSize: 2 };
    const { coefficients } = await simulate({ ...options, out: path('plain.parquet') });
    await simulate({ ...options, shuffle: true, out: path('shuffled.parquet') });
    await simulate({ ...options, seed: 2, out: path('other.parquet') });
    expect(coefficients).toEqual({ x1: 2, x2: 2, x3: -2 });
    const [plain, shuffled, other] = ['plain', 'shuffled', 'other'].map((name) => `'${path(name)}.parquet'`);
    const [found] = await duck(`select
      (select count(*)::int from (select 1 from ${shuffled} group by "set" having count(*) = 5 and sum("case") = 2)) as whole,
      (select count(*)::int from (from ${plain} intersect from ${shuffled})) as same,
      (select count(*)::int from (from ${plain} intersect from ${other})) as shared,
      (select corr("set", file_row_number) from read_parquet(${shuffled}, file_row_number = true)) as trend`);
    expect(found).toEqual({ whole: 30_000, same: 150_000, shared: 0, trend: expect.closeTo(0, 1.7) });
  });

  it.each([
    [{ correlation: 0.9 }, { mean: 0, variance: 1, next: 0.9, second: 0.81 }],
    [{}, { mean: 0, variance: 1, next: 0, second: 0 }],
    [
      { density: 0.1, correlation: 0.5 },
      { mean: 0.1, variance: 0.09, next: 0.5, second: 0.25 },
    ],
  ])('gives %j its moments, and a score of zero at the true coefficients', async (options, moments) => {
    const out = path('moments.parquet');
    await simulate({ sets: 40_000, size: 4, features: 3, effects: 2, effectSize: 0.8, out, ...options });
    const [{ z1, z2, z3, ...found }] = await duck(`
      with t as (select "set", "case", x1::double as a, x2::double as b, x3::double as c, exp(0.8 * (a - b)) as odds from '${out}'),
      r as (select *, "case" - odds / sum(odds) over (partition by "set") as r from t)
      select avg(c) as mean, var_pop(c) as variance, corr(b, c) as next, corr(a, c) as second,
        sum(r * a) / sqrt(sum((r * a) ** 2)) as z1, sum(r * b) / sqrt(sum((r * b) ** 2)) as z2,
        sum(r * c) / sqrt(sum((r * c) ** 2)) as z3 from r`);
    for (const [name, value] of Object.entries(moments)) expect(Math.abs(found[name] - value)).toBeLessThan(0.015);
    for (const z of [z1, z2, z3]) expect(Math.abs(z)).toBeLessThan(3.5);
  });

  it('copes with large sets and extreme effects', async () => {
    const out = path('large.parquet');
    await simulate({ sets: 3, size: 2000, cases: 1000, features: 2, effects: 2, effectSize: 300, out });
    expect(await duck(`select distinct sum("case")::int as cases from '${out}' group by "set"`)).toEqual([
      { cases: 1000 },
    ]);
  });

  it.each([
    [{ size: 3, cases: 3 }, '--cases must be below --size'],
    [{ features: 2, effects: 3 }, '--effects must be at most'],
    [{ sets: 1e9 }, 'at most 2,000,000,000 rows'],
  ])('refuses %j', (options, message) =>
    expect(simulate({ ...options, out: path('no.parquet') })).rejects.toThrow(message),
  );
});
