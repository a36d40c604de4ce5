import { expect, test } from 'vitest';
import { knotShares, narrow, sampleInterval } from '../../src/design/quantiles.js';
import { ExactSum } from '../../src/system/exact-sum.js';
import { seeded, shuffled } from '../support/random.js';

test("knots lie at the shares of Harrell's table", () => {
  expect([3, 4, 5, 6].map(knotShares)).toEqual([
    [0.1, 0.5, 0.9],
    [0.05, 0.35, 0.65, 0.95],
    [0.05, 0.275, 0.5, 0.725, 0.95],
    [0.05, 0.23, 0.41, 0.59, 0.77, 0.95],
  ]);
  expect(knotShares(7).map((share) => Number(share.toFixed(4)))).toEqual([
    0.025, 0.1833, 0.3417, 0.5, 0.6583, 0.8167, 0.975,
  ]);
});

test('small samples of partitions find the value of any rank in a few rounds', () => {
  const { uniform, normal } = seeded(1);
  for (let run = 0; run < 60; run++) {
    const draw = [normal, () => Math.floor(5 * uniform()), () => (uniform() < 0.7 ? 0 : uniform())][run % 3];
    const parts = Array.from({ length: 1 + (run % 7) }, (_, part) =>
      Float64Array.from({ length: 1 + Math.floor(3000 * uniform() ** 3) }, () => draw() + (run % 2) * part).sort(),
    );
    const all = Float64Array.from(parts.flatMap((part) => [...part])).sort();
    for (const rank of [0, all.length - 1, Math.floor(uniform() * all.length)]) {
      let interval = [-Infinity, Infinity];
      for (let round = 0; round < 6 && interval[0] < interval[1]; round++)
        interval = narrow(
          interval,
          parts.map((part) => sampleInterval(part, interval, 16)),
          rank,
        );
      expect(interval).toEqual([all[rank], all[rank]]);
    }
  }
});

test('an exact sum is the rounded sum of big integers, in any order', () => {
  const { uniform } = seeded(2);
  const sumOf = (values) => {
    const sum = new ExactSum();
    for (const value of values) sum.add(value);
    return sum.rounded();
  };
  expect(sumOf([2 ** 106, 2 ** 53, 1])).toBe(2 ** 106 + 2 ** 54);
  for (let run = 0; run < 300; run++) {
    const values = Array.from({ length: 12 }, () => Math.round(8 * uniform() - 4) * 2 ** Math.floor(120 * uniform()));
    const expected = Number(values.reduce((sum, value) => sum + BigInt(value), 0n));
    expect([sumOf(values), sumOf(shuffled(values, uniform))]).toEqual([expected, expected]);
  }
});
