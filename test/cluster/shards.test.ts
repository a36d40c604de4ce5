import fc from 'fast-check';
import { expect, it } from 'vitest';
import { placeShards } from '../../pipelines/runtime/cluster/shards.js';
import { subtrees, TreeSum } from '../../pipelines/runtime/cluster/tree-sum.js';
import { Roots } from '../../pipelines/runtime/cluster/worker/roots.js';

const SEEDED = { seed: 1, numRuns: 300 };

function sumInStretches(values, ends) {
  const driver = new TreeSum();
  ends.forEach((end, k) => {
    const first = ends[k - 1] ?? 0;
    const worker = new TreeSum();
    for (let leaf = first; leaf < end; leaf++) worker.add(leaf, 1, Float64Array.of(values[leaf]));
    for (const [at, [start, width]] of subtrees(first, end).entries()) driver.add(start, width, worker.sums[at]);
  });
  const total = new Float64Array(1);
  driver.addUpInto(total);
  return total[0];
}

it('adds each shard once, to the same bits however the shards are divided', () => {
  const shards = fc.array(fc.tuple(fc.integer({ min: -1e6, max: 1e6 }), fc.boolean()), { minLength: 1, size: 'large' });
  fc.assert(
    fc.property(shards, (drawn) => {
      const ends = drawn.flatMap(([, cut], k) => (cut || k === drawn.length - 1 ? k + 1 : []));
      const whole = drawn.map(([value]) => value);
      expect(sumInStretches(whole, ends)).toBe(whole.reduce((sum, value) => sum + value, 0));
      const rounded = whole.map((value) => Math.tan(value));
      expect(sumInStretches(rounded, ends)).toBe(sumInStretches(rounded, [rounded.length]));
    }),
    SEEDED,
  );
});

it('shares shards evenly, and moves only those that a change of workers forces', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 60 }), fc.integer({ min: 1, max: 9 }), (shards, count) => {
      const few = Array.from({ length: count }, (_, k) => `w${k}`);
      const more = [...few, 'late'];
      const before = placeShards(new Array(shards).fill(undefined), few);
      const joined = placeShards(before, more);
      const left = placeShards(joined, more.slice(1));
      for (const [owners, workers] of [
        [before, few],
        [joined, more],
        [left, more.slice(1)],
      ]) {
        const loads = workers.map((worker) => owners.filter((owner) => owner === worker).length);
        expect(loads.reduce((sum, load) => sum + load)).toBe(shards);
        expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(1);
      }
      expect(placeShards(before, few)).toEqual(before);
      expect(joined.every((owner, k) => owner === before[k] || owner === 'late')).toBe(true);
      expect(left.every((owner, k) => owner === joined[k] || joined[k] === 'w0')).toBe(true);
    }),
    SEEDED,
  );
});

it.each([
  ['s3://bucket/data/a.parquet', true],
  ['s3://bucket/data2/a.parquet', false],
  ['s3://bucket/data/../a.parquet', false],
  ['s3://bucket2/data/a.parquet', false],
  ['https://files.invalid/open/a.parquet?signature=1', true],
  ['https://files.invalid/open/%2e%2e/a.parquet', false],
  ['https://files.invalid/open/..%2fa.parquet', false],
  ['https://files.invalid@other.invalid/open/a.parquet', false],
  ['http://files.invalid/open/a.parquet', false],
  ['-', false],
])('judges whether its roots cover %s', async (location, covered) => {
  const roots = await Roots.of(['s3://bucket/data', 'https://files.invalid/open/', '.']);
  expect(await roots.covers(location)).toBe(covered);
});
