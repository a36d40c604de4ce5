import type { Layout } from '../../../src/design/layout.js';
import { DEFAULT_FAMILY, FAMILY_NAMES, familiesTaking, familiesWith } from '../../../src/families/registry.js';
import type { ColumnCoding } from '../../../src/model/coding.js';
import { MEASURE_SPELLINGS, type MeasureSpelling } from '../../../src/model/measure-names.js';
import { clusterOptions } from './cluster-options.js';
import {
  assignments,
  choice,
  column,
  either,
  integer,
  levels,
  namedGlobs,
  names,
  number,
  numbers,
  pattern,
  programValue,
  text,
  toggle,
} from './option-kinds.js';
import {
  type Checked,
  controlOptions,
  covariateNamesOption,
  covariatesOption,
  type Given,
  optional,
  readOptions,
  required,
  resourceOptions,
  seedOption,
  withDefault,
} from './options.js';

export const caseValue = {
  ...either(
    text('VALUE'),
    programValue<number | boolean>((value) => ['number', 'boolean'].includes(typeof value), 'a number'),
  ),
  placeholder: 'VALUE',
};

/** What decides which rows and columns go into the store. */
export const dataOptions = {
  set: optional(names, `the column or columns that name a matched set (for ${familiesWith('riskSets')}, a stratum)`),
  outcome: required(column, 'the column of outcomes'),
  case: optional(caseValue, 'the outcome that marks a case, where it is not 1, true, yes or case'),
  features: optional(
    names,
    'feature columns, as names or globs (default: every column with no other role, or none with --terms)',
  ),
  exclude: optional(names, 'columns to leave out, as names or globs'),
  numeric: optional(names, 'columns whose numbers are numbers, though a text file has them in quotes'),
  terms: optional(
    text('FORMULA'),
    'the right side of an R formula, such as "sex * drug + rcs(age, 4) + cut(bmi, 25, 30)"',
  ),
  reference: optional(levels, 'the level of a column that its others are compared with (default: the first)'),
  covariates: covariatesOption,
  covariateNames: covariateNamesOption,
  family: withDefault(text('NAME'), DEFAULT_FAMILY, `${FAMILY_NAMES.join(', ')}, or the path of a module`),
  link: optional(text('NAME'), "the link (default: the family's usual one)"),
  theta: optional(number({ above: 0 }), `for ${familiesTaking('theta')}: the variance is mu + mu^2/theta`),
  power: optional(number({ min: 1 }), `for ${familiesTaking('power')}: the variance is mu^power`),
  time: optional(
    column,
    `for ${familiesTaking('time')}: the column of times at which rows end, in an event or by censoring`,
  ),
  start: optional(column, `for ${familiesTaking('start')}: the column of times after which rows are at risk`),
  ties: optional(
    choice(['breslow', 'efron']),
    `for ${familiesTaking('ties')}: how tied events are treated (default: breslow)`,
  ),
  weights: optional(column, `a column of weights; for ${familiesWith('conditional')}, the same throughout a set`),
  offset: optional(column, 'a column that is added to the linear predictor'),
  missing: withDefault(
    choice(['drop', 'error', 'impute']),
    'drop',
    'what to do with a row that has a missing value; impute gives a feature its mean and a flag',
  ),
  levelCase: withDefault(
    choice(['auto', 'merge', 'keep']),
    'auto',
    'whether levels that differ only in letter case are one; auto merges words but not short codes',
  ),
  ...readOptions,
  ...resourceOptions,
  ...clusterOptions,
  ...controlOptions,
};

/** What decides the objective, for any λ. */
export const modelOptions = {
  intercept: withDefault(toggle, true, 'leave out the intercept'),
  standardize: withDefault(toggle, true, 'penalise coefficients on their original scales'),
  standardizeFlags: withDefault(
    toggle,
    true,
    'penalise 0/1 columns on their own scale, and standardise only the others',
  ),
  unpenalized: optional(names, 'features that are not penalised'),
  penaltyFactor: optional(assignments({ min: 0 }), "multipliers of features' penalties"),
  lower: optional(assignments({ max: 0 }), 'lower limits of coefficients'),
  upper: optional(assignments({ min: 0 }), 'upper limits of coefficients'),
  groupTerms: optional(
    toggle,
    'let the features of a text column, cut, spline or product enter all together or not at all',
  ),
  group: optional(namedGlobs, 'groups of features that enter all together or not at all'),
  tolerance: withDefault(
    number({ min: 1e-13, max: 0.1 }),
    1e-5,
    'largest KKT residual, as a share of the largest score at the null model',
  ),
};

