import type { CurvatureKind, GlmLoss } from './glm.js';

/** One row's loss and derivatives in η at weight 1. Reused from row to row. */
export class RowTerms {
  loss = Number.NaN;
  residual = Number.NaN;
  expected = Number.NaN;
  observed = Number.NaN;
}

/** Fills `terms`. An invalid η gives a loss that is not finite. */
export type RowFormula = (y: number, eta: number, terms: RowTerms) => void;

/** The loops of any family, from its formula for one row. */
export function lossByRow(formula: RowFormula): GlmLoss {
  const terms = new RowTerms();
  return {
    evaluate(y: Float64Array, weight: Float64Array, eta: Float64Array, residual: Float64Array): number {
      let loss = 0;
      for (let row = 0; row < y.length; row++) {
        residual[row] = 0;
        if (weight[row] === 0) continue;
        formula(y[row], eta[row], terms);
        if (!Number.isFinite(terms.residual)) return Infinity;
        loss += weight[row] * terms.loss;
        residual[row] = weight[row] * terms.residual;
      }
      return finiteOrInfinity(loss);
    },
    curvature(y: Float64Array, weight: Float64Array, eta: Float64Array, out: Float64Array, kind: CurvatureKind): void {
      const observed = kind === 'observed';
      for (let row = 0; row < y.length; row++) {
        out[row] = 0;
        if (weight[row] === 0) continue;
        formula(y[row], eta[row], terms);
        out[row] = weight[row] * (observed ? terms.observed : terms.expected);
      }
    },
  };
}

/** NaN would pass a solver's test of "not larger than before". */
export function finiteOrInfinity(loss: number): number {
  return Number.isFinite(loss) ? loss : Infinity;
}
