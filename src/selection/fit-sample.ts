import { coefficientsAtGamma } from '../model/blend.js';
import type { Coefficients } from '../model/fitted.js';
import type { Coroutine } from '../solver/coroutines.js';
import { type Path, type PathOptions, PathSolver } from '../solver/path.js';
import type { Problem } from '../solver/problem.js';
import type { Study } from '../solver/study.js';
import { type RelaxedStep, Relaxer } from './relax.js';

export interface SampleFit extends Path {
  alpha: number;
  relaxed?: RelaxedStep[];
}

/** Fits one sample's path, and with `relax` its unpenalised refits, as far as it is asked to at a time. */
export class SampleFitter {
  readonly lambdas: readonly number[];
  private readonly solver: PathSolver;
  private readonly relaxer?: Relaxer;

  constructor(
    problem: Problem,
    private readonly options: PathOptions,
    relax: boolean,
  ) {
    this.lambdas = options.lambdas;
    this.solver = new PathSolver(problem, options);
    if (relax) this.relaxer = new Relaxer(problem, options.alpha, options.concurrentFits);
  }

  get fit(): SampleFit {
    return { ...this.solver.path, alpha: this.options.alpha, relaxed: this.relaxer?.relaxed };
  }

  get isFinished(): boolean {
    return this.solver.isFinished;
  }

  /** The steps of the whole path, as far as that is known. */
  get plannedSteps(): number {
    return (this.isFinished ? this.solver.path.steps : this.lambdas).length;
  }

  /** Goes on until the path has `end` steps, or is finished. */
  *advance(end: number): Coroutine<void> {
    yield* this.solver.advance(end);
    if (this.isFinished || this.relaxer) this.release();
    if (this.relaxer) yield* this.relaxer.catchUp(this.solver.path.steps);
  }

  /** Frees the heap. The path can still go on. */
  release(): void {
    this.solver.release();
  }
}

/** The steps whose relaxed fit is infinite. */
export const infiniteRefits = ({ relaxed = [] }: SampleFit): number[] =>
  [...relaxed.keys()].filter((step) => !relaxed[step].coefficients);

/** Step by step from `first`, and within a step γ by γ. Where the relaxed fit is infinite, the penalised one holds its place. */
export function coefficientGrid(
  { steps, relaxed }: SampleFit,
  gammas: readonly number[],
  first: number = 0,
): Coefficients[] {
  return steps
    .slice(first)
    .flatMap(({ coefficients }, k) =>
      gammas.map((gamma) => coefficientsAtGamma({ coefficients, relaxed: relaxed?.[first + k].coefficients }, gamma)),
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
