import { coefficientsAtGamma } from '../model/blend.js';
import type { Coefficients } from '../model/fitted.js';
import type { Coroutine } from '../solver/coroutines.js';
import { type Path, type PathOptions, solvePath } from '../solver/path.js';
import type { Problem } from '../solver/problem.js';
import type { Study } from '../solver/study.js';
import { type RelaxedStep, relaxSteps } from './relax.js';

export interface SampleFit extends Path {
  alpha: number;
  relaxed?: RelaxedStep[];
}

export function* fitSample(problem: Problem, options: PathOptions, relax: boolean): Coroutine<SampleFit> {
  const path = yield* solvePath(problem, options);
  const { alpha, concurrentFits } = options;
  return { ...path, alpha, relaxed: relax ? yield* relaxSteps(problem, path.steps, alpha, concurrentFits) : undefined };
}

/** The steps whose relaxed fit is infinite. */
export const infiniteRefits = ({ relaxed = [] }: SampleFit): number[] =>
  [...relaxed.keys()].filter((step) => !relaxed[step].coefficients);

/** Step by step, and within a step γ by γ. Where the relaxed fit is infinite, the penalised one holds its place. */
export function coefficientGrid({ steps, relaxed }: SampleFit, gammas: readonly number[]): Coefficients[] {
  return steps.flatMap(({ coefficients }, k) =>
    gammas.map((gamma) => coefficientsAtGamma({ coefficients, relaxed: relaxed?.[k].coefficients }, gamma)),
  );
}

const MAX_CONCURRENT_FITS = 16;
/** What a fit keeps for each coefficient that it could have, in the heap and beside it. */
const BYTES_PER_COEFFICIENT = 300;

/** How many of `wanted` fits to run together, in groups of about one size. */
export function concurrentFitsFor({ heap, variables, family }: Study, wanted: number): number {
  const most = Math.max(
    1,
    Math.min(
      MAX_CONCURRENT_FITS,
      Math.floor(heap.size / (BYTES_PER_COEFFICIENT * variables.count * family.predictors)),
    ),
  );
  return Math.ceil(wanted / Math.ceil(wanted / most));
}
