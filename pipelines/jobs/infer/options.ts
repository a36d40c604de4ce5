import { familiesWith } from '../../../src/families/registry.js';
import { dataOptions, levelOption, modelOptions } from '../../runtime/options/fit-options.js';
import { choice, column, names, number, text, texts, toggle } from '../../runtime/options/option-kinds.js';
import { type Checked, type Given, optional, withDefault } from '../../runtime/options/options.js';
import { fitChoiceOptions, modelKind } from '../score/options.js';

/** Once a model has filled in what it can. */
export const completeInferOptions = {
  ...dataOptions,
  out: optional(text('DIR'), 'the result folder'),
  interval: optional(choice(['wald', 'profile']), 'how intervals are found (default: wald)'),
  profile: optional(names, 'find profile intervals for these features alone'),
  contrast: optional(
    texts('CONTRAST'),
    'a sum of coefficients, such as "a + a:b", or a comparison, such as "dose=60 vs 0"; may be repeated',
  ),
  level: levelOption,
  cluster: optional(column, 'a column of clusters, for robust standard errors'),
  firth: withDefault(
    toggle,
    false,
    `Firth's penalised likelihood, for ${familiesWith('firth')}: finite under separation`,
  ),
  dispersion: optional(
    toggle,
    `for ${familiesWith(({ dispersion }) => dispersion === 'optional')}: allow for overdispersed counts, by Pearson's dispersion`,
  ),
  model: optional(modelKind, 'refit the features that this result of fit or cv selected'),
  lambda: fitChoiceOptions.lambda,
  trustFamily: fitChoiceOptions.trustFamily,
  keepPenalty: withDefault(
    toggle,
    false,
    'profile the unpenalised features while the others stay penalised at --lambda',
  ),
  alpha: withDefault(number({ min: 0, max: 1 }), 1, 'with --keep-penalty: 1 is the lasso and 0 ridge'),
  ...modelOptions,
};

export const inferOptions = {
  ...completeInferOptions,
  outcome: optional(column, 'the column of outcomes (required without --model)'),
};

export type InferOptions = Given<typeof inferOptions>;
export type InferSettings = Checked<typeof completeInferOptions>;
