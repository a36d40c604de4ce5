import { createRequire } from 'node:module';
import { normalCdf, normalQuantile } from '../families/glm/special-functions.js';

type IncompleteBeta = (x: number, a: number, b: number, regularized: boolean, upper: boolean) => number;

/** The chance of a statistic further from 0: Student's t, or with no `df` the normal. The tail itself is computed. */
export function twoSidedP(statistic: number, df?: number): number {
  if (Number.isNaN(statistic)) return Number.NaN;
  const square = statistic ** 2;
  if (df === undefined) return 2 * normalCdf(-Math.abs(statistic));
  // It is slow to load, and most families never need it.
  const beta: IncompleteBeta = createRequire(import.meta.url)('@stdlib/math-base-special-betainc');
  return square < df
    ? beta(square / (df + square), 0.5, df / 2, true, true)
    : beta(df / (df + square), df / 2, 0.5, true, false);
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
