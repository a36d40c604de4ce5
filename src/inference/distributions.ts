import { createRequire } from 'node:module';
import { normalCdf, normalQuantile } from '../families/glm/special-functions.js';

type IncompleteGamma = (x: number, s: number, regularized: boolean, upper: boolean) => number;
type IncompleteBeta = (x: number, a: number, b: number, regularized: boolean, upper: boolean) => number;

/** The chance of a statistic further from 0: Student's t, or with no `df` the normal. The tail itself is computed. */
export function twoSidedP(statistic: number, df?: number): number {
  if (Number.isNaN(statistic)) return Number.NaN;
  if (df === undefined) return 2 * normalCdf(-Math.abs(statistic));
  return chiSquareP(statistic ** 2, 1, df);
}

/** The chance of a larger χ². With `residualDf` the dispersion was estimated, and statistic/df is taken as F. */
export function chiSquareP(statistic: number, df: number, residualDf?: number): number {
  if (Number.isNaN(statistic) || df === 0) return Number.NaN;
  // These are slow to load, and most fits never need them.
  if (residualDf === undefined) {
    const gamma: IncompleteGamma = createRequire(import.meta.url)('@stdlib/math-base-special-gammainc');
    return gamma(statistic / 2, df / 2, true, true);
  }
  const beta: IncompleteBeta = createRequire(import.meta.url)('@stdlib/math-base-special-betainc');
  return statistic < residualDf
    ? beta(statistic / (residualDf + statistic), df / 2, residualDf / 2, true, true)
    : beta(residualDf / (residualDf + statistic), residualDf / 2, df / 2, true, false);
}

/** The statistic whose `twoSidedP` is 1 − level. */
export function criticalValue(level: number, df?: number): number {
  let low = -normalQuantile((1 - level) / 2);
  if (df === undefined) return low;
  let high = 2 * low;
  while (twoSidedP(high, df) > 1 - level) high *= 2;
  while (high - low > 1e-14 * high) {
    const middle = (low + high) / 2;
    if (twoSidedP(middle, df) > 1 - level) low = middle;
    else high = middle;
  }
  return high;
}
