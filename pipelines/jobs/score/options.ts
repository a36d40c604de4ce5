import { familiesWith } from '../../../src/families/registry.js';
import { fittedPathOf, type Model } from '../../../src/prediction/model.js';
import { clusterOptions } from '../../runtime/options/cluster-options.js';
import {
  choice,
  either,
  integer,
  type Kind,
  names,
  number,
  programValue,
  text,
  toggle,
} from '../../runtime/options/option-kinds.js';
import {
  type Checked,
  controlOptions,
  covariatesOption,
  type Given,
  optional,
  outputOptions,
  readOptions,
  required,
  resourceOptions,
  scratchDirOption,
  table,
  withDefault,
} from '../../runtime/options/options.js';
import { timesKind } from './survival-times.js';

const loadedModel = programValue<Model>((value) => fittedPathOf(value) !== undefined, 'a Model');

export const modelKind: Kind<string | Model> = {
  ...either(text('DIR'), loadedModel),
  expects: "a result folder's path, or a Model",
  placeholder: 'DIR',
};

export const lambdaKind = either(choice(['min', '1se']), number({ min: 0 }));

/** Which fit of which model. */
export const fitChoiceOptions = {
  model: required(modelKind, 'the result folder of fit or cv'),
  lambda: optional(lambdaKind, 'where on the path (default: 1se)'),
  gamma: optional(number({ min: 0, max: 1 }), 'for a relaxed fit (default: the one chosen with min or 1se, or else 1)'),
  trustFamily: optional(toggle, 'let a result folder run the module that defines its own family'),
};

export const scoreStreamOptions = {
  ...fitChoiceOptions,
  rule: optional(
    choice(['mean', 'committee']),
    `how a ${familiesWith('thresholds')} model calls a case (default: mean)`,
  ),
  scale: optional(choice(['link', 'response', 'class']), 'what "predicted" holds (default: class, where there is one)'),
  center: optional(
    toggle,
    `for ${familiesWith('riskSets')}: give risks against the mean training row, not a row of zeros`,
  ),
  keep: optional(names, 'columns to copy to the output, as names or globs'),
  probability: withDefault(
    toggle,
    true,
    `leave out "probability", so that ${familiesWith('conditional')} scores need no grouping by set`,
  ),
  signal: controlOptions.signal,
};

export const scoreOptions = {
  ...outputOptions,
  ...scoreStreamOptions,
  covariates: covariatesOption,
  times: optional(
    timesKind,
    `for ${familiesWith('riskSets')}: the times or dates at which to give each row's chance of survival`,
  ),
  training: optional(table, 'with --times: the data of the fit, for exact survival at any lambda and gamma'),
  trainingCovariates: optional(table, 'with --training: the --covariates of the fit'),
  ...readOptions,
  ...resourceOptions,
  cacheDir: scratchDirOption,
  ...clusterOptions,
  threads: optional(integer({ min: 1 }), 'with --training: threads to use; scoring itself needs only one'),
  ...controlOptions,
};

export type ScoreOptions = Given<typeof scoreOptions>;
export type ScoreStreamOptions = Given<typeof scoreStreamOptions>;
export type ScoreSettings = Checked<typeof scoreOptions>;
