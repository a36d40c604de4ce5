import { expect, it } from 'vitest';
import { rareFlagStudy } from '../../bench/scan-data.js';
import { scan } from '../../pipelines/index.js';

it('holds its level for confounded rare flags in sets of 1:19, and finds true ones', async () => {
  const groups = [
    { flags: 100, carriers: 30, oddsRatio: 15 },
    { flags: 15_000, carriers: 5, oddsRatio: 1 },
    { flags: 15_000, carriers: 20, oddsRatio: 1 },
  ];
  const design = { family: 'clogit', sets: 400, size: 20, cases: 1, confounded: true, groups, seed: 1 } as const;
  const { data, options } = rareFlagStudy(design);
  const { features, passes, inflation } = await scan(data, { ...options, threads: 1 });
  const [effects, nulls] = [true, false].map((isTrue) => features.filter(({ feature }) => feature <= 100 === isTrue));
  const below = (level) => nulls.filter(({ p }) => p <= level).length;
  // 30 and 3 are expected of a continuous test.
  expect(below(1e-3)).toBeLessThanOrEqual(40);
  expect(below(1e-3)).toBeGreaterThan(8);
  expect(below(1e-4)).toBeLessThanOrEqual(7);
  expect(effects.filter(({ q }) => q <= 0.05).length).toBeGreaterThan(90);
  expect(nulls.filter(({ q }) => q <= 0.05).length).toBeLessThan(10);
  expect(passes).toBe(1);
  expect(inflation).toBeGreaterThan(0.95);
  expect(inflation).toBeLessThan(1.5);
});
