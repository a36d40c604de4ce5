import type { Data } from '../../../connectors/open-source.js';
import { InputError } from '../../../src/errors.js';
import { createModel, type Model } from '../../../src/prediction/model.js';
import { linearSteps } from '../../../src/solver/grid.js';
import {
  type CrossValidateOptions,
  type CrossValidateSettings,
  crossValidateOptions,
  type FitOptions,
  type FitSettings,
  fitOptions,
} from '../../runtime/options/fit-options.js';
import { checkOptions } from '../../runtime/options/options.js';
import { withFolder } from '../../runtime/result/result-folder.js';
import { withData } from '../../runtime/study/load-data.js';
import { fitLoaded } from './fit-loaded.js';

export function checkFitOptions(options: unknown): FitSettings {
  const settings = checkOptions(fitOptions, options);
  if (settings.alpha.length > 1) throw new InputError('--alpha takes one value in a fit. To compare several, use cv.');
  linearSteps(settings.grid, settings.nlambda);
  return settings;
}

export function checkCrossValidateOptions(options: unknown): CrossValidateSettings {
  const settings = checkOptions(crossValidateOptions, options);
  if (settings.folds !== undefined && settings.foldColumn !== undefined)
    throw new InputError('Give --folds or --fold-column, not both.');
  if (settings.outOfFold && settings.out === undefined)
    throw new InputError('--out-of-fold needs --out, the folder to write the predictions to.');
  linearSteps(settings.grid, settings.nlambda);
  return settings;
}

function run(data: Data, settings: FitSettings | CrossValidateSettings): Promise<Model> {
  return withFolder(settings, (folder) =>
    withData(data, settings, async (loaded) => {
      const fitted = await fitLoaded(loaded, settings, folder);
      settings.signal?.throwIfAborted();
      await folder?.commit(fitted);
      return createModel(fitted);
    }),
  );
}

/** Fits a path of penalised models. With `out`, also writes it as a result folder. */
export async function fit(data: Data, options: FitOptions): Promise<Model> {
  return run(data, checkFitOptions(options));
}

/** As `fit`, and chooses λ by cross-validation. */
export async function crossValidate(data: Data, options: CrossValidateOptions): Promise<Model> {
  return run(data, checkCrossValidateOptions(options));
}
