import type { JobControl } from '../../../src/progress.js';
import { concurrentFitsFor, fitSample, type SampleFit } from '../../../src/selection/fit-sample.js';
import { runCoroutine, runCoroutines } from '../../../src/solver/coroutines.js';
import { describeSamples } from '../../../src/solver/describe-samples.js';
import { lambdaGrid, lambdaMaxOf, linearSteps } from '../../../src/solver/grid.js';
import { type Problem, prepareProblem } from '../../../src/solver/problem.js';
import type { Study } from '../../../src/solver/study.js';
import type { PathSettings } from '../../runtime/options/fit-options.js';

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

/** The path on all the rows, for each α. */
export async function fitPaths(
  problem: Problem,
  settings: PathSettings & JobControl & { relax: boolean },
): Promise<SampleFit[]> {
  const { study } = problem.objective;
  const grids = [...new Set(settings.alpha)].map((alpha) => ({ alpha, lambdas: lambdasFor(problem, settings, alpha) }));
  const concurrentFits = concurrentFitsFor(study, grids.length);
  const total = grids.reduce((sum, { lambdas }) => sum + lambdas.length, 0);
  let done = 0;
  const onStep = (): void => settings.onProgress?.({ stage: 'solve', done: ++done, total });
  const shared = {
    earlyStop: settings.earlyStop && !settings.lambda,
    screening: settings.screening,
    concurrentFits,
    onStep,
  };
  const fits: SampleFit[] = [];
  for (let first = 0; first < grids.length; first += concurrentFits) {
    const coroutines = grids
      .slice(first, first + concurrentFits)
      .map((grid) => fitSample(problem, { ...shared, ...grid }, settings.relax));
    fits.push(...(await runCoroutines(study, coroutines)));
  }
  if (done < total) settings.onProgress?.({ stage: 'solve', done: total, total });
  return fits;
}
