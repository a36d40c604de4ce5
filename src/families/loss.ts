import type { Stack } from '../kernels/allocators.js';
import type { Arena } from '../kernels/arena.js';
import type { Address } from '../kernels/kernels.js';

/** Some rows as a family sees them. A vector has `stride` places; with several predictors, their vectors follow each other. */
export interface FamilyRows {
  arena: Arena;
  stack: Stack;
  rows: number;
  stride: number;
  sets: number;
  /** 32-bit integers: each set's first row, and then the number of rows. */
  setStarts: Address;
  /** 32-bit integers: how many of each set's rows are cases, or have events. Those rows come first. */
  setCases: Address;
  outcome(): Float64Array;
}

/** The loss's second derivative in η at one point. It is valid until `curvature` is called again. */
export interface RowCurvature {
  /** The d of one predictor's block of the Hessian: diag(d), or for a conditional family diag(d) − d·dᵀ/Σd in each set. */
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
  /** The Hessian in η. Without `exact`, which standard errors need, a positive semidefinite approximation will do. */
  curvature(weights: Float64Array, eta: Address, exact: boolean): RowCurvature;
  /** For a family that has a mean. `spare` is as large as `eta`. */
  errors?(weights: Float64Array, eta: Address, spare: Address): RowErrors;
  /** For a bounded loss: how many rows lie on the edge of the valid η. */
  rowsOnEdge?(weights: Float64Array, eta: Address): number;
  /** Adds these rows' share to the `sums` that `startingIntercepts` and `logLikelihood` are given. */
  addSums(weights: Float64Array, sums: Float64Array): void;
}

/** A model's loss as a function of its linear predictors. It never sees the features. */
export interface Loss {
  /** The number of linear predictors: 1, or one for each class. */
  predictors: number;
  /** The curvature is the same everywhere. */
  quadratic?: boolean;
  /** The optimum can lie on the edge of the valid η, where the curvature changes abruptly. */
  bounded?: boolean;
  /** How many sums over the rows `addSums` keeps. */
  sums: number;
  /** Prepares for one block of rows. Working space comes from `rows.stack`. */
  bind(rows: FamilyRows): RowLikelihood;
  /** Throws an InputError where the outcome leaves nothing to fit. */
  startingIntercepts(sums: Float64Array, totalWeight: number): number[];
  /** NaN for a family that has no likelihood. */
  logLikelihood(loss: number, sums: Float64Array): number;
}
