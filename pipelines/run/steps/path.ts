import { createModel } from '../../../src/prediction/model.js';
import { fitOutcome } from '../../cli/fit-outcome.js';
import { checkCrossValidateOptions, checkFitOptions } from '../../jobs/fit/fit.js';
import { fitLoaded } from '../../jobs/fit/fit-loaded.js';
import { crossValidateOptions, type FitSettings, fitOptions } from '../../runtime/options/fit-options.js';
import type { ResultFolder } from '../../runtime/result/result-folder.js';
import type { LoadedData } from '../../runtime/study/load-data.js';
import type { StepOutcome, StoreKind } from '../step-kind.js';

async function run(loaded: LoadedData, settings: FitSettings, folder: ResultFolder, out: string): Promise<StepOutcome> {
  const fitted = await fitLoaded(loaded, settings, folder);
  await folder.commit(fitted);
  const model = createModel(fitted);
  return { ...fitOutcome(model, out), model };
}

export const fitStep: StoreKind<FitSettings> = {
  takes: 'store',
  gives: 'model',
  options: fitOptions,
  check: checkFitOptions,
  run,
};

export const cvStep: StoreKind<FitSettings> = {
  ...fitStep,
  options: crossValidateOptions,
  check: checkCrossValidateOptions,
};
