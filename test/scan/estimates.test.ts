import { describe, expect, it } from 'vitest';
import { infer, scan } from '../../pipelines/index.js';
import { ROLES, study } from './studies.js';

const DESIGNS = [
  ['clogit', '1:4', {}],
  ['clogit', 'several cases', { sets: 150, size: 7, cases: (set) => 1 + (set % 4) }],
  ['clogit', 'large strata', { sets: 4, size: 500, cases: (set) => 60 + 50 * set }],
  ['cpoisson', 'counts', {}],
  ['binomial', 'rows', {}],
  ['poisson', 'rows', {}],
  ['gaussian', 'rows', {}],
];

describe('the estimates of a scan', () => {
  it.each(DESIGNS)("are infer's for %s, %s", async (family, _, design) => {
    const rows = study(family, design);
    const shared = { ...ROLES[family], weights: 'weight', offset: 'shift', threads: 1 };
    for (const adjusters of [[], ['age', 'ill']]) {
      const found = await scan(rows, { ...shared, ...(adjusters.length > 0 && { unpenalized: adjusters }) });
      expect(found.tested).toBe(10 - adjusters.length);
      for (const { feature, coefficient, se, p } of found.features) {
        const { estimates } = await infer(rows, { ...shared, features: [...adjusters, feature] });
        const wanted = estimates.find((estimate) => estimate.feature === feature);
        expect(Math.abs(coefficient - wanted.coefficient), feature).toBeLessThan(0.002);
        expect(Math.abs(se / wanted.se - 1), feature).toBeLessThan(0.02);
        if (family === 'gaussian') expect(Math.log(p + 1e-300), feature).toBeCloseTo(Math.log(wanted.p + 1e-300), 3);
      }
    }
  });
});
