import { describe, expect, it } from 'vitest';
import { scan } from '../../pipelines/index.js';
import { convolve, exactP, hypergeometric } from './studies.js';

const byName = ({ features }) => new Map(features.map((row) => [row.feature, row]));

/** A flag for each count of exposed cases. `carrier(set, place, exposed)` says who has it; the cases come first. */
function everyCount({ sets, size, cases, carriers, carrier }) {
  return Array.from({ length: sets * size }, (_, row) => {
    const [set, place] = [Math.floor(row / size), row % size];
    const flags = Array.from({ length: carriers + 1 }, (_, k) => [`f${k}`, Number(carrier(set, place, k))]);
    return { set, y: Number(place < cases), ...Object.fromEntries(flags) };
  });
}

/** p is close to the exact one at every count, so the exact chance of p ≤ α is within α. */
function expectExact(found, chances, slack = 1.25) {
  const rows = byName(found);
  const ps = chances.map((_, k) => rows.get(`f${k}`)?.p ?? 0);
  chances.forEach((chance, k) => {
    const exact = exactP(chances, k);
    if (chance > 0 && exact < 0.02) expect(Math.abs(Math.log(ps[k] / exact)), `${k}`).toBeLessThan(Math.log(slack));
  });
  for (const level of [0.05, 1e-3, 1e-4])
    expect(chances.reduce((sum, chance, k) => sum + (ps[k] <= level ? chance : 0), 0)).toBeLessThan(1.05 * level);
}

describe("a rare flag's p-value", () => {
  const designs = [2, 5, 10, 20].flatMap((size) => [5, 12, 60].map((carriers) => [size - 1, carriers]));
  it.each(designs)('is near the exact one in sets of 1:%i with %i carriers', async (controls, carriers) => {
    const carrier = (set, place, k) => set < carriers && place === Number(set >= k);
    const rows = everyCount({ sets: 61, size: controls + 1, cases: 1, carriers, carrier });
    const chances = convolve(Array(carriers).fill(hypergeometric(controls + 1, 1, 1)));
    for (const family of ['clogit', 'cpoisson'])
      expectExact(await scan(rows, { set: 'set', outcome: 'y', family, threads: 1 }), chances);
  });

  it.each([
    [8, 2],
    [400, 30],
  ])('is near the exact one in sets of %i with %i cases', async (size, cases) => {
    const carrier = (set, place, k) => set < 6 && [0, 1].some((j) => place === (2 * set + j < k ? j : cases + j));
    const rows = everyCount({ sets: 7, size, cases, carriers: 12, carrier });
    const chances = convolve(Array(6).fill(hypergeometric(size, cases, 2).slice(0, 3)));
    expectExact(await scan(rows, { set: 'set', outcome: 'y', threads: 1 }), chances);
  });

  it("is near Fisher's exact one in logistic regression, whose intercept is fitted", async () => {
    const carrier = (_, place, k) => place < k || place >= 200 - 10 + k;
    const rows = everyCount({ sets: 1, size: 200, cases: 14, carriers: 10, carrier });
    const found = await scan(rows, { outcome: 'y', family: 'binomial', exclude: 'set', threads: 1 });
    expectExact(found, hypergeometric(200, 14, 10).slice(0, 11));
  });

  it('is near the exact stratified one where the flag lies within an adjuster', async () => {
    const carrier = (set, place, k) => set === 0 && (place < k || place >= 60 - 8 + k);
    const rows = everyCount({ sets: 4, size: 60, cases: 12, carriers: 8, carrier }).map((row, k) => ({
      ...row,
      set: Number(row.set === 0),
      y: row.set > 0 ? Number(k % 60 < 2) : row.y,
    }));
    const found = await scan(rows, { outcome: 'y', family: 'binomial', unpenalized: 'set', threads: 1 });
    expectExact(found, hypergeometric(60, 12, 8).slice(0, 9));
  });
});
