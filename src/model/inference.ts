import type { ColumnCoding } from './coding.js';
import type { DataCounts, FamilySpec, Roles } from './fitted.js';

/**
 * `separated`: the likelihood has no maximum in this term. `collinear` and `constant` terms were left out.
 * `boundary`: the best fit is at the edge of the means that the link allows, where intervals do not hold.
 * `not-converged`: the fit, or one of this term's profile limits, was not found.
 */
export type EstimateStatus = 'ok' | 'separated' | 'collinear' | 'constant' | 'boundary' | 'not-converged';

/** A row of estimates.parquet. What is unbounded is ±Infinity, and what does not exist is NaN. */
export interface Estimate {
  feature: string;
  coefficient: number;
  se: number;
  lower: number;
  upper: number;
  /** Wald's; where there is no finite `se`, the same as `pLikelihood`. */
  p: number;
  /** From the likelihood ratio, for a term that was profiled. */
  pLikelihood: number;
  /** exp of the coefficient and of its limits, where the result has a `ratioName`. */
  ratio: number;
  ratioLower: number;
  ratioUpper: number;
  interval?: 'wald' | 'profile';
  status: EstimateStatus;
  /** For a multinomial: the class that is set against `referenceClass`. */
  class?: string;
  /** A covariate's name. */
  label?: string;
}

/** The p-value to show. Beside a profile interval, Wald's could contradict it. */
export const pBesideInterval = ({ interval, p, pLikelihood }: Estimate): number =>
  interval === 'profile' ? pLikelihood : p;

/** A row of tests.parquet: whether all the coefficients of a term are 0, with the other features in the model. */
export interface TermTest {
  term: string;
  /** The likelihood ratio, or Wald's test with clusters and in place of many costly refits. */
  test: 'likelihood' | 'wald';
  df: number;
  /** χ², divided by the dispersion where that is estimated. `p` is then from the F distribution. */
  statistic: number;
  p: number;
}

/** A row of contrasts.parquet: a weighted sum of coefficients, with Wald's interval. It is NaN unless all of them are `ok`. */
export interface Contrast extends Omit<Estimate, 'feature' | 'pLikelihood' | 'interval' | 'label'> {
  /** As it was asked for. */
  contrast: string;
}

/** What `infer` finds. All but its tables is in model.json. */
export interface Inference extends DataCounts {
  family: FamilySpec;
  roles: Roles;
  /** The options as they were used; plain JSON. */
  options: Record<string, unknown>;
  estimates: Estimate[];
  /** That of estimates i and j is at i × estimates.length + j: NaN where one has no standard error. Absent under a penalty. */
  covariance?: Float64Array;
  /** For each product, and each term of several features. */
  tests?: TermTest[];
  /** Those that `contrast` asked for. */
  contrasts?: Contrast[];
  /** How the estimated features are made from the raw columns. */
  coding?: ColumnCoding[];
  /** The least and greatest value in the rows used, for each column of numbers that terms are made of. */
  ranges?: [column: string, least: number, most: number][];
  /** `penalized`: the other features kept their penalty, and only the unpenalised ones are listed. */
  method: 'likelihood' | 'firth' | 'penalized';
  level: number;
  /** Such as "odds ratio". */
  ratioName?: string;
  referenceClass?: string;
  /** Present where a penalty chose or shrank the features. `caution` is a sentence to show beside the intervals. */
  selection?: { lambda: number; alpha: number; selected: number; candidates: number; caution: string };
  /** With cluster-robust errors: the number of clusters. */
  clusters?: number;
  /** Without any penalty. NaN for a family that has no likelihood. */
  loglik: number;
  deviance: number;
  /** For the families that estimate it, by Pearson's χ². */
  dispersion?: number;
  residualDf?: number;
  converged: boolean;
  warnings: string[];
  /** Passes over all the columns, and over the working columns alone. */
  passes: number;
  workingPasses: number;
  seconds: { read: number; solve: number; write: number };
}
