import type { Evaluator } from '../../../src/measures/evaluate.js';
import { type FittedPath, type FittedStep, READING_VERSION } from '../../../src/model/fitted.js';
import { higherIsBetter, type Measure, measureNamed } from '../../../src/model/measure-names.js';
import { findBaseline } from '../../../src/prediction/find-baseline.js';
import { codingToKeep, unitOf } from '../../../src/prediction/new-data.js';
import { findThresholds, thresholdsIn } from '../../../src/prediction/thresholds.js';
import { crossValidatePaths, type Validation } from '../../../src/selection/cross-validate.js';
import { coefficientGrid, type SampleFit, type SampleFitter } from '../../../src/selection/fit-sample.js';
import { RELAXED_GAMMAS } from '../../../src/selection/relax.js';
import { lambdaMaxOf } from '../../../src/solver/grid.js';
import type { Problem } from '../../../src/solver/problem.js';
import { featuresIn } from '../../../src/solver/stack-coefficients.js';
import type { CrossValidateSettings, FitSettings } from '../../runtime/options/fit-options.js';
import { recordedOptions } from '../../runtime/options/recorded-options.js';
import type { ResultFolder } from '../../runtime/result/result-folder.js';
import type { LoadedData } from '../../runtime/study/load-data.js';
import { openStudy } from '../../runtime/study/open-study.js';
import { extremeWarnings } from '../common/coefficient-warnings.js';
import { namesOf } from '../common/name-features.js';
import { fitPaths, pathProgress, prepareWholeSample } from './fit-paths.js';
import { constantWarnings, pathWarnings, validationWarnings } from './fit-warnings.js';
import { chooseFolds, type Folds, nameFold, writeFolds } from './folds.js';
import { writeOutOfFold } from './out-of-fold.js';

const secondsSince = (start: number): number => (performance.now() - start) / 1000;

function describeSteps(
  { objective: { study, summary }, nullLoss }: Problem,
  { steps, relaxed }: SampleFit,
): FittedStep[] {
  return steps.map(({ lambda, loss, coefficients, strongSet, kkt, converged, unbounded }, step) => ({
    lambda,
    nonzero: featuresIn(coefficients, study.family.predictors),
    loglik: study.family.logLikelihood(loss, summary.familySums),
    devianceRatio: 1 - loss / nullLoss,
    strongSet,
    kkt,
    converged: converged && relaxed?.[step].converged !== false && unbounded.length === 0,
    ...(converged && unbounded.length > 0 && { unbounded: namesOf(study, unbounded) }),
    coefficients,
    relaxed: relaxed?.[step].coefficients,
  }));
}

const risingOnce = (values: readonly number[]): number[] => [...new Set(values)].sort((a, b) => a - b);

async function validate(
  problem: Problem,
  fitters: readonly SampleFitter[],
  settings: CrossValidateSettings,
  { folds, measure, evaluator }: { folds: Folds; measure: Measure; evaluator: Evaluator },
): Promise<Validation> {
  const { study } = problem.objective;
  // A user's own λ are all wanted, and so is a prediction for every stored step.
  const keepsCurve = !settings.earlyStop || settings.lambda || settings.outOfFold;
  let last = { done: 0, total: 0 };
  const validation = await crossValidatePaths(problem, fitters, {
    ...folds,
    gammas: settings.relax ? risingOnce(settings.gamma ?? RELAXED_GAMMAS) : [1],
    screening: settings.screening,
    measure,
    evaluator,
    keepFits: settings.outOfFold === true,
    stop: settings.stopAtMinimum ? 'always' : keepsCurve ? 'never' : 'if-costly',
    onStep({ done, total, index, step, heldOut: values }) {
      const heldOut = { measure, higherIsBetter: higherIsBetter(measure), values };
      const progress = { done, total, path: { ...pathProgress(study, index, step), heldOut } };
      last = progress;
      settings.onProgress?.({ stage: 'validate', ...progress });
    },
  }).catch((error) => {
    throw nameFold(error, folds);
  });
  // Folds that stop at the turn leave steps undone.
  if (last.done < last.total) settings.onProgress?.({ stage: 'validate', ...last, done: last.total });
  return validation;
}

