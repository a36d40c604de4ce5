import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { clogit } from '../../src/families/clogit.js';
import { Stack } from '../../src/kernels/allocators.js';
import { FIRST_FREE_ADDRESS, padded, takeArena } from '../../src/kernels/arena.js';
import { expectClose } from '../support/close.js';
import { enumerate, recurse } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';

const arena = takeArena(20_000_000);
const stack = new Stack(arena, { start: FIRST_FREE_ADDRESS, end: 20_000_000 });

/** Runs the kernels on sets of { eta, cases, weight }, whose cases are their first rows. */
function evaluate(sets, direction) {
  stack.clear();
  const rows = sets.reduce((sum, set) => sum + set.eta.length, 0);
  const stride = padded(rows);
  const vector = (values = []) => {
    const room = stack.zeros(stride);
    room.set(values);
    return room;
  };
  const starts = stack.ints(sets.length + 1).fill(0);
  const cases = stack.ints(sets.length);
  sets.forEach((set, k) => {
    [starts[k + 1], cases[k]] = [starts[k] + set.eta.length, set.cases];
  });
  const likelihood = clogit({ name: 'clogit' }).loss().bind({
    arena,
    stack,
    rows,
    stride,
    sets: sets.length,
    setStarts: starts.byteOffset,
    setCases: cases.byteOffset,
  });
  const eta = vector(sets.flatMap((set) => set.eta));
  const weights = vector(sets.flatMap((set) => set.eta.map(() => set.weight ?? 1)));
  const [residual, product] = [vector(), vector()];
  const loss = likelihood.evaluate(weights, eta.byteOffset, residual.byteOffset);
  if (direction)
    likelihood.curvature(weights, eta.byteOffset, true).times(vector(direction).byteOffset, 0, product.byteOffset);
  return { loss, residual, product, starts };
}

function expectAgreement(sets, oracle, tolerance) {
  const { loss, residual, starts } = evaluate(sets);
  let expected = 0;
  sets.forEach(({ eta, cases, weight = 1 }, k) => {
    const { logTotal, chances } = oracle(eta, cases);
    expected += weight * eta.slice(0, cases).reduce((sum, value) => sum - value, logTotal);
    const errors = chances.map((chance, row) =>
      Math.abs(residual[starts[k] + row] - weight * (Number(row < cases) - chance)),
    );
    expect(Math.max(...errors)).toBeLessThanOrEqual(tolerance);
  });
  expectClose(loss, expected, tolerance);
  expect([...residual.subarray(starts.at(-1))].every((value) => value === 0)).toBe(true);
}

const smallSets = (reach) =>
  fc.array(
    fc
      .record({
        eta: fc.array(
          fc.oneof(
            fc.integer({ min: -1000, max: 1000 }).map((value) => (value * reach) / 1000),
            fc.constantFrom(0, reach, -reach),
          ),
          { minLength: 2, maxLength: 9 },
        ),
        pick: fc.nat(),
        weight: fc.constantFrom(1, 1, 0, 2.5),
      })
      .map(({ eta, pick, weight }) => ({ eta, weight, cases: 1 + (pick % (eta.length - 1)) })),
    { minLength: 1, maxLength: 4 },
  );

describe('the conditional likelihood and its score', () => {
  test.each([1, 8, 40, 700])('equal enumeration for η within ±%d', (reach) => {
    fc.assert(
      fc.property(smallSets(reach), (sets) => expectAgreement(sets, enumerate, 1e-11)),
      { seed: reach, numRuns: 300 },
    );
  });

  test.each([
    [40, 20, 3],
    [90, 45, 0.1],
    [300, 3, 2],
    [300, 297, 2],
    [2000, 1000, 0],
    [2000, 1000, 2],
    [2000, 1000, 300],
    [2000, 1, 300],
  ])('equal the recursion for %d rows, %d cases and a spread of %d', (rows, cases, spread) => {
    const { normal } = seeded(rows + cases);
    expectAgreement(
      [{ eta: Array.from({ length: rows }, () => Math.max(-700, Math.min(700, spread * normal()))), cases }],
      recurse,
      1e-9,
    );
  });

  test('stay finite with 1,000 cases at −700 and 1,000 controls at +700', () => {
    const { loss, residual } = evaluate([
      { eta: Array.from({ length: 2000 }, (_, row) => (row < 1000 ? -700 : 700)), cases: 1000 },
    ]);
    expectClose(loss, 1400 * 1000, 1e-14);
    expect(residual.every((value, row) => Math.abs(value - (row < 1000 ? 1 : -1)) < 1e-14)).toBe(true);
  });

  test('give log C(n, m) at η = 0 for the largest set', () => {
    const [rows, cases] = [65_535, 30_000];
    let logChoose = 0;
    for (let k = 0; k < cases; k++) logChoose += Math.log((rows - k) / (k + 1));
    const { loss, residual } = evaluate([{ eta: new Array(rows).fill(0), cases }]);
    expectClose(loss, logChoose, 1e-12);
    expectClose(residual[0], 1 - cases / rows, 1e-11);
  });

  test('report an η that is not finite as an infinite loss', () => {
    for (const cases of [1, 2])
      for (const bad of [Number.NaN, Infinity]) expect(evaluate([{ eta: [0, 1, bad, 0], cases }]).loss).toBe(Infinity);
  });
});

test('the exact Hessian is the covariance of the outcomes', () => {
  const property = fc.property(smallSets(5), fc.nat(), (sets, seed) => {
    const { normal } = seeded(seed);
    const direction = sets.flatMap((set) => set.eta.map(normal));
    const { product, starts } = evaluate(sets, direction);
    sets.forEach(({ eta, cases, weight }, k) => {
      for (const [row, line] of enumerate(eta, cases).covariance.entries()) {
        expectClose(
          product[starts[k] + row],
          weight * line.reduce((sum, value, other) => sum + value * direction[starts[k] + other], 0),
          1e-11,
        );
      }
    });
  });
  fc.assert(property, { seed: 5, numRuns: 200 });
});
