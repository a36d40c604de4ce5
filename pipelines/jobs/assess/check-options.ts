import { InputError } from '../../../src/errors.js';
import { checkOptions, flagOf } from '../../runtime/options/options.js';
import { type AssessSettings, assessOptions, predictionOptions } from './options.js';
import { describePredictions, type Predictions } from './predictions.js';

const NEED_MODEL = ['model', 'lambda', 'gamma', 'path', 'outOfFold', 'rule', 'trustFamily', 'covariates'];

/** Gives the predictions too, where they stand in for a model. It opens neither the model nor the data. */
export async function checkAssessOptions(
  options: unknown,
): Promise<{ settings: AssessSettings; predictions?: Predictions }> {
  const settings = checkOptions(assessOptions, options);
  const firstGiven = (names: string[]): string | undefined =>
    names.find((name) => (Reflect.get(settings, name) ?? false) !== false);
  if (settings.predictions !== undefined) {
    const stray = firstGiven(NEED_MODEL);
    if (stray) throw new InputError(`Give ${flagOf(stray)} or --predictions, not both.`);
    return { settings, predictions: await describePredictions(settings.predictions, settings) };
  }
  if (settings.model === undefined)
    throw new InputError('--model is required: the result folder of fit or cv. Or name a column with --predictions.');
  const stray = firstGiven(Object.keys(predictionOptions));
  if (stray) throw new InputError(`${flagOf(stray)} applies only with --predictions. A model has its own.`);
  return { settings };
}
