import type { FoldRule } from '../passes/samples.js';
import type { Coefficients, ValidationPoint } from '../prediction/fitted.js';
import { describeSamples } from '../solver/describe-samples.js';
import { runPlans } from '../solver/plans.js';
import { prepareProblem } from '../solver/problem.js';
import { passSizedStretches, stackCoefficients } from '../solver/stack-coefficients.js';
import type { Study } from '../solver/study.js';
import { coefficientGrid, companyFor, fitSample, type SampleFit } from './fit-sample.js';
import { type FoldMeasures, summariseFolds } from './summarise-folds.js';

export interface ValidationOptions {
  rule: FoldRule;
  /** The folds, by the rule's own numbers. */
  folds: readonly number[];
  gammas: readonly number[];
  screening: boolean;
  onStep: (done: number, total: number) => void;
}

export interface Validation {
  points: ValidationPoint[];
  /** Steps of the folds' fits that did not converge. */
  unconverged: number;
}

async function measureFold(
  study: Study,
  rule: FoldRule,
  fold: number,
  fits: readonly Coefficients[],
): Promise<FoldMeasures> {
  const measures = { weight: 0, values: new Float64Array(fits.length) };
  for (const [first, end] of passSizedStretches(study, fits)) {
    const model = stackCoefficients(study, fits.slice(first, end), true);
    const sums = await study.executor.run('measure', { model, sample: { rule, fold, held: true } });
    study.passes.working++;
    measures.weight = sums[0];
    measures.values.set(
      sums.slice(1).map((sum) => sum / sums[0]),
      first,
    );
  }
  return measures;
}

/** Fits each fold at the λ of each of `fits`, which differ in α, and judges it on the rows that it left out. */
export async function crossValidateFits(
  study: Study,
  fits: readonly SampleFit[],
  options: ValidationOptions,
): Promise<Validation> {
  const { rule, folds, gammas, screening } = options;
  const company = companyFor(study, folds.length);
  const total = folds.length * fits.reduce((sum, fit) => sum + fit.steps.length, 0);
  const measures: FoldMeasures[][] = fits.map(() => []);
  let done = 0;
  let unconverged = 0;
  const onStep = (): void => options.onStep(++done, total);

  for (let first = 0; first < folds.length; first += company) {
    const some = folds.slice(first, first + company);
    const summaries = await describeSamples(
      study,
      some.map((fold) => ({ rule, fold, held: false })),
    );
    const problems = await runPlans(
      study,
      summaries.map((summary) => prepareProblem(study, summary, company)),
    );
    for (const [index, { alpha, steps, relaxed }] of fits.entries()) {
      const path = { alpha, lambdas: steps.map((step) => step.lambda), earlyStop: false, screening, company, onStep };
      const foldFits = await runPlans(
        study,
        problems.map((problem) => fitSample(problem, path, relaxed !== undefined)),
      );
      for (const [k, fit] of foldFits.entries()) {
        unconverged += fit.steps.filter((step, at) => !step.converged || fit.relaxed?.[at].converged === false).length;
        measures[index].push(await measureFold(study, rule, some[k], coefficientGrid(fit, gammas)));
      }
    }
  }
  return { points: summariseFolds(fits, gammas, measures, false), unconverged };
}
