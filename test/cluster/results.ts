import { expect } from 'vitest';
import { fittedPathOf } from '../../src/prediction/model.js';
import { expectClose } from '../support/close.js';

/** All that a fit found, without how it ran. */
export function findings(model) {
  const { seconds, reused, options, ...rest } = fittedPathOf(model);
  return rest;
}

/** Numbers to a tolerance, and all else exactly. */
export function expectAlike(actual, expected, tolerance = 1e-6, place = '') {
  if (actual === expected) return;
  if (typeof expected === 'number' && Number.isFinite(expected)) return expectClose(actual, expected, tolerance, place);
  if (typeof expected !== 'object' || expected === null) return expect(actual, place).toBe(expected);
  expect(Object.keys(actual), place).toEqual(Object.keys(expected));
  for (const key of Object.keys(expected)) expectAlike(actual[key], expected[key], tolerance, `${place}.${key}`);
}

function byStratum({ strata, starts, times, curves }) {
  const own = (values, k) => values.slice(starts[k], starts[k + 1]);
  const parts = strata.map((label, k) => [
    label,
    own(times, k),
    curves.map(({ logCumulative }) => own(logCumulative, k)),
  ]);
  return [curves.map(({ logCumulative, ...curve }) => curve), parts.sort(([a], [b]) => (a < b ? -1 : 1))];
}

/** How many passes a step took, and which columns were only looked at, may differ. */
export function expectSameFit(actual, expected) {
  const found = (model) => {
    const { passes, workingPasses, steps, baseline, ...rest } = findings(model);
    return {
      ...rest,
      baseline: baseline && byStratum(baseline),
      steps: steps.map(({ strongSet, kkt, ...step }) => step),
    };
  };
  expectAlike(found(actual), found(expected));
}
