import { type FittedPath, type FittedStep, READING_VERSION } from '../../../src/model/fitted.js';
import { measureNamed } from '../../../src/model/measure-names.js';
import { findBaseline } from '../../../src/prediction/find-baseline.js';
import { codingToKeep, unitOf } from '../../../src/prediction/new-data.js';
import { findThresholds, thresholdsIn } from '../../../src/prediction/thresholds.js';
import { crossValidateFits } from '../../../src/selection/cross-validate.js';
import { coefficientGrid, type SampleFit } from '../../../src/selection/fit-sample.js';
import { RELAXED_GAMMAS } from '../../../src/selection/relax.js';
import { lambdaMaxOf } from '../../../src/solver/grid.js';
import type { Problem } from '../../../src/solver/problem.js';
import type { CrossValidateSettings, FitSettings } from '../../runtime/options/fit-options.js';
import { recordedOptions } from '../../runtime/options/recorded-options.js';
import type { ResultFolder } from '../../runtime/result/result-folder.js';
import type { LoadedData } from '../../runtime/study/load-data.js';
import { openStudy } from '../../runtime/study/open-study.js';
import { fitPaths, prepareWholeSample } from './fit-paths.js';
import { constantWarnings, namesOf, pathWarnings, validationWarnings } from './fit-warnings.js';
import { chooseFolds, nameFold, writeFolds } from './folds.js';
import { writeOutOfFold } from './out-of-fold.js';

const secondsSince = (start: number): number => (performance.now() - start) / 1000;

function describeSteps(
  { objective: { study, summary }, nullLoss }: Problem,
  { steps, relaxed }: SampleFit,
): FittedStep[] {
  return steps.map(({ lambda, loss, coefficients, strongSet, kkt, converged, unbounded }, step) => ({
    lambda,
    nonzero: new Set(coefficients.indices.map((index) => Math.floor(index / study.family.predictors))).size,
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

/** Fits stored data, and cross-validates where the settings are those of `cv`. Tables that grow with the rows go to `folder`. */
export async function fitLoaded(
  loaded: LoadedData,
  settings: FitSettings | CrossValidateSettings,
  folder: ResultFolder | undefined,
): Promise<FittedPath> {
  const { manifest, pool } = loaded;
  const folds = 'seed' in settings ? chooseFolds(manifest, settings) : undefined;
  const gammas = settings.relax ? RELAXED_GAMMAS : [1];
  const solveStart = performance.now();
  const { study, store, remote, hazards, classes, close } = await openStudy(loaded, settings);
  try {
    const problem = await prepareWholeSample(study);
    const fits = await fitPaths(problem, settings);
    const onStep = (done: number, total: number): void => settings.onProgress?.({ stage: 'validate', done, total });
    const { executor, family, heap } = study;
    const evaluator = { executor, store, remote, family, heap, yieldTurn: (): Promise<void> => pool.yieldTurn() };
    const measure = measureNamed('measure' in settings ? settings.measure : 'deviance');
    const keepFits = 'outOfFold' in settings && settings.outOfFold === true;
    const validation =
      folds &&
      (await crossValidateFits(problem.objective, fits, {
        ...folds,
        gammas,
        screening: settings.screening,
        measure,
        evaluator,
        keepFits,
        onStep,
      }).catch((error) => {
        throw nameFold(error, folds);
      }));
    const alpha = validation?.points.find((point) => point.isMin)?.alpha;
    const fit = fits.find((candidate) => candidate.alpha === alpha) ?? fits[0];
    const warnings = [
      ...manifest.warnings,
      ...constantWarnings(problem),
      ...(await pathWarnings(problem, fit, !settings.lambda && settings.lambdaMinRatio === undefined)),
      ...(validation ? validationWarnings(validation, measure) : []),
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
    if (folds && folder && validation && keepFits)
      await writeOutOfFold(folder, study, evaluator, manifest, {
        folds,
        fits: validation.foldFits[fits.indexOf(fit)],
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
