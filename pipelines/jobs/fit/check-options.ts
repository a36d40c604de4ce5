import { InputError } from '../../../src/errors.js';
import { linearSteps } from '../../../src/solver/grid.js';
import {
  type CrossValidateSettings,
  crossValidateOptions,
  type FitSettings,
  fitOptions,
} from '../../runtime/options/fit-options.js';
import { checkOptions } from '../../runtime/options/options.js';

function checkPath({ grid, nlambda, gamma, relax }: FitSettings): void {
  if (gamma && !relax) throw new InputError('--gamma needs --relax.');
  linearSteps(grid, nlambda);
}

export function checkFitOptions(options: unknown): FitSettings {
  const settings = checkOptions(fitOptions, options);
  if (settings.alpha.length > 1) throw new InputError('--alpha takes one value in a fit. To compare several, use cv.');
  checkPath(settings);
  return settings;
}

export function checkCrossValidateOptions(options: unknown): CrossValidateSettings {
  const settings = checkOptions(crossValidateOptions, options);
  if (settings.folds !== undefined && settings.foldColumn !== undefined)
    throw new InputError('Give --folds or --fold-column, not both.');
  if (settings.outOfFold && settings.out === undefined)
    throw new InputError('--out-of-fold needs --out, the folder to write the predictions to.');
  if (settings.stopAtMinimum && !settings.earlyStop)
    throw new InputError('Give --stop-at-minimum or --no-early-stop, not both.');
  checkPath(settings);
  return settings;
}
