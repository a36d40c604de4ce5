import type { TableVersion } from '../table/source.js';
import type { ColumnCoding } from './coding.js';

/** Coefficients on the original scale. A model has one linear predictor, or one for each class of a multinomial. */
export interface Coefficients {
  /** Rising; feature × predictors + predictor, for the non-zero coefficients only. */
  indices: Int32Array;
  values: Float64Array;
  /** One for each linear predictor, or none where the model has no intercept. */
  intercepts: Float64Array;
}

/** The training sets' thresholds t_k at one step. */
export interface Thresholds {
  mean: number;
  /** More than half of the t_k are below η exactly when η is above this. */
  committee: number;
  /** All the sorted t_k, or 1,001 evenly ranked ones. The share of them below η is the vote share. */
  quantiles: Float64Array;
}

export interface FittedStep {
  lambda: number;
  /** Features with a non-zero coefficient. */
  nonzero: number;
  /** NaN for a family that has no likelihood. */
  loglik: number;
  devianceRatio: number;
  strongSet: number;
  kkt: number;
  /** False too where a coefficient is `unbounded`. */
  converged: boolean;
  /** Where all else converged: the terms that nothing penalises and whose estimates are infinite. Large numbers stand in for those. */
  unbounded?: string[];
  coefficients: Coefficients;
  /** With `relax`: the unpenalised fit on this step's features, unless that is infinite. At γ the fit is γ·coefficients + (1 − γ)·relaxed. */
  relaxed?: Coefficients;
  /** For a family with thresholds: one for each of the fit's `gammas`. */
  thresholds?: Thresholds[];
}

/** One Cox fit's hazard. Survival is exp(−exp(logCumulative + η)). */
export interface BaselineCurve {
  step: number;
  gamma: number;
  /** The weighted mean η of the training rows: that of a typical row. */
  meanEta: number;
  /** At η = 0, for each of the baseline's times. */
  logCumulative: Float64Array;
}

export interface Baseline {
  /** Each stratum's key as text; one empty text where there are no strata. */
  strata: string[];
  /** Stratum k has the event times starts[k] … starts[k + 1] − 1, which rise. */
  starts: Int32Array;
  times: Float64Array;
  /** For large data, only those of the chosen fits. */
  curves: BaselineCurve[];
}

export interface ValidationPoint {
  step: number;
  lambda: number;
  alpha: number;
  gamma: number;
  mean: number;
  se: number;
  isMin: boolean;
  is1se: boolean;
}

export interface FamilySpec {
  name: string;
  link?: string;
  theta?: number;
  power?: number;
  ties?: 'breslow' | 'efron';
  /** The path of a user's own family. */
  module?: string;
}

/** Which sets a conditional likelihood learns from: those with a case and a control. A case is a row with an outcome above 0. */
export interface SetRule {
  /** A case is a control for the other rows of its set too, as where the outcome is a count. */
  casesAreControls: boolean;
  /** What a dropped set is said to have, as in "3 sets with no case". */
  withoutCase: string;
  withoutControl: string;
}

/** The columns that had a role other than feature. */
export interface Roles {
  set: string[];
  outcome: string;
  weights?: string;
  offset?: string;
  time?: string;
  start?: string;
  fold?: string;
  cluster?: string;
}

export interface DataCounts {
  rowsRead: number;
  rowsUsed: number;
  setsUsed: number;
  dropped: { rowsMissing: number; setsWithoutCase: number; setsWithoutControl: number; rowsInDroppedSets: number };
  /** The version of each Delta Lake or Iceberg table that was read, where there were any. */
  tables?: (TableVersion & { role: 'data' | 'covariates' })[];
}

/** Why the path ended. */
export type StopReason =
  'grid' | 'deviance' | 'no-improvement' | 'separation' | 'not-converged' | 'max-features' | 'minimum';

/**
 * The version of the rules by which files become values. It goes up whenever a file that could be read before gives other
 * values, and a model reads new data by the rules that it was fitted under.
 */
export const READING_VERSION = 2;

/** All that a fit or a cross-validation finds, but for the tables that grow with the number of rows. */
export interface FittedPath extends DataCounts {
  family: FamilySpec;
  roles: Roles;
  /** The options as they were used, defaults filled in; plain JSON. */
  options: Record<string, unknown>;
  coding: ColumnCoding[];
  /** The `READING_VERSION` of the fit. */
  readingVersion: number;
  /** For Cox, where its times were dates or timestamps. They count from 1970. */
  timeUnit?: 'days' | 'milliseconds';
  /** The outcome's levels, for a multinomial. */
  classes?: string[];
  /** The α of `steps`: with several, the one that cross-validation chose. */
  alpha: number;
  /** [1], or rising from 0 to 1 with `relax`. */
  gammas: number[];
  lambdaMax: number;
  nullDeviance: number;
  steps: FittedStep[];
  /** For Cox. */
  baseline?: Baseline;
  stopReason: StopReason;
  validation?: { measure: string; folds: number; points: ValidationPoint[] };
  warnings: string[];
  /** Passes over all the columns. */
  passes: number;
  /** Passes over the working columns alone. */
  workingPasses: number;
  /** With a cache: whether the reading was skipped, and how many passes came from an unfinished run. */
  reused?: { data: boolean; passes: number };
  seconds: { read: number; solve: number; write: number };
}

/** `binary` is case or control; `proportion` also takes numbers between 0 and 1; `label` is one of several classes. */
export type OutcomeType = 'binary' | 'proportion' | 'number' | 'label';
