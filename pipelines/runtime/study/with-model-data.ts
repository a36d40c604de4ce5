import type { Data } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import { describeFamily } from '../../../src/families/registry.js';
import type { Evaluator } from '../../../src/measures/evaluate.js';
import { type ColumnCoding, hasCovariates, hasTextIds, inputsOf, isImputed } from '../../../src/model/coding.js';
import type { Coefficients, FittedPath } from '../../../src/model/fitted.js';
import type { Points } from '../../../src/passes/block-work.js';
import type { CoxExecutor } from '../../../src/passes/cox/cox-executor.js';
import type { HazardSource } from '../../../src/prediction/find-baseline.js';
import { olderReading, ownCoding, requireSameUnits } from '../../../src/prediction/new-data.js';
import { classCodesIn, codingUsed, matchColumns, storedPoints } from '../../../src/prediction/stored-points.js';
import type { Manifest } from '../../../src/store/manifest.js';
import type { DataSettings } from '../options/fit-options.js';
import { type LoadedData, withData } from './load-data.js';
import { openPasses } from './open-study.js';

/** Data in a store, read as a model needs them. */
export interface ModelData {
  manifest: Manifest;
  evaluator: Evaluator;
  cox?: CoxExecutor;
  /** For Cox: the risk sets, here or on workers. */
  hazards?: HazardSource;
  /** For a multinomial: each class's code in the store. */
  classCodes?: number[];
  /** How many fits `pointsOf` may take at once. */
  mostPoints: number;
  pointsOf(fits: readonly Coefficients[]): Points;
}

export interface ModelReading {
  path: FittedPath;
  /** All the fits that will be applied. */
  fits: readonly Coefficients[];
  /** Read every feature's column, so that the rows used are those that a fit would use. */
  allColumns?: boolean;
}

type Settings = Pick<DataSettings, 'memory'> & Partial<Omit<DataSettings, 'weights' | 'out'>>;

function dataSettings(path: FittedPath, entries: readonly ColumnCoding[], given: Settings): DataSettings {
  const { family, roles, options } = path;
  const inputs = inputsOf(entries);
  const joins = hasCovariates(entries);
  if (joins && !given.covariates)
    throw new InputError('This model uses long sparse covariates. Give their entries with --covariates.');
  const categorical = [
    ...(given.categorical ?? []),
    ...new Set(inputs.flatMap((input) => (input.kind === 'text' ? input.column : []))),
  ];
  const { name, module, ...parameters } = family;
  const { conditional, riskSets } = describeFamily(family);
  const { fold, cluster, ...ownRoles } = roles;
  return {
    ...given,
    ...ownRoles,
    ...(module === undefined && parameters),
    family: module ?? name,
    set: conditional || riskSets ? roles.set : [],
    case: given.case ?? (options.case as DataSettings['case']),
    levelCase: (options.levelCase as DataSettings['levelCase']) ?? 'auto',
    ...olderReading(path),
    ...(path.readingVersion === 1 && { exactTimes: true }),
    textIds: hasTextIds(path.coding),
    ...ownCoding(entries),
    missing: inputs.some(isImputed) ? 'impute' : 'drop',
    features: entries.flatMap((entry) => ('column' in entry ? entry.column : [])),
    categorical,
    numeric: inputs.flatMap((input) => (input.kind === 'number' ? input.column : [])),
    covariates: joins ? given.covariates : undefined,
  };
}

/** The reader speaks of the flags of a fit, but here the model named the columns. */
function blameModel(error: unknown): unknown {
  if (!(error instanceof InputError)) return error;
  const message = error.message
    .replace('which --weights names.', 'which the model has as its weights (--no-weights does without).')
    .replace(/which --(features|categorical|numeric|set|offset|time|start) names/, 'which the model names');
  return message === error.message ? error : new InputError(message, { cause: error });
}

/** Hands `job` the stored data under a model. `used` pairs each column that the model uses with its first feature. */
export async function applyModel<Result>(
  loaded: LoadedData,
  used: readonly [ColumnCoding, number][],
  classes: readonly string[] | undefined,
  job: (data: ModelData) => Promise<Result>,
): Promise<Result> {
  const { pool, manifest, fields } = loaded;
  requireSameUnits(
    used.map(([entry]) => entry),
    fields,
  );
  const pairs = matchColumns(manifest, used);
  const classCodes = classes && classCodesIn(manifest, classes);
  const { family, executor, store, cox, remote, hazards, close } = await openPasses(loaded, classCodes);
  const { heap } = pool;
  try {
    return await job({
      manifest,
      evaluator: { executor, store, remote, family, heap, yieldTurn: () => pool.yieldTurn() },
      cox,
      hazards,
      classCodes,
      mostPoints: Math.max(1, Math.floor(heap.size / 8 / (8 * (1 + pairs.length) * family.predictors))),
      pointsOf: (some) => storedPoints(pairs, some, family.predictors),
    });
  } finally {
    close();
  }
}

export async function withModelData<Result>(
  data: Data,
  { path, fits, allColumns }: ModelReading,
  given: Settings,
  job: (data: ModelData) => Promise<Result>,
): Promise<Result> {
  const used = codingUsed(path, fits);
  // A store needs one column, even for a model that has chosen none.
  const entries = allColumns ? path.coding : used.length > 0 ? used.map(([entry]) => entry) : path.coding.slice(0, 1);
  return withData(data, dataSettings(path, entries, given), (loaded) =>
    applyModel(loaded, used, path.classes, job),
  ).catch((error) => Promise.reject(blameModel(error)));
}
