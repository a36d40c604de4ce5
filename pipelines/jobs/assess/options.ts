import { caseValue } from '../../runtime/options/fit-options.js';
import { column, text, toggle } from '../../runtime/options/option-kinds.js';
import {
  type Checked,
  controlOptions,
  covariatesOption,
  type Given,
  optional,
  readOptions,
  resourceOptions,
  withDefault,
} from '../../runtime/options/options.js';
import { fitChoiceOptions, scoreStreamOptions } from '../score/options.js';

export const assessOptions = {
  ...fitChoiceOptions,
  path: optional(toggle, 'assess every step too'),
  outOfFold: optional(toggle, 'in place of data, assess the predictions that cv --out-of-fold wrote'),
  outcome: optional(column, "the column of outcomes (default: the model's)"),
  case: optional(caseValue, "the outcome that marks a case (default: the model's)"),
  weights: withDefault(toggle, true, "give every row the weight 1, in place of the model's weight column"),
  rule: scoreStreamOptions.rule,
  out: optional(text('DIR'), 'a result folder for the tables'),
  covariates: covariatesOption,
  ...readOptions,
  ...resourceOptions,
  ...controlOptions,
};

export type AssessOptions = Given<typeof assessOptions>;
export type AssessSettings = Checked<typeof assessOptions>;
