import { type Evaluation, type Evaluator, evaluateFold } from '../measures/evaluate.js';
import type { Coefficients, ValidationPoint } from '../model/fitted.js';
import { higherIsBetter, type Measure } from '../model/measure-names.js';
import type { FoldRule } from '../passes/samples.js';
import { runCoroutines } from '../solver/coroutines.js';
import { describeSamples } from '../solver/describe-samples.js';
import type { Objective } from '../solver/objective.js';
import { prepareProblem } from '../solver/problem.js';
import { SharedHessian } from '../solver/shared-hessian.js';
import { passSizedStretches, stackCoefficients } from '../solver/stack-coefficients.js';
import type { Study } from '../solver/study.js';
import { coefficientGrid, concurrentFitsFor, fitSample, infiniteRefits, type SampleFit } from './fit-sample.js';
import { summariseFolds } from './summarise-folds.js';

export interface ValidationOptions {
  rule: FoldRule;
  /** The folds, by the rule's own numbers. */
  folds: readonly number[];
  gammas: readonly number[];
  screening: boolean;
  measure: Measure;
  evaluator: Evaluator;
  keepFits: boolean;
  onStep: (done: number, total: number) => void;
}

export interface Validation {
  points: ValidationPoint[];
  /** Steps of the folds' fits that did not converge. */
  unconverged: number;
  /** Folds in which the measure is undefined. */
  unjudged: number;
  /** Steps whose relaxed fit is finite in the whole sample, but not in some fold. */
  infiniteInFolds: number;
  /** With `keepFits`: for each α, each fold's fit. */
  foldFits: SampleFit[][];
}

async function measureFold(
  study: Study,
  { evaluator, measure, rule }: ValidationOptions,
  fold: number,
  fits: readonly Coefficients[],
): Promise<Evaluation> {
  const measures = { weight: 0, values: new Float64Array(fits.length) };
  for (const [first, end] of passSizedStretches(study, fits)) {
    const model = stackCoefficients(study, fits.slice(first, end), true);
    const { weight, values } = await evaluateFold(evaluator, measure, model, { rule, fold, held: true });
    study.passes.working++;
    measures.weight = weight;
    measures.values.set(values, first);
  }
  return measures;
}

/** Fits each fold at the λ of each of `fits`, which differ in α, and judges it on the rows that it left out. */
export async function crossValidateFits(
  whole: Objective,
  fits: readonly SampleFit[],
  options: ValidationOptions,
): Promise<Validation> {
  const { study } = whole;
  const { rule, folds, gammas, screening } = options;
  const concurrentFits = concurrentFitsFor(study, folds.length);
  const total = folds.length * fits.reduce((sum, fit) => sum + fit.steps.length, 0);
  const measures: Evaluation[][] = fits.map(() => []);
  const kept: SampleFit[][] = fits.map(() => []);
  const infinite = fits.map((fit) => new Set(infiniteRefits(fit)));
  let done = 0;
  let unconverged = 0;
  const onStep = (): void => options.onStep(++done, total);

  for (let first = 0; first < folds.length; first += concurrentFits) {
    const some = folds.slice(first, first + concurrentFits);
    const summaries = await describeSamples(
      study,
      some.map((fold) => ({ rule, fold, held: false })),
    );
    const problems = await runCoroutines(
      study,
      summaries.map((summary) => prepareProblem(study, summary, concurrentFits)),
    );
    for (const [index, { alpha, steps, relaxed }] of fits.entries()) {
      const sharedHessian = some.length > 1 ? new SharedHessian(whole) : undefined;
      const path = {
        sharedHessian,
        coefficientsOnly: true,
        alpha,
        lambdas: steps.map((step) => step.lambda),
        earlyStop: false,
        screening,
        concurrentFits,
        onStep,
      };
      const foldFits = await runCoroutines(
        study,
        problems.map((problem) => fitSample(problem, path, relaxed !== undefined)),
      );
      for (const [k, fit] of foldFits.entries()) {
        unconverged += fit.steps.filter((step, at) => !step.converged || fit.relaxed?.[at].converged === false).length;
        measures[index].push(await measureFold(study, options, some[k], coefficientGrid(fit, gammas)));
        for (const step of infiniteRefits(fit)) infinite[index].add(step);
        if (options.keepFits) kept[index].push(fit);
      }
    }
  }
  const points = summariseFolds(fits, gammas, measures, infinite, higherIsBetter(options.measure));
  const infiniteInFolds = fits.reduce((sum, fit, index) => sum + infinite[index].size - infiniteRefits(fit).length, 0);
  return {
    points,
    unconverged,
    infiniteInFolds,
    unjudged: measures[0].filter(({ weight }) => !(weight > 0)).length,
    foldFits: kept,
  };
}
