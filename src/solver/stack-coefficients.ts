import type { Coefficients } from '../model/fitted.js';
import type { Points } from '../passes/block-work.js';
import { columnsOf } from '../store/variables.js';
import { pointsPerPass } from './coroutines.js';
import { type Study, variablesWhere } from './study.js';

/** How many features have a non-zero coefficient. */
export function featuresIn({ indices }: Coefficients, predictors: number): number {
  let features = 0;
  for (let k = 0; k < indices.length; k++)
    if (k === 0 || Math.floor(indices[k] / predictors) !== Math.floor(indices[k - 1] / predictors)) features++;
  return features;
}

/** The variables that any of these fits uses, the intercept included. */
export function variablesUsed({ variables, family }: Study, fits: readonly Coefficients[]): Int32Array {
  const used = new Uint8Array(variables.count).fill(1, 0, variables.firstFeature);
  for (const { indices } of fits)
    for (const index of indices) used[variables.firstFeature + Math.floor(index / family.predictors)] = 1;
  return variablesWhere(variables.count, (variable) => used[variable] === 1);
}

/** Finished fits as the points of one pass. Without `centred`, η is computed exactly as scoring computes it. */
export function stackCoefficients(study: Study, fits: readonly Coefficients[], centred: boolean): Points {
  const { firstFeature, count } = study.variables;
  const { predictors } = study.family;
  const variables = variablesUsed(study, fits);
  const { columns, centres } = columnsOf(study.variables, variables);
  if (!centred) centres.fill(0);
  const placeOf = new Int32Array(count);
  variables.forEach((variable, place) => {
    placeOf[variable] = place;
  });
  const width = fits.length * predictors;
  const coefficients = new Float64Array(variables.length * width);
  fits.forEach(({ indices, values, intercepts }, point) => {
    coefficients.set(intercepts, firstFeature * point * predictors);
    indices.forEach((index, k) => {
      const place = placeOf[firstFeature + Math.floor(index / predictors)];
      const vector = point * predictors + (index % predictors);
      coefficients[place * width + vector] = values[k];
      if (firstFeature) coefficients[vector] += centres[place] * values[k];
    });
  });
  return { columns, centres, coefficients, points: fits.length };
}

/** Cuts a list of fits into stretches that each fit in one pass. */
export function passSizedStretches(study: Study, fits: readonly Coefficients[]): [number, number][] {
  const most = pointsPerPass(study, variablesUsed(study, fits).length);
  return Array.from({ length: Math.ceil(fits.length / most) }, (_, k) => [
    k * most,
    Math.min(fits.length, (k + 1) * most),
  ]);
}
