import { grouped, plural } from '../system/plural.js';
import { someOf } from '../system/some-of.js';
import type { Calibration } from './calibration.js';
import type { DataCounts, FamilySpec, Roles } from './fitted.js';
import type { EstimateStatus } from './inference.js';

/** A row of scan.parquet. What is unbounded is ±Infinity, and what does not exist is NaN. */
export interface ScannedFeature {
  feature: string;
  /** The maximum-likelihood estimate in a model of this feature and the adjusters. */
  coefficient: number;
  se: number;
  /** Of the two-sided score test, by a saddlepoint approximation in the tails. */
  p: number;
  /** Benjamini and Hochberg's: the least false discovery rate at which the feature is a discovery. */
  q: number;
  /** With negative controls, for a feature that has a finite estimate. */
  pCalibrated: number;
  /** For a 0/1 feature: the weighted cases (for counts, events) where it is 1, and the other rows where it is. */
  exposedCases: number;
  exposedControls: number;
  negativeControl: boolean;
  /** A `collinear` feature is a combination of the adjusters. Like a `constant` one, it is not tested. */
  status: Exclude<EstimateStatus, 'boundary'>;
  /** A covariate's name. */
  label?: string;
}

/** What `scan` finds. All but `features` is in model.json. */
export interface Scan extends DataCounts {
  family: FamilySpec;
  roles: Roles;
  /** The options as they were used; plain JSON. */
  options: Record<string, unknown>;
  /** By rising p, and then those that were not tested. */
  features: ScannedFeature[];
  /** The features that every test is adjusted for. */
  adjusters: string[];
  /** How many features have a p-value, and how many have q ≤ 0.05. */
  tested: number;
  discoveries: number;
  /** The median of the score tests' χ² over its value with no effects, 0.455. Rare flags are left out; where nearly all are rare, it is the mean χ². */
  inflation: number;
  /** Such as "odds ratio". */
  ratioName?: string;
  calibration?: Calibration;
  warnings: string[];
  /** Passes over all the columns, and over the adjusters or the unfinished features alone. */
  passes: number;
  workingPasses: number;
  seconds: { read: number; solve: number; write: number };
}

export const DISCOVERY_RATE = 0.05;

/** What was tested and found, in a few sentences. */
export function describeScan({ tested, adjusters, discoveries, inflation }: Scan): string {
  const adjusted = adjusters.length > 0 ? `adjusted for ${someOf(adjusters)}` : 'with no adjustment';
  return `Tested ${plural(tested, 'feature')} one at a time, ${adjusted}. Discoveries at a false discovery rate of ${100 * DISCOVERY_RATE}%: ${grouped(discoveries)}. The inflation factor is ${inflation.toFixed(2)}.`;
}
