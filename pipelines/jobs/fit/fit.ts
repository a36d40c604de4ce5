import type { Data } from '../../../connectors/open-source.js';
import { createModel, type Model } from '../../../src/prediction/model.js';
import type { CrossValidateOptions, FitOptions } from '../../runtime/options/fit-options.js';
import { job as cvJob } from './cv-job.js';
import { job as fitJob } from './job.js';

/** Fits a path of penalised models. With `out`, also writes it as a result folder. */
export async function fit(data: Data, options: FitOptions): Promise<Model> {
  return createModel(await fitJob.run(data, options));
}

/** As `fit`, and chooses λ by cross-validation. */
export async function crossValidate(data: Data, options: CrossValidateOptions): Promise<Model> {
  return createModel(await cvJob.run(data, options));
}
