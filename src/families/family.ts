import type { Stack } from '../kernels/allocators.js';
import type { Arena } from '../kernels/arena.js';
import type { Address } from '../kernels/kernels.js';
import type { FamilySpec } from '../model/fitted.js';

/** Some rows as a family sees them. A vector has `stride` places; with several predictors, their vectors follow each other. */
export interface FamilyRows {
  arena: Arena;
  stack: Stack;
  rows: number;
  stride: number;
  sets: number;
  setStarts: Address;
  setCases: Address;
  outcome(): Float64Array;
}

/** The loss's second derivative in η at one point. It lasts until the next is asked for. */
export interface RowCurvature {
  /** The weights d of one predictor's own block. A family with sets centres within them as well. */
  diagonal(predictor: number): Address;
  /** Writes the Hessian times a direction `x` in one predictor: one vector for each predictor. */
  times(x: Address, predictor: number, out: Address): void;
}

/** Weighted sums over rows: of (y − μ)², of |y − μ|, and of wrong calls where there are classes. */
export type RowErrors = Record<'mse' | 'mae' | 'class', number>;

/** None of these touches a vector's padding. A row of weight 0 adds nothing and gets 0. */
export interface RowLikelihood {
  /** Returns half the deviance, or Infinity where η is invalid, and writes −∂loss/∂η. */
  evaluate(weights: Float64Array, eta: Address, residual: Address): number;
  /** Close, and never negative; or with `exact`, what standard errors need. */
  curvature(weights: Float64Array, eta: Address, exact: boolean): RowCurvature;
  /** For a family that has a mean. `spare` is as large as `eta`. */
  errors?(weights: Float64Array, eta: Address, spare: Address): RowErrors;
  /** Adds to the family's `sums`. */
  addSums(weights: Float64Array, sums: Float64Array): void;
}

/** A model's loss as a function of its linear predictors. It never sees the features. */
export interface Family {
  spec: FamilySpec;
  predictors: number;
  /** Adding a constant to η changes nothing, so there is no intercept. */
  shiftInvariant: boolean;
  /** The likelihood is conditional on each set's number of cases, and λ is on the scale of its sum. */
  matched: boolean;
  /** The loss can go on falling as η grows without bound. Such an η has no units. */
  canSeparate: boolean;
  /** The curvature is the same everywhere. */
  quadratic?: boolean;
  /** How many sums over the rows `addSums` keeps. */
  sums: number;
  bind(rows: FamilyRows): RowLikelihood;
  /** Throws an InputError where the outcome leaves nothing to fit. */
  startingIntercepts(sums: Float64Array, totalWeight: number): number[];
  logLikelihood(loss: number, sums: Float64Array): number;
}

/** What a thread needs to make the same family again. */
export interface FamilyRecipe {
  spec: FamilySpec;
  /** For a multinomial: the stored codes of its classes. */
  classCodes?: number[];
}
