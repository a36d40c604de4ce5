import { expect } from 'vitest';

/** To tolerance × (1 + |expected|). */
export function expectClose(actual, expected, tolerance = 1e-6, label = '') {
  const error = Math.abs(actual - expected) / (1 + Math.abs(expected));
  expect(error, `${label} ${actual} against ${expected}`).toBeLessThanOrEqual(tolerance);
}

/** A coefficient that one side leaves out counts as 0. */
export function expectSameCoefficients(actual, expected, tolerance = 1e-6) {
  for (const name of new Set([...Object.keys(actual), ...Object.keys(expected)])) {
    expectClose(actual[name] ?? 0, expected[name] ?? 0, tolerance, name);
  }
}
