import type { Plan } from '../solver/plans.js';
import { Factor, submatrix } from './factor.js';
import type { NullModel } from './null-model.js';

/** A column is collinear if the earlier ones leave less than this share of its variance. */
const COLLINEAR = 1e-10;
/** Variation within sets below this share of a column's whole variance is lost in rounding. */
const CONSTANT = 1e-11;
/** A part of a combination that is worth naming, in standard deviations of the collinear column. */
const NOTABLE = 1e-4;

export interface IndependentColumns {
  kept: Int32Array;
  constant: number[];
  /** Each with the earlier variables that it is a combination of. */
  collinear: Map<number, number[]>;
}

/** Leaves out each variable that adds nothing to those before it, judged by the information at the null model. */
export function* independentColumns(nullModel: NullModel, wanted: Int32Array): Plan<IndependentColumns> {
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
  const diagonal = candidates.map((_, k) => matrix[k * (candidates.length + 1)]);
  const factor = new Factor(study.heap, candidates.length, matrix, COLLINEAR);
  const collinear = new Map<number, number[]>();
  candidates.forEach((variable, k) => {
    if (factor.pivot(k) > 1.001 * COLLINEAR * diagonal[k]) return;
    const row = factor.inverseRow(k);
    const isPart = (other: number, j: number): boolean =>
      j < k &&
      other >= study.variables.firstFeature &&
      !collinear.has(other) &&
      Math.abs(row[j] / row[k]) * Math.sqrt(diagonal[j] / diagonal[k]) > NOTABLE;
    collinear.set(variable, candidates.filter(isPart));
  });
  factor.release();
  const known = new Set(candidates);
  return {
    kept: Int32Array.from(candidates.filter((variable) => !collinear.has(variable))),
    constant: [...wanted].filter((variable) => !known.has(variable)),
    collinear,
  };
}
