import { InputError } from '../errors.js';
import { type Evaluation, type Evaluator, evaluateFold } from '../measures/evaluate.js';
import type { Coefficients, ValidationPoint } from '../model/fitted.js';
import { higherIsBetter, type Measure } from '../model/measure-names.js';
import type { FoldRule } from '../passes/samples.js';
import { runCoroutine, runCoroutines } from '../solver/coroutines.js';
import { laterStepCost } from '../solver/costs.js';
import { describeSamples } from '../solver/describe-samples.js';
import { BATCH_STEPS, type SolvedStep } from '../solver/path.js';
import { type Problem, prepareProblem } from '../solver/problem.js';
import { SharedHessian } from '../solver/shared-hessian.js';
import { passSizedStretches, stackCoefficients } from '../solver/stack-coefficients.js';
import { markChoices } from './choose-lambda.js';
import { coefficientGrid, concurrentFitsFor, infiniteRefits, type SampleFit, SampleFitter } from './fit-sample.js';
import { HeldOutCurve } from './held-out-curve.js';

export interface ValidationOptions {
  rule: FoldRule;
  /** The folds, by the rule's own numbers. */
  folds: readonly number[];
  gammas: readonly number[];
  screening: boolean;
  measure: Measure;
  evaluator: Evaluator;
  keepFits: boolean;
  /** Whether the folds end once the curve has clearly turned: never, where the rest would be costly, or always. */
  stop: 'never' | 'if-costly' | 'always';
  /** After each step of each fold. `heldOut` is the curve as far as it is known, at the largest γ. */
  onStep: (progress: { done: number; total: number; index: number; step: SolvedStep; heldOut: number[] }) => void;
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

/** Work that is expected to take longer than this many nanoseconds is worth saving. */
const COSTLY = 1e10;

/** The cross-validation of one α. */
class PathValidation {
  readonly curve: HeldOutCurve;
  /** Steps whose relaxed fit is infinite in some fold. */
  readonly infinite = new Set<number>();
  readonly foldFits: SampleFit[] = [];
  unconverged = 0;
  /** The steps that the folds cover, once the first of them have settled that. */
  private end: number | undefined;
  private heldOut: number[] = [];
  /** Where later folds must stop at the same step, the first go this much further, as their turn may come sooner. */
  private readonly spareSteps: number;
  /** A measure that counts, such as the share of wrong classes, can lie flat for long. So the deviance must turn too. */
  private readonly curves: Map<Measure, HeldOutCurve>;

  constructor(
    private readonly problem: Problem,
    readonly whole: SampleFitter,
    private readonly options: ValidationOptions,
  ) {
    const { measure, gammas, stop, folds } = options;
    this.spareSteps = concurrentFitsFor(problem.objective.study, folds.length) < folds.length ? 4 : 0;
    const mayStop = stop === 'always' || (stop === 'if-costly' && this.isCostly(whole.lambdas.length));
    const measures = new Set<Measure>(mayStop ? [measure, 'deviance'] : [measure]);
    this.curves = new Map(
      [...measures].map((name) => [name, new HeldOutCurve(folds.length, gammas.length, higherIsBetter(name))]),
    );
    this.curve = this.curves.get(measure) as HeldOutCurve;
  }

  /** The folds stopped on the evidence of the first few, and all together do not bear it out. */
  get stoppedTooSoon(): boolean {
    return this.end !== undefined && this.end < this.whole.plannedSteps && this.stepsToTurn(this.end) > 0;
  }

  /** Fits some folds side by side, a stretch of the path at a time, and judges each on the rows that it left out. */
  async addFolds(
    problems: readonly Problem[],
    concurrentFits: number,
    onStep: (index: number, step: SolvedStep, heldOut: number[]) => void,
  ): Promise<void> {
    const { whole, options } = this;
    const { study } = this.problem.objective;
    const { alpha, relaxed } = whole.fit;
    const sharedHessian = problems.length > 1 ? new SharedHessian(this.problem.objective) : undefined;
    const path = { alpha, lambdas: whole.lambdas, screening: options.screening, concurrentFits, sharedHessian };
    const fitters = problems.map((problem) => {
      let index = 0;
      const report = (step: SolvedStep): void => onStep(index++, step, this.heldOut);
      return new SampleFitter(
        problem,
        { ...path, earlyStop: false, coefficientsOnly: true, onStep: report },
        relaxed !== undefined,
      );
    });

    let done = 0;
    for (let end = await this.nextEnd(done); end > done; end = await this.nextEnd(done)) {
      await runCoroutines(
        study,
        fitters.map((fitter) => fitter.advance(end)),
      );
      for (const [k, { fit }] of fitters.entries()) {
        const { fold } = problems[k].objective.summary.sample as { fold: number };
        const grid = coefficientGrid(fit, options.gammas, done);
        for (const [measure, curve] of this.curves) curve.add(fold, await this.evaluate(measure, fold, grid));
        for (const step of infiniteRefits(fit)) this.infinite.add(step);
      }
      done = end;
      this.heldOut = Array.from(
        { length: this.end ?? done },
        (_, step) => this.curve.at(step, options.gammas.length - 1).mean,
      );
    }
    this.end = done;
    for (const fitter of [whole, ...fitters]) fitter.release();
    for (const { fit } of fitters) {
      this.unconverged += fit.steps.filter(
        (step, at) => !step.converged || fit.relaxed?.[at].converged === false,
      ).length;
      if (options.keepFits) this.foldFits.push(fit);
    }
  }

