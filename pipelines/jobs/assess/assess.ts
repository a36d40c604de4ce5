import type { Data } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import { familiesWith } from '../../../src/families/registry.js';
import { likeliestClass } from '../../../src/families/softmax.js';
import { type Classifier, confusionMatrix, type RocColumns, traceRoc } from '../../../src/measures/classification.js';
import { evaluateSample, totalsOf } from '../../../src/measures/evaluate.js';
import type { Assessment, MeasureValues } from '../../../src/model/assessment.js';
import { coefficientsAtGamma } from '../../../src/model/blend.js';
import type { Coefficients, FittedPath } from '../../../src/model/fitted.js';
import { type ChosenFit, chooseFit } from '../../../src/prediction/choose-fit.js';
import type { Model } from '../../../src/prediction/model.js';
import type { Sink } from '../../../src/table/source.js';
import { protectModel } from '../../runtime/result/protect-inputs.js';
import { type ResultFolder, withFolder } from '../../runtime/result/result-folder.js';
import { commitAssessment, openRocTable } from '../../runtime/result/stored-assessment.js';
import { type ModelData, withModelData } from '../../runtime/study/with-model-data.js';
import { openPath, requireTrust } from '../score/scorer.js';
import { checkAssessOptions } from './check-options.js';
import type { AssessOptions, AssessSettings } from './options.js';
import { openOutOfFold } from './out-of-fold-model.js';
import { UNIT_COEFFICIENT, withPredictions } from './predictions.js';

/** Predictions made elsewhere have only the coefficients. */
type Fit = Partial<ChosenFit> & Pick<ChosenFit, 'coefficients'>;

/** What is assessed: one fit, the steps of the path, or both. */
interface Subject {
  path: Pick<FittedPath, 'family' | 'classes' | 'steps'>;
  fit: Fit | undefined;
  grid: { step: number; lambda: number; gamma: number; coefficients: Coefficients }[];
}

function chooseSubject(path: FittedPath, settings: AssessSettings): Subject {
  const onlyPath = settings.lambda === undefined && !path.validation && path.steps.length > 1;
  if (settings.rule && !path.steps[0].thresholds)
    throw new InputError(`--rule applies only to a ${familiesWith('thresholds')} model on new data.`);
  // This refuses a γ that the model lacks.
  if (onlyPath) chooseFit(path, { lambda: path.steps[0].lambda, gamma: settings.gamma });
  const gammas = settings.gamma === undefined ? path.gammas : [settings.gamma];
  const grid = (onlyPath || settings.path ? path.steps : []).flatMap((step, k) =>
    gammas
      .filter((gamma) => gamma === 1 || step.relaxed)
      .map((gamma) => ({ step: k, lambda: step.lambda, gamma, coefficients: coefficientsAtGamma(step, gamma) })),
  );
  return { path, fit: onlyPath ? undefined : chooseFit(path, settings), grid };
}

async function measureAll(
  data: ModelData,
  fits: readonly Coefficients[],
  settings: AssessSettings,
): Promise<MeasureValues[]> {
  const names = data.evaluator.family.measures;
  const found: MeasureValues[] = fits.map(() => ({}));
  for (let first = 0; first < fits.length; first += data.mostPoints) {
    const model = data.pointsOf(fits.slice(first, first + data.mostPoints));
    for (const [done, name] of names.entries()) {
      const { values } = await evaluateSample(data.evaluator, name, model, null);
      for (const [k, value] of values.entries()) found[first + k][name] = value;
      settings.onProgress?.({
        stage: 'assess',
        done: first * names.length + (done + 1) * model.points,
        total: fits.length * names.length,
      });
    }
  }
  return found;
}

/** The calls are those of `score`. */
function classifierOf(
  { classes }: Subject['path'],
  fit: Fit,
  data: ModelData,
  settings: AssessSettings,
): Classifier | undefined {
  if (classes) {
    const classOfCode: number[] = [];
    for (const [k, code] of (data.classCodes ?? []).entries()) classOfCode[code] = k;
    return { classes, call: likeliestClass, classOfCode };
  }
  const binary = (isCase: (eta: number) => boolean): Classifier => ({
    classes: ['0', '1'],
    call: ([eta], row) => Number(isCase(eta[row])),
  });
  const threshold = fit.thresholds?.[settings.rule ?? 'mean'];
  if (threshold !== undefined) return binary((eta) => eta > threshold);
  const { outcome, response } = data.evaluator.family;
  return outcome === 'proportion' && response ? binary((eta) => response(eta) > 0.5) : undefined;
}

