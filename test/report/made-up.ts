import { ResultFolder } from '../../pipelines/runtime/result/result-folder.js';
import { commitInference } from '../../pipelines/runtime/result/stored-inference.js';
import { commitStability } from '../../pipelines/runtime/result/stored-stability.js';
import { fittedPath } from '../support/fitted-path.js';

// Results with chosen numbers, so that a test knows what the page must show.

const { family, roles, rowsRead, rowsUsed, setsUsed, dropped, passes, workingPasses, seconds } = fittedPath();
const common = { family, roles, rowsRead, rowsUsed, setsUsed, dropped, passes, workingPasses, seconds };

export const termOf = (feature, coefficient, lower, upper, rest = {}) => ({
  ...{ feature, coefficient, lower, upper, se: (upper - lower) / 3.92, p: 0.04, pLikelihood: Number.NaN },
  ...{ ratio: Math.exp(coefficient), ratioLower: Math.exp(lower), ratioUpper: Math.exp(upper) },
  ...{ interval: 'wald', status: 'ok', ...rest },
});

export async function storePath(out, rest) {
  await (await ResultFolder.prepare(out)).commit(fittedPath(rest));
  return out;
}

export async function storeInference(out, estimates, rest = {}) {
  await commitInference(await ResultFolder.prepare(out), {
    ...{ ...common, options: {}, warnings: [], estimates, method: 'likelihood', level: 0.95 },
    ...{ ratioName: 'odds ratio', loglik: -20, deviance: 40, converged: true, ...rest },
  });
  return out;
}

/** `frequencies` are pairs of a name and its frequency at the second of two steps. At the first it is half that. */
export async function storeStability(out, frequencies, rest = {}) {
  const steps = [4, 2].map((lambda, step) => ({
    step,
    lambda,
    meanSelected: 1,
    meanEverSelected: 1,
    expectedFalse: 1,
  }));
  await commitStability(await ResultFolder.prepare(out), {
    ...{ ...common, options: {}, warnings: [], steps, alpha: 1, subsamples: 100, threshold: 0.75 },
    features: frequencies.map(([feature, frequency]) => {
      return { feature, frequency, selected: frequency >= 0.75, expectedFalse: 1 };
    }),
    paths: steps.flatMap(({ step, lambda }) =>
      frequencies.map(([feature, frequency]) => ({ step, lambda, feature, frequency: (frequency * (step + 1)) / 2 })),
    ),
    ...{ candidates: frequencies.length, expectedFalse: 0.625, ...rest },
  });
  return out;
}
