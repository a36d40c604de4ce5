import { clusterOptions } from '../../runtime/options/cluster-options.js';
import { caseValue, dataOptions } from '../../runtime/options/fit-options.js';
import { choice, column, either, text, toggle } from '../../runtime/options/option-kinds.js';
import {
  type Checked,
  controlOptions,
  covariatesOption,
  declarationOf,
  type Given,
  optional,
  readOptions,
  resourceOptions,
} from '../../runtime/options/options.js';
import { fitChoiceOptions, lambdaKind, modelKind, scoreStreamOptions } from '../score/options.js';

const { family, set, link, theta, power, time, start, ties } = dataOptions;

/** What a model would tell. */
export const predictionOptions = {
  scale: optional(
    choice(['link', 'response']),
    'with --predictions: whether they are linear predictors, or means or probabilities',
  ),
  family: optional(
    text('NAME'),
    `with --predictions: their family, as in fit (default: ${declarationOf(family).fallback})`,
  ),
  ...{ set, link, theta, power, time, start, ties },
};

const weights = {
  ...either(toggle, column),
  placeholder: 'COL',
  helpIfFalse: "give every row the weight 1, in place of the model's weight column",
};

export const assessOptions = {
  ...fitChoiceOptions,
  model: optional(modelKind, 'the result folder of fit or cv (required without --predictions)'),
  lambda: optional(
    lambdaKind,
    'where on the path (default: 1se, or every step of a model that was not cross-validated)',
  ),
  path: optional(toggle, 'assess every step too'),
  outOfFold: optional(toggle, 'in place of data, assess the predictions that cv --out-of-fold wrote'),
  outcome: optional(column, "the column of outcomes (default: the model's)"),
  case: optional(caseValue, "the outcome that marks a case (default: the model's)"),
  weights: optional(weights, "a column of weights (default: the model's)"),
  rule: scoreStreamOptions.rule,
  out: optional(text('DIR'), 'a result folder for the tables'),
  covariates: covariatesOption,
  predictions: optional(column, 'in place of a model, assess this column of predictions'),
  ...predictionOptions,
  ...readOptions,
  ...resourceOptions,
  ...clusterOptions,
  ...controlOptions,
};

export type AssessOptions = Given<typeof assessOptions>;
export type AssessSettings = Checked<typeof assessOptions>;
