import { InputError } from '../../../src/errors.js';
import type { PathProgress } from '../../../src/progress.js';
import { concurrentFitsFor, SampleFitter } from '../../../src/selection/fit-sample.js';
import { runCoroutine, runCoroutines } from '../../../src/solver/coroutines.js';
import { describeSamples } from '../../../src/solver/describe-samples.js';
import { lambdaGrid, lambdaMaxOf, linearSteps } from '../../../src/solver/grid.js';
import type { SolvedStep } from '../../../src/solver/path.js';
import { type Problem, prepareProblem } from '../../../src/solver/problem.js';
import { featuresIn } from '../../../src/solver/stack-coefficients.js';
import type { Study } from '../../../src/solver/study.js';
import type { FitSettings, PathSettings } from '../../runtime/options/fit-options.js';

export async function prepareWholeSample(study: Study): Promise<Problem> {
  const [summary] = await describeSamples(study, [null]);
  return runCoroutine(study, prepareProblem(study, summary, 1));
}

/** The user's λ, falling and without repeats, or else the grid. */
export function lambdasFor(
  { objective: { study }, lassoMax }: Problem,
  settings: PathSettings,
  alpha: number,
): number[] {
  if (settings.lambda) return [...new Set(settings.lambda)].sort((a, b) => b - a);
  const ratio = settings.lambdaMinRatio ?? (study.variables.names.length > study.rows ? 1e-2 : 1e-4);
  return lambdaGrid(
    lambdaMaxOf(lassoMax, alpha),
    ratio,
    settings.nlambda,
    linearSteps(settings.grid, settings.nlambda),
  );
}

/** What the progress of a fit says of a step. */
export const pathProgress = ({ family }: Study, index: number, { lambda, coefficients }: SolvedStep): PathProgress => ({
  step: index,
  lambda,
  features: featuresIn(coefficients, family.predictors),
});

/** The path on all the rows, for each α. With `stopAtMinimum` it gets only its first step, and cross-validation takes it on. */
export async function fitPaths(
  problem: Problem,
  settings: FitSettings & { stopAtMinimum?: boolean },
): Promise<SampleFitter[]> {
  const { study } = problem.objective;
  const { screening, maxFeatures, stopAtMinimum, onProgress } = settings;
  const grids = [...new Set(settings.alpha)].map((alpha) => ({ alpha, lambdas: lambdasFor(problem, settings, alpha) }));
  const concurrentFits = concurrentFitsFor(study, grids.length);
  const total = grids.reduce((sum, { lambdas }) => sum + lambdas.length, 0);
  let done = 0;
  const fitters = grids.map((grid) => {
    let index = 0;
    const onStep = (step: SolvedStep): void =>
      onProgress?.({ stage: 'solve', done: ++done, total, path: pathProgress(study, index++, step) });
    const options = {
      ...grid,
      earlyStop: settings.earlyStop && !settings.lambda,
      screening,
      maxFeatures,
      concurrentFits,
    };
    return new SampleFitter(problem, stopAtMinimum ? options : { ...options, onStep }, settings.relax);
  });
  for (let first = 0; first < fitters.length; first += concurrentFits) {
    const some = fitters.slice(first, first + concurrentFits);
    await runCoroutines(
      study,
      some.map((fitter) => fitter.advance(stopAtMinimum ? 1 : Infinity)),
    );
    for (const fitter of some) fitter.release();
  }
  if (done < total) onProgress?.({ stage: 'solve', done: total, total });
  if (fitters.some(({ fit }) => fit.steps.length === 0))
    throw new InputError(
      `Even the first step has more features than --max-features ${maxFeatures} allows. Unpenalised ones count, and a ridge keeps them all.`,
    );
  return fitters;
}