  /** A blend with an infinite refit has no point. */
  points(): ValidationPoint[] {
    const { alpha, steps } = this.whole.fit;
    return steps
      .slice(0, this.end)
      .flatMap(({ lambda }, step) =>
        this.options.gammas.flatMap((gamma, k) =>
          this.isFinite(step, gamma)
            ? { step, lambda, alpha, gamma, ...this.curve.at(step, k), isMin: false, is1se: false }
            : [],
        ),
      );
  }

  private isFinite(step: number, gamma: number): boolean {
    return gamma === 1 || (!this.infinite.has(step) && this.whole.fit.relaxed?.[step].coefficients !== undefined);
  }

  private isCostly(steps: number): boolean {
    return steps * this.options.folds.length * laterStepCost(this.problem.objective, this.problem.usable) > COSTLY;
  }

  private stepsToTurn(done: number): number {
    const lambdas = this.whole.lambdas.slice(0, done);
    const open = [...this.options.gammas.entries()].filter(([, gamma]) => done === 0 || this.isFinite(done - 1, gamma));
    return Math.max(
      0,
      ...[...this.curves.values()].flatMap((curve) => open.map(([k]) => curve.stepsToTurn(lambdas, k))),
    );
  }

  /** How far the folds go next, after `done` steps. The whole sample's path is taken that far first. */
  private async nextEnd(done: number): Promise<number> {
    const { stop } = this.options;
    if (this.end !== undefined) return this.end;
    const mayStop = stop === 'always' || (stop === 'if-costly' && this.isCostly(this.whole.plannedSteps - done));
    // A long run goes by stretches even so, to show its curve as it grows.
    const end =
      done +
      (mayStop
        ? this.stepsToTurn(Math.max(0, done - this.spareSteps))
        : this.isCostly(this.whole.plannedSteps)
          ? 3 * BATCH_STEPS
          : Infinity);
    await runCoroutine(this.problem.objective.study, this.whole.advance(end));
    return Math.min(end, this.whole.fit.steps.length);
  }

  private async evaluate(measure: Measure, fold: number, fits: readonly Coefficients[]): Promise<Evaluation> {
    const { study } = this.problem.objective;
    const { evaluator, rule } = this.options;
    const found = { weight: 0, values: new Float64Array(fits.length) };
    for (const [first, end] of passSizedStretches(study, fits)) {
      const model = stackCoefficients(study, fits.slice(first, end), true);
      const { weight, values } = await evaluateFold(evaluator, measure, model, { rule, fold, held: true });
      study.passes.working++;
      found.weight = weight;
      found.values.set(values, first);
    }
    return found;
  }
}

/** Cross-validates the whole sample's paths, which differ in α, and takes each as far as its folds go. */
export async function crossValidatePaths(
  problem: Problem,
  wholes: readonly SampleFitter[],
  options: ValidationOptions,
): Promise<Validation> {
  const { study } = problem.objective;
  const { rule, folds } = options;
  const concurrentFits = concurrentFitsFor(study, folds.length);
  const paths = wholes.map((whole) => new PathValidation(problem, whole, options));
  const total = folds.length * wholes.reduce((sum, whole) => sum + whole.plannedSteps, 0);
  let done = 0;
  for (let first = 0; first < folds.length; first += concurrentFits) {
    const samples = folds.slice(first, first + concurrentFits).map((fold) => ({ rule, fold, held: false }));
    const summaries = await describeSamples(study, samples);
    const problems = await runCoroutines(
      study,
      summaries.map((summary) => prepareProblem(study, summary, concurrentFits)),
    );
    for (const path of paths)
      await path.addFolds(problems, concurrentFits, (index, step, heldOut) =>
        options.onStep({ done: ++done, total, index, step, heldOut }),
      );
  }
  if (paths.some((path) => path.stoppedTooSoon))
    return crossValidatePaths(problem, wholes, { ...options, stop: 'never' });

  const { judged } = paths[0].curve;
  if (judged < 2)
    throw new InputError(
      'Fewer than two folds have the outcomes and weights that the measure needs. Use fewer folds, or another --measure.',
    );
  const points = paths.flatMap((path) => path.points());
  if (points.length === 0)
    throw new InputError(
      'At every λ the relaxed fit is infinite in some fold, as a selected feature separates the outcomes. Add 1 to --gamma, for the penalised fit.',
    );
  markChoices(points, higherIsBetter(options.measure));
  const onlyInFolds = ({ infinite, whole }: PathValidation): number =>
    [...infinite].filter((step) => whole.fit.relaxed?.[step].coefficients).length;
  return {
    points,
    unconverged: paths.reduce((sum, path) => sum + path.unconverged, 0),
    unjudged: folds.length - judged,
    infiniteInFolds: paths.reduce((sum, path) => sum + onlyInFolds(path), 0),
    foldFits: paths.map((path) => path.foldFits),
  };
}