/** Fits stored data, and cross-validates where the settings are those of `cv`. Tables that grow with the rows go to `folder`. */
export async function fitLoaded(
  loaded: LoadedData,
  settings: FitSettings | CrossValidateSettings,
  folder: ResultFolder | undefined,
): Promise<FittedPath> {
  const { manifest, pool } = loaded;
  const folds = 'seed' in settings ? chooseFolds(manifest, settings) : undefined;
  // Every blend follows from those at 0 and 1, so a result always holds them.
  const gammas = settings.relax ? risingOnce([0, ...(settings.gamma ?? RELAXED_GAMMAS), 1]) : [1];
  const solveStart = performance.now();
  const { study, store, remote, hazards, close } = await openStudy(loaded, settings);
  try {
    const problem = await prepareWholeSample(study);
    const fitters = await fitPaths(problem, settings);
    const { executor, family, heap, classes } = study;
    const evaluator = { executor, store, remote, family, heap, yieldTurn: (): Promise<void> => pool.yieldTurn() };
    const measure = measureNamed('measure' in settings ? settings.measure : 'deviance');
    const validation =
      folds && (await validate(problem, fitters, settings as CrossValidateSettings, { folds, measure, evaluator }));
    const alpha = validation?.points.find((point) => point.isMin)?.alpha;
    const chosen = Math.max(
      0,
      fitters.findIndex(({ fit }) => fit.alpha === alpha),
    );
    const { fit, isFinished } = fitters[chosen];
    if (!isFinished) fit.stopReason = 'minimum';
    const warnings = [
      ...manifest.warnings,
      ...constantWarnings(problem),
      ...extremeWarnings(study, fit.steps[0].lambda > 0),
      ...(await pathWarnings(problem, fit, !settings.lambda && settings.lambdaMinRatio === undefined)),
      ...(validation ? validationWarnings(validation, measure, fit) : []),
    ];
    const solve = secondsSince(solveStart);

    const writeStart = performance.now();
    const steps = describeSteps(problem, fit);
    if (study.family.thresholds) {
      const source = remote ?? thresholdsIn(study, pool, manifest.counts.setsUsed);
      const thresholds = await findThresholds(study, coefficientGrid(fit, gammas), source);
      for (const step of steps) step.thresholds = thresholds.splice(0, gammas.length);
    }
    if (folds && folder) await writeFolds(folder, loaded, remote?.blocks() ?? store.blocks(), folds);
    if (folds && folder && validation && 'outOfFold' in settings && settings.outOfFold)
      await writeOutOfFold(folder, study, evaluator, manifest, {
        folds,
        fits: validation.foldFits[chosen],
        classes,
      });
    return {
      ...manifest.counts,
      family: study.family.spec,
      roles: manifest.layout.roles,
      options: recordedOptions(settings),
      coding: codingToKeep(study.variables.coding, loaded.fields, settings.levelCase === 'keep'),
      readingVersion: READING_VERSION,
      timeUnit: unitOf(loaded.fields.find(({ name }) => name === manifest.layout.roles.time)),
      classes,
      alpha: fit.alpha,
      gammas,
      lambdaMax: lambdaMaxOf(problem.lassoMax, fit.alpha),
      nullDeviance: 2 * problem.nullLoss,
      steps,
      ...(hazards && { baseline: await findBaseline(study, hazards, steps, gammas, validation?.points) }),
      stopReason: fit.stopReason,
      validation: folds && validation && { measure, folds: folds.folds.length, points: validation.points },
      warnings,
      passes: study.passes.full,
      workingPasses: study.passes.working,
      reused: loaded.cache?.reused(),
      seconds: { read: loaded.seconds, solve, write: secondsSince(writeStart) },
    };
  } finally {
    close();
  }
}
