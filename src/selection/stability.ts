import type { Sample } from '../passes/samples.js';
import { type Coroutine, runCoroutines } from '../solver/coroutines.js';
import { describeSamples, type SampleSummary } from '../solver/describe-samples.js';
import { PathSolver, type SolvedStep } from '../solver/path.js';
import { prepareProblem } from '../solver/problem.js';
import type { Study } from '../solver/study.js';
import { mix32 } from '../system/random.js';
import { concurrentFitsFor } from './fit-sample.js';

export interface SubsampleOptions {
  /** Even: half-samples come in complementary pairs (Shah and Samworth, 2013). */
  subsamples: number;
  seed: number;
  alpha: number;
  /** Falling, on the scale of a fit of all the rows. */
  lambdas: readonly number[];
  screening: boolean;
  /** Paths are fitted until the mean number of features that were ever selected is clearly past this. */
  mostSelected: number;
  onProgress: (done: number, total: number) => void;
}

/** What the half-samples select at one λ, added up. */
export interface StepTally {
  /** By feature, in how many. */
  counts: Map<number, number>;
  /** Their features at this λ or any larger one. */
  everSelected: number;
  unconverged: number;
}

/** The bound of Meinshausen and Bühlmann (2010), where half-samples select q of p features on average. */
export const expectedFalse = (q: number, p: number, threshold: number): number =>
  threshold > 0.5 ? (q * q) / ((2 * threshold - 1) * p) : Number.NaN;

/** For each variable, the first of its group, or itself. A group is selected as one, so the bound counts it once. */
export function selectionUnits({ count, groups = [] }: Study['variables']): Int32Array {
  const units = Int32Array.from({ length: count }, (_, variable) => variable);
  for (const { members } of groups) for (const variable of members) units[variable] = members[0];
  return units;
}

/** The mean of this many half-samples is a safe guide to the mean of all. */
const ENOUGH_TO_JUDGE = 10;

function halfSample(seed: number, number: number): Sample {
  const rule = { by: 'shuffle', count: 2, seed: mix32(mix32(seed) + (number >> 1)) } as const;
  return { rule, fold: number % 2, held: true };
}

/** Fits a path on each half-sample. Returns the steps that all of them reached. */
export async function tallySelections(study: Study, options: SubsampleOptions): Promise<StepTally[]> {
  const { subsamples, seed, alpha, screening, mostSelected } = options;
  const { family, variables } = study;
  const concurrentFits = concurrentFitsFor(study, subsamples);
  // Where λ goes with the loss's sum, on half of the sets half of λ weighs the same against it.
  const lambdas = options.lambdas.map((lambda) => (family.lambdaScale === 'sum' ? lambda / 2 : lambda));
  const tallies = lambdas.map((): StepTally => ({ counts: new Map(), everSelected: 0, unconverged: 0 }));
  const units = selectionUnits(variables);
  let reached = lambdas.length;

  function* fitHalf(summary: SampleSummary): Coroutine<void> {
    const problem = yield* prepareProblem(study, summary, concurrentFits);
    const ever = new Set<number>();
    let steps = 0;
    const onStep = ({ coefficients, converged }: SolvedStep): void => {
      const tally = tallies[steps++];
      for (const feature of new Set(coefficients.indices.map((index) => Math.floor(index / family.predictors)))) {
        if (variables.factors[variables.firstFeature + feature] === 0) continue;
        tally.counts.set(feature, (tally.counts.get(feature) ?? 0) + 1);
        ever.add(units[variables.firstFeature + feature]);
      }
      tally.everSelected += ever.size;
      if (!converged) tally.unconverged++;
      if (ever.size > 2 * mostSelected + 10) reached = Math.min(reached, steps);
    };
    const solver = new PathSolver(problem, {
      alpha,
      lambdas,
      earlyStop: false,
      screening,
      coefficientsOnly: true,
      concurrentFits,
      onStep,
    });
    while (steps < reached) yield* solver.advanceByBatch(reached);
    solver.release();
  }

  for (let first = 0; first < subsamples; first += concurrentFits) {
    options.onProgress(first, subsamples);
    const samples = Array.from({ length: Math.min(concurrentFits, subsamples - first) }, (_, k) =>
      halfSample(seed, first + k),
    );
    await runCoroutines(study, (await describeSamples(study, samples)).map(fitHalf));
    const done = first + samples.length;
    const past = tallies.findIndex(({ everSelected }) => everSelected / done > 1.3 * mostSelected + 2);
    if (done >= ENOUGH_TO_JUDGE && past >= 0) reached = Math.min(reached, past + 1);
  }
  options.onProgress(subsamples, subsamples);
  return tallies.slice(0, reached);
}
