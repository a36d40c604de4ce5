import type { DataCounts, FamilySpec, Roles } from './fitted.js';

/** A row of stability.parquet. */
export interface StableFeature {
  feature: string;
  /** The share of the half-samples that select it, at the λ where that is largest. */
  frequency: number;
  /** `frequency` reaches the threshold. */
  selected: boolean;
  /** The bound on expected false selections with the threshold at this frequency. NaN up to 0.5, where there is none. */
  expectedFalse: number;
  /** A covariate's name. */
  label?: string;
}

/** A row of stability-paths.parquet, which leaves out frequencies of 0. */
export interface StabilityPoint {
  step: number;
  lambda: number;
  feature: string;
  frequency: number;
}

/** A row of stability-steps.parquet. */
export interface StabilityStep {
  step: number;
  lambda: number;
  /** The mean number of features that a half-sample selects at this λ. */
  meanSelected: number;
  /** The mean number that it selects at this λ or any larger one: the q of the bound. */
  meanEverSelected: number;
  /** The bound for a range that ends here. */
  expectedFalse: number;
}

/** What `stability` finds. All but the three tables is in model.json. */
export interface Stability extends DataCounts {
  family: FamilySpec;
  roles: Roles;
  /** The options as they were used; plain JSON. */
  options: Record<string, unknown>;
  /** Every penalised feature, by falling frequency. */
  features: StableFeature[];
  paths: StabilityPoint[];
  /** By falling λ. */
  steps: StabilityStep[];
  alpha: number;
  subsamples: number;
  threshold: number;
  /** The penalised features that could be selected: the p of the bound. */
  candidates: number;
  /** q² / ((2·threshold − 1)·p), over the whole range (Meinshausen and Bühlmann, 2010). */
  expectedFalse: number;
  warnings: string[];
  /** Passes over all the columns, and over the working columns alone. */
  passes: number;
  workingPasses: number;
  seconds: { read: number; solve: number; write: number };
}
