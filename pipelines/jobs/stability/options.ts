import { InputError } from '../../../src/errors.js';
import { linearSteps } from '../../../src/solver/grid.js';
import { dataOptions, fitOptions, modelOptions, pathOptions } from '../../runtime/options/fit-options.js';
import { integer, number, numbers } from '../../runtime/options/option-kinds.js';
import {
  type Checked,
  checkOptions,
  type Given,
  optional,
  seedOption,
  withDefault,
} from '../../runtime/options/options.js';

export const stabilityOptions = {
  ...dataOptions,
  out: fitOptions.out,
  subsamples: withDefault(integer({ min: 2, max: 10_000 }), 100, 'the number of half-samples, which come in pairs'),
  threshold: withDefault(number({ above: 0.5, max: 1 }), 0.75, 'the frequency at which a feature counts as stable'),
  expectedFalse: optional(
    number({ above: 0 }),
    'end the range of lambda before the bound on false selections passes this (default: 1, or no end with --lambda)',
  ),
  seed: seedOption,
  ...modelOptions,
  ...pathOptions,
  alpha: withDefault(number({ above: 0, max: 1 }), 1, '1 is the lasso, and less the elastic net'),
  lambda: optional(numbers({ above: 0 }), 'the range of penalties, in place of a grid'),
};

export type StabilityOptions = Given<typeof stabilityOptions>;
export type StabilitySettings = Checked<typeof stabilityOptions>;

export function checkStabilityOptions(options: unknown): StabilitySettings {
  const settings = checkOptions(stabilityOptions, options);
  if (settings.subsamples % 2 === 1)
    throw new InputError('--subsamples must be even, since each half-sample is paired with the other half.');
  if (!settings.earlyStop && settings.expectedFalse !== undefined)
    throw new InputError('Give --expected-false or --no-early-stop, not both.');
  linearSteps(settings.grid, settings.nlambda);
  return settings;
}