async function classify(
  data: ModelData,
  path: Subject['path'],
  fit: Fit,
  settings: AssessSettings,
  folder: ResultFolder | undefined,
): Promise<Pick<Assessment, 'roc' | 'confusion'>> {
  const classifier = classifierOf(path, fit, data, settings);
  if (!classifier) return {};
  const model = data.pointsOf([fit.coefficients]);
  const confusion = await confusionMatrix(data.evaluator, model, classifier);
  if (path.classes) return { confusion };
  let table: Sink | undefined;
  const write = async (columns: RocColumns): Promise<void> => {
    table ??= folder && (await openRocTable(folder));
    await table?.write(columns.map((values) => ({ type: 'dense', values })));
  };
  const roc = await traceRoc(data.evaluator, model, write);
  return roc ? { roc, confusion } : { confusion };
}

async function assessStored(
  data: ModelData,
  { path, fit, grid }: Subject,
  fits: readonly Coefficients[],
  settings: AssessSettings,
  folder: ResultFolder | undefined,
): Promise<Assessment> {
  const { counts, warnings } = data.manifest;
  const { predictions } = settings;
  if (!((await totalsOf(data.evaluator, null)).weight > 0)) throw new InputError('Every row used has a weight of 0.');
  const found = await measureAll(data, fits, settings);
  const names = data.evaluator.family.measures;
  const assessment: Assessment = {
    family: path.family,
    outOfFold: settings.outOfFold === true,
    ...counts,
    ...(fit && {
      ...(predictions === undefined ? { lambda: fit.lambda, gamma: fit.gamma } : { predictions }),
      measures: found[grid.length],
      ...(await classify(data, path, fit, settings, folder)),
    }),
    ...(grid.length > 0 && { path: grid.map(({ coefficients, ...where }, k) => ({ ...where, ...found[k] })) }),
    warnings: [...warnings],
  };
  for (const name of names.filter((name) => found.every((values) => Number.isNaN(values[name]))))
    assessment.warnings.push(`These rows lack the outcomes that ${name} needs, so it has no value.`);
  if (predictions !== undefined && found[0].deviance === Infinity) {
    found[0].deviance = Number.NaN;
    assessment.warnings.push(
      'Some predictions are at or beyond the limits of a mean, as a probability of 0 or 1 is, so the deviance has no value.',
    );
  }
  if (fit?.converged === false || grid.some(({ step }) => !path.steps[step].converged))
    assessment.warnings.push('A fit that was assessed had not converged, so its measures are unreliable.');
  if (folder) await commitAssessment(folder, assessment, names);
  return assessment;
}

async function openInputs(given: Data, settings: AssessSettings): Promise<{ data: Data; path: FittedPath }> {
  const choice = { model: settings.model as string | Model, trustFamily: settings.trustFamily };
  if (!settings.outOfFold) return { data: given, path: await openPath(choice) };
  if (
    !(Array.isArray(given) && given.length === 0) ||
    (settings.sql ?? settings.outcome ?? settings.case) !== undefined ||
    typeof settings.weights === 'string'
  )
    throw new InputError('--out-of-fold takes its rows and outcomes from the model. Give no data with it.');
  const inputs = await openOutOfFold(settings.model);
  requireTrust(inputs.path, choice);
  return inputs;
}

/**
 * Judges a model, or a column of `predictions`, on rows with known outcomes. With `outOfFold`, `data` is `[]`. With
 * `out`, also writes a result folder.
 */
export async function assess(given: Data, options: AssessOptions): Promise<Assessment> {
  const { settings, predictions } = await checkAssessOptions(options);
  if (predictions) {
    const subject = {
      path: { family: predictions.family, steps: [] },
      fit: { coefficients: UNIT_COEFFICIENT },
      grid: [],
    };
    return withFolder(settings, (folder) =>
      withPredictions(given, predictions, (stored) =>
        assessStored(stored, subject, [UNIT_COEFFICIENT], settings, folder),
      ),
    );
  }
  protectModel(settings.out, settings.model);
  const { data, path } = await openInputs(given, settings);
  const subject = chooseSubject(path, settings);
  const fits = [...subject.grid, ...(subject.fit ? [subject.fit] : [])].map(({ coefficients }) => coefficients);
  const { model, lambda, gamma, out, weights = true, outcome = path.roles.outcome, outOfFold, ...reading } = settings;
  const roles = { ...path.roles, outcome, weights: weights === true ? path.roles.weights : weights || undefined };
  return withFolder(settings, (folder) =>
    withModelData(data, { path: { ...path, roles }, fits }, reading, (stored) =>
      assessStored(stored, subject, fits, settings, folder),
    ),
  );
}