export const levelOption = withDefault(number({ min: 0.5, max: 1 - 1e-12 }), 0.95, 'the confidence level');

export const negativeControlsOption = optional(
  names,
  'features believed to have no effect, from whose estimates p-values are calibrated',
);

export const pathOptions = {
  alpha: withDefault(numbers({ min: 0, max: 1 }), 1, '1 is the lasso and 0 ridge; cv takes a list'),
  lambda: optional(numbers({ min: 0 }), 'the penalties to fit, in place of a grid'),
  nlambda: withDefault(integer({ min: 1, max: 10_000 }), 100, 'steps of the grid'),
  lambdaMinRatio: optional(
    number({ above: 0, below: 1 }),
    'where the grid ends, as a share of lambda max (default: 1e-4, or 1e-2 with more features than rows)',
  ),
  grid: withDefault(
    pattern(/^(log|linear|hybrid(:[1-9]\d*)?)$/, 'log, linear or such as hybrid:90', 'log|linear|hybrid:N'),
    'log',
    "the grid's spacing",
  ),
  earlyStop: withDefault(toggle, true, 'fit the whole grid'),
  screening: withDefault(toggle, true, 'work on every feature at every step, without the strong rule'),
};

export const fitOptions = {
  ...dataOptions,
  out: optional(text('DIR'), 'the result folder'),
  ...modelOptions,
  ...pathOptions,
  relax: withDefault(toggle, false, 'fit the relaxed lasso too'),
  gamma: optional(
    numbers({ min: 0, max: 1 }),
    'with relax: the blends that are stored, and that cv compares (default: 0, 0.25, 0.5, 0.75, 1)',
  ),
  maxFeatures: optional(integer({ min: 0 }), 'end the path before the first step with more non-zero features'),
};

export const crossValidateOptions = {
  ...fitOptions,
  folds: optional(integer({ min: 2, max: 10_000 }), 'the number of folds (default: 10)'),
  foldColumn: optional(column, "a column that gives each set's fold"),
  seed: seedOption,
  measure: withDefault(
    choice(MEASURE_SPELLINGS),
    'deviance',
    'what judges a held-out fold: deviance, mse, mae, class, auc, or concordance (also C)',
  ),
  stopAtMinimum: optional(toggle, 'end the stored path too once the held-out curve has clearly turned'),
  outOfFold: optional(toggle, "write each row's prediction from the fits that left it out"),
};

export type FitOptions = Given<typeof fitOptions>;
export type CrossValidateOptions = Given<typeof crossValidateOptions>;

export type DataSettings = Checked<typeof dataOptions> & {
  foldColumn?: string;
  measure?: MeasureSpelling;
  outOfFold?: boolean;
  cluster?: string;
  /** That of the model which the data are read for. */
  readingVersion?: number;
  /** Times that differ only by rounding stay apart, as they did in a fit of reading version 1. */
  exactTimes?: boolean;
  /** Where the data are read for a model: whether its covariate ids are text. */
  textIds?: boolean;
  /** Names or globs of the columns, features and covariates, such as exposures, that `--missing impute` leaves alone. */
  neverImputed?: readonly string[];
  /** Names or globs of columns, such as exposures, that are features though `features` leaves them out. */
  addedFeatures?: readonly string[];
  /** Where the data are read for a model with terms or imputed values: its entries, whose knots and means then hold. */
  modelCoding?: readonly ColumnCoding[];
  groupTerms?: boolean;
  group?: readonly unknown[];
  /** Lets a job refuse the columns before any rows are read. */
  checkLayout?(layout: Layout): void;
};
export type ModelSettings = Checked<typeof modelOptions>;
export type PathSettings = Checked<typeof pathOptions>;
export type FitSettings = Checked<typeof fitOptions>;
export type CrossValidateSettings = Checked<typeof crossValidateOptions>;
