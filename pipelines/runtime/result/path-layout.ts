import type { SmallColumn } from '../../../connectors/parquet/small-table.js';
import type { FittedPath, Thresholds, ValidationPoint } from '../../../src/model/fitted.js';
import type { PathStep } from '../../../src/prediction/model.js';

/** A table's columns: the name in the file, the type, and the property that holds the value. */
export type Layout<Row> = readonly (readonly [string, SmallColumn['type'], keyof Row])[];

export const PATH_COLUMNS: Layout<PathStep & { alpha: number }> = [
  ['step', 'int32', 'step'],
  ['lambda', 'double', 'lambda'],
  ['alpha', 'double', 'alpha'],
  ['nonzero', 'int32', 'nonzero'],
  ['loglik', 'double', 'loglik'],
  ['deviance_ratio', 'double', 'devianceRatio'],
  ['strong_set', 'int32', 'strongSet'],
  ['kkt', 'double', 'kkt'],
  ['converged', 'boolean', 'converged'],
];

export const CV_COLUMNS: Layout<ValidationPoint> = [
  ['step', 'int32', 'step'],
  ['lambda', 'double', 'lambda'],
  ['alpha', 'double', 'alpha'],
  ['gamma', 'double', 'gamma'],
  ['mean', 'double', 'mean'],
  ['se', 'double', 'se'],
  ['is_min', 'boolean', 'isMin'],
  ['is_1se', 'boolean', 'is1se'],
];

export const THRESHOLD_COLUMNS: Layout<Thresholds & { step: number; lambda: number; gamma: number }> = [
  ['step', 'int32', 'step'],
  ['lambda', 'double', 'lambda'],
  ['mean', 'double', 'mean'],
  ['committee', 'double', 'committee'],
  ['quantiles', 'doubles', 'quantiles'],
  ['gamma', 'double', 'gamma'],
];

/** A path's part of model.json. */
export interface PathDescription extends Omit<FittedPath, 'steps' | 'validation' | 'baseline'> {
  kind: 'path';
  intercept: boolean;
  validation?: { measure: string; folds: number };
  /** By step: the terms whose estimates are infinite. */
  unbounded?: Record<number, string[]>;
  /** The steps that have no relaxed fit, since it is infinite. */
  infiniteRefits?: number[];
  lambdaMin?: number;
  lambda1se?: number;
}
