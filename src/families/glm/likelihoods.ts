// R's logLik for each family. Where R rounds or refuses counts that are not whole, these use the gamma function.
import type { Likelihood } from './glm.js';
import { logGamma, xLogX } from './special-functions.js';

type RowConstant = (y: number, weight: number) => number;

/** The part of the log-likelihood that depends on the deviance, given the number of rows and their total weight. */
type DeviancePart = (deviance: number, rows: number, weight: number) => number;

function likelihood(
  constant: RowConstant,
  part: DeviancePart = (deviance: number): number => -deviance / 2,
): Likelihood {
  return {
    addLikelihoodSums(y: Float64Array, weight: Float64Array, sums: Float64Array): void {
      for (let row = 0; row < y.length; row++) {
        if (weight[row] === 0) continue;
        sums[0] += 1;
        sums[1] += weight[row];
        sums[2] += constant(y[row], weight[row]);
      }
    },
    logLikelihood: (deviance: number, sums: Float64Array): number => sums[2] + part(deviance, sums[0], sums[1]),
  };
}

/** log(eˣ·x! / xˣ), from which the saturated likelihoods of counts are made. */
function stirlingRest(x: number): number {
  return x === 0 || x === 1 ? x : logGamma(x + 1) - xLogX(x) + x;
}

function atBestVariance(deviance: number, count: number): number {
  return (-count / 2) * (Math.log((2 * Math.PI * deviance) / count) + 1);
}

export const noLikelihood: Likelihood = likelihood(
  (): number => 0,
  (): number => Number.NaN,
);

export const gaussianLikelihood: Likelihood = likelihood(
  (_y: number, weight: number): number => Math.log(weight) / 2,
  atBestVariance,
);

/** The weight is the number of trials. */
export const binomialLikelihood: Likelihood = likelihood((y: number, trials: number): number =>
  y === 0 || y === 1 ? 0 : stirlingRest(trials) - stirlingRest(trials * y) - stirlingRest(trials * (1 - y)),
);

export const poissonLikelihood: Likelihood = likelihood(
  (y: number, weight: number): number => -weight * stirlingRest(y),
);

export function negativeBinomialLikelihood(theta: number): Likelihood {
  return likelihood(
    (y: number, weight: number): number =>
      weight * (stirlingRest(y + theta) - stirlingRest(y) - stirlingRest(theta) - Math.log1p(y / theta)),
  );
}

/** As in R, the dispersion is the mean deviance, which is near its maximum-likelihood value but not at it. */
export const gammaLikelihood: Likelihood = likelihood(
  (y: number, weight: number): number => -weight * Math.log(y),
  (deviance: number, _rows: number, weight: number): number => {
    const shape = weight / deviance;
    return weight * (Math.log(shape) - stirlingRest(shape) - 0.5);
  },
);

export const inverseGaussianLikelihood: Likelihood = likelihood(
  (y: number, weight: number): number => -1.5 * weight * Math.log(y),
  (deviance: number, _rows: number, weight: number): number => atBestVariance(deviance, weight),
);
