import { addScaled, dot } from '../solver/vectors.js';
import type { Likelihood } from './likelihood.js';
import type { Maximum } from './maximum.js';

/** The inverse of the information, for the reported coefficients, times the dispersion. By row. */
export function modelCovariance(
  { terms, size }: Likelihood,
  { factor, ridge }: Maximum,
  dispersion: number,
): Float64Array {
  const covariance = new Float64Array(size * size);
  // Only an intercept is more than one of the fitted coefficients.
  const contrasts = terms.map((term, k) => {
    const contrast = term.contrast();
    return contrast.every((weight, j) => weight === Number(j === k)) ? undefined : contrast;
  });
  for (const [k, term] of terms.entries()) {
    const ridged = factor.solve(term.contrast());
    // To first order, this gives back what the ridge took.
    const column = addScaled(ridged, 1, factor.solve(ridged.map((value, j) => value * ridge[j])));
    for (let j = 0; j <= k; j++) {
      const contrast = contrasts[j];
      covariance[k * size + j] = covariance[j * size + k] = dispersion * (contrast ? dot(contrast, column) : column[j]);
    }
  }
  return covariance;
}

/** Makes NaN of the row and the column of each coefficient that has no standard error. */
export function blankUnestimated(covariance: Float64Array, errors: readonly number[]): void {
  const size = errors.length;
  for (const [k, se] of errors.entries())
    if (!Number.isFinite(se))
      for (let j = 0; j < size; j++) covariance[k * size + j] = covariance[j * size + k] = Number.NaN;
}
