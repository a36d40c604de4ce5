import type { DataCounts, FamilySpec } from './fitted.js';
import type { Measure } from './measure-names.js';

/** Every measure that suits the family. NaN where the data leave one undefined. */
export type MeasureValues = Partial<Record<Measure, number>>;

export interface AssessedStep extends MeasureValues {
  step: number;
  lambda: number;
  gamma: number;
}

/** What comes of calling a case wherever η is at least the threshold. */
export interface RocPoint {
  threshold: number;
  falsePositiveRate: number;
  truePositiveRate: number;
}

export interface ConfusionCell {
  /** A multinomial's class, or "0" and "1". */
  actual: string;
  predicted: string;
  /** The number of rows, or their total weight. */
  weight: number;
}

/** How well a model predicts some rows. */
export interface Assessment extends DataCounts {
  family: FamilySpec;
  /** The rows were those of the cross-validation, each under the fits that left it out. */
  outOfFold: boolean;
  /** The column that was assessed in place of a model. There is then no `lambda` or `gamma`. */
  predictions?: string;
  /** The one fit that `measures`, `roc` and `confusion` describe. All are absent where only the path was assessed. */
  lambda?: number;
  gamma?: number;
  measures?: MeasureValues;
  /** By falling threshold: the curve's corners, thinned to one for each thousandth of either rate. */
  roc?: RocPoint[];
  confusion?: ConfusionCell[];
  /** Step by step, and within a step γ by γ. */
  path?: AssessedStep[];
  warnings: string[];
}
