import { expect } from 'vitest';

/** Numbers, or lists of them, agree to tolerance × (1 + |expected|). */
export function expectClose(actual, expected, tolerance = 1e-6, label = '') {
  if (expected?.length !== undefined) {
    expect(actual.length, label).toBe(expected.length);
    for (const [index, value] of expected.entries()) expectClose(actual[index], value, tolerance, label);
    return;
  }
  const error = Math.abs(actual - expected) / (1 + Math.abs(expected));
  expect(error, `${label} ${actual} against ${expected}`).toBeLessThanOrEqual(tolerance);
}

/** A coefficient that one side leaves out counts as 0. */
export function expectSameCoefficients(actual, expected, tolerance = 1e-6) {
  for (const name of new Set([...Object.keys(actual), ...Object.keys(expected)])) {
    expectClose(actual[name] ?? 0, expected[name] ?? 0, tolerance, name);
  }
}
