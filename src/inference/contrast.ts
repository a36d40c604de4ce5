import { InputError } from '../errors.js';
import type { Contrast, Inference } from '../model/inference.js';
import { criticalValue, twoSidedP } from './distributions.js';
import { parseContrast } from './parse-contrast.js';

export type Estimated = Pick<
  Inference,
  'estimates' | 'covariance' | 'coding' | 'level' | 'ratioName' | 'residualDf' | 'clusters'
>;

/** Estimates weighted sums of coefficients, with Wald intervals. A multinomial gives one for each class but its first. */
export function contrastEstimator(
  inference: Estimated,
): (name: string, weights: ReadonlyMap<string, number>) => Contrast[] {
  const { estimates, covariance, level, ratioName, clusters, residualDf } = inference;
  if (!covariance)
    throw new InputError('These estimates have no covariance. Run infer again, and without --keep-penalty.');
  const df = clusters === undefined ? residualDf : undefined;
  const critical = criticalValue(level, df);
  const exp = ratioName ? Math.exp : (): number => Number.NaN;
  const classes = [...new Set(estimates.map((estimate) => estimate.class))];
  return (name, weights) =>
    classes.map((ofClass) => {
      const parts = estimates.flatMap((estimate, place) => {
        const weight = estimate.class === ofClass && weights.get(estimate.feature);
        return weight ? { ...estimate, place, weight } : [];
      });
      const status = parts.find((part) => part.status !== 'ok')?.status ?? 'ok';
      let [coefficient, variance] = status === 'ok' ? [0, 0] : [Number.NaN, Number.NaN];
      for (const { place, weight, ...part } of parts) {
        coefficient += weight * part.coefficient;
        for (const other of parts)
          variance += weight * other.weight * covariance[place * estimates.length + other.place];
      }
      const se = Math.sqrt(variance);
      const [lower, upper] = [coefficient - critical * se, coefficient + critical * se];
      return {
        ...{ contrast: name, coefficient, se, lower, upper, p: twoSidedP(coefficient / se, df) },
        ...{ ratio: exp(coefficient), ratioLower: exp(lower), ratioUpper: exp(upper), status, class: ofClass },
      };
    });
}

/**
 * Any linear contrast of what `infer` or `loadInference` returned: a sum of coefficients such as
 * `'gall=Yes + gall=Yes:est=Yes'`, a comparison of raw values such as `'duration=60 vs 0'`, or weights by feature.
 * The list has one row, or for a multinomial one for each class but the first.
 */
export function contrast(inference: Estimated, wanted: string | Readonly<Record<string, number>>): Contrast[] {
  const estimate = contrastEstimator(inference);
  const features = inference.estimates.map(({ feature }) => feature);
  if (typeof wanted === 'string') return estimate(wanted, parseContrast(wanted, inference.coding ?? [], features));
  const pairs = Object.entries(wanted ?? {});
  const fault = pairs.find(([feature, weight]) => !features.includes(feature) || !Number.isFinite(weight));
  if (fault || pairs.length === 0)
    throw new InputError(
      `A contrast needs estimated features, each with a finite weight${fault ? `, and not "${fault[0]}"` : ''}.`,
    );
  return estimate(pairs.map(([feature, weight]) => `${weight} * ${feature}`).join(' + '), new Map(pairs));
}
