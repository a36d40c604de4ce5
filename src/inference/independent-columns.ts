import type { Heap } from '../kernels/allocators.js';
import type { Coroutine } from '../solver/coroutines.js';
import { Factor, submatrix } from './factor.js';
import type { NullModel } from './null-model.js';

/** A column is collinear if the earlier ones leave less than this share of its variance. */
const COLLINEAR = 1e-10;
/** Variation within sets below this share of a column's whole variance is lost in rounding. */
const CONSTANT = 1e-11;

export interface IndependentColumns {
  kept: Int32Array;
  constant: number[];
  /** Each with the earlier variables that it is a combination of. */
  collinear: Map<number, number[]>;
}

/** The factor of some rows and columns of a matrix, which is left as it is. */
function factorOf(heap: Heap, matrix: Float64Array, size: number, kept: readonly number[]): Factor {
  const copy = heap.zeros(kept.length ** 2);
  submatrix(matrix, size, kept, copy);
  return new Factor(heap, kept.length, copy, COLLINEAR);
}

/**
 * Regresses each `dependent` column on the `kept` ones, and lists those without which it would not be collinear:
 * leaving out column j adds bⱼ² / (G⁻¹)ⱼⱼ to the residual sum of squares.
 */
function partsOf(heap: Heap, gram: Float64Array, size: number, kept: number[], dependent: number[]): number[][] {
  if (dependent.length === 0) return [];
  const factor = factorOf(heap, gram, size, kept);
  const inverseDiagonal = new Float64Array(kept.length);
  for (const k of kept.keys())
    for (const [j, value] of factor.inverseRow(k).entries()) inverseDiagonal[j] += value ** 2;
  const parts = dependent.map((column) => {
    const slopes = factor.solve(Float64Array.from(kept, (other) => gram[column * size + other]));
    const added = slopes.map((slope, j) => (kept[j] < column ? slope ** 2 / inverseDiagonal[j] : 0));
    const least = Math.min(COLLINEAR * gram[column * (size + 1)], Math.max(...added) / 2);
    return kept.filter((_, j) => added[j] > least);
  });
  factor.release();
  return parts;
}

/** Leaves out each variable that adds nothing to those before it, judged by the information at the null model. */
export function* independentColumns(nullModel: NullModel, wanted: Int32Array): Coroutine<IndependentColumns> {
  const { objective, unitCurvature } = nullModel;
  const { study, summary, predictors } = objective;
  // With nothing to absorb it, a constant column is an intercept of the user's own.
  const absorbed = study.variables.firstFeature === 1 || study.family.shiftInvariant;
  const varying = wanted.filter((variable) => !absorbed || summary.deviations[variable] > 0);
  const matrix = study.heap.zeros((varying.length * predictors) ** 2);
  yield* objective.gram(nullModel.positionOn(varying), true, matrix);
  const size = varying.length * predictors;
  const informative = [...varying.keys()].filter(
    (k) => matrix[k * predictors * (size + 1)] > CONSTANT * unitCurvature * summary.deviations[varying[k]] ** 2,
  );
  submatrix(
    matrix,
    size,
    informative.map((k) => k * predictors),
    matrix,
  );
  const candidates = informative.map((k) => varying[k]);
  const all = [...candidates.keys()];
  const factor = factorOf(study.heap, matrix, all.length, all);
  const isIndependent = all.map((k) => factor.pivot(k) > 1.001 * COLLINEAR * matrix[k * (all.length + 1)]);
  factor.release();
  const [kept, dependent] = [true, false].map((wanted) => all.filter((k) => isIndependent[k] === wanted));
  const collinear = new Map(
    partsOf(study.heap, matrix, all.length, kept, dependent).map((parts, k) => [
      candidates[dependent[k]],
      parts.map((part) => candidates[part]).filter((variable) => variable >= study.variables.firstFeature),
    ]),
  );
  study.heap.release(matrix);
  const known = new Set(candidates);
  return {
    kept: Int32Array.from(kept, (k) => candidates[k]),
    constant: [...wanted].filter((variable) => !known.has(variable)),
    collinear,
  };
}
