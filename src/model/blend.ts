import type { Coefficients, FittedStep, Thresholds } from './fitted.js';

// Each function gives share·first + (1 − share)·second, and at the ends one of the two untouched.

const mix = (first: number, second: number, share: number): number => share * first + (1 - share) * second;

export function blendCoefficients(first: Coefficients, second: Coefficients, share: number): Coefficients {
  if (share === 1) return first;
  if (share === 0) return second;
  const indices: number[] = [];
  const values: number[] = [];
  for (let a = 0, b = 0; a < first.indices.length || b < second.indices.length; ) {
    const index = Math.min(first.indices[a] ?? Infinity, second.indices[b] ?? Infinity);
    const fromFirst = first.indices[a] === index ? first.values[a++] : 0;
    const value = mix(fromFirst, second.indices[b] === index ? second.values[b++] : 0, share);
    if (value === 0) continue;
    indices.push(index);
    values.push(value);
  }
  const intercepts = first.intercepts.map((value, k) => mix(value, second.intercepts[k], share));
  return { indices: Int32Array.from(indices), values: Float64Array.from(values), intercepts };
}

export function blendThresholds(first: Thresholds, second: Thresholds, share: number): Thresholds {
  if (share === 1) return first;
  if (share === 0) return second;
  return {
    mean: mix(first.mean, second.mean, share),
    committee: mix(first.committee, second.committee, share),
    quantiles: first.quantiles.map((value, k) => mix(value, second.quantiles[k], share)),
  };
}

export function coefficientsAtGamma(step: Pick<FittedStep, 'coefficients' | 'relaxed'>, gamma: number): Coefficients {
  return step.relaxed ? blendCoefficients(step.coefficients, step.relaxed, gamma) : step.coefficients;
}
