// The symmetric multinomial: one linear predictor for each class. `y` holds class codes from 0, and `eta[k]` is class
// k's predictor for every row. A row of weight 0 adds nothing and gets 0. The log-likelihood is minus the loss.
import { finiteOrInfinity } from './glm/row-loss.js';

/** The class with the largest η in a row; the first of equals. */
export function likeliestClass(eta: readonly Float64Array[], row: number): number {
  let best = 0;
  for (let k = 1; k < eta.length; k++) if (eta[k][row] > eta[best][row]) best = k;
  return best;
}

/** Writes each class's odds against class `best`, and returns their sum over the other classes. */
function writeOdds(eta: readonly Float64Array[], row: number, best: number, out: readonly Float64Array[]): number {
  const top = eta[best][row];
  let others = 0;
  for (let k = 0; k < eta.length; k++) {
    if (k === best) out[k][row] = 1;
    else {
      out[k][row] = Math.exp(eta[k][row] - top);
      others += out[k][row];
    }
  }
  return others;
}

/** Returns half the weighted deviance, or Infinity where it is not finite, and writes residual[k] = −∂loss/∂η_k. */
export function evaluateMultinomial(
  y: Float64Array,
  weight: Float64Array,
  eta: readonly Float64Array[],
  residual: readonly Float64Array[],
): number {
  let loss = 0;
  for (let row = 0; row < y.length; row++) {
    const w = weight[row];
    if (w === 0) {
      for (let k = 0; k < eta.length; k++) residual[k][row] = 0;
      continue;
    }
    const seen = y[row] | 0;
    const best = likeliestClass(eta, row);
    const shortfall = eta[best][row] - eta[seen][row];
    const others = writeOdds(eta, row, best, residual);
    const scale = w / (1 + others);
    for (let k = 0; k < eta.length; k++) residual[k][row] *= -scale;
    // 1 − p would cancel for a class that is nearly certain.
    residual[seen][row] = seen === best ? others * scale : w + residual[seen][row];
    loss += w * (shortfall + Math.log1p(others));
  }
  return finiteOrInfinity(loss);
}

/** Writes the class probabilities of the first `rows` rows. `out` may be `eta` itself. */
export function multinomialProbabilities(
  eta: readonly Float64Array[],
  rows: number,
  out: readonly Float64Array[],
): void {
  for (let row = 0; row < rows; row++) {
    const total = 1 + writeOdds(eta, row, likeliestClass(eta, row), out);
    for (let k = 0; k < eta.length; k++) out[k][row] /= total;
  }
}

/** Below this, 1 − p has lost digits that the sum of the other classes' chances keeps. */
const NEARLY_CERTAIN = 0.01;

/** Writes ∂²loss / ∂η_first ∂η_second = w·p_first·(δ − p_second) for the first `weight.length` rows. */
export function multinomialCurvature(
  weight: Float64Array,
  probability: readonly Float64Array[],
  first: number,
  second: number,
  out: Float64Array,
): void {
  const p = probability[first];
  const q = probability[second];
  for (let row = 0; row < weight.length; row++) {
    let factor = first === second ? 1 - q[row] : -q[row];
    if (first === second && factor < NEARLY_CERTAIN) {
      factor = 0;
      for (let k = 0; k < probability.length; k++) if (k !== first) factor += probability[k][row];
    }
    out[row] = weight[row] === 0 ? 0 : weight[row] * p[row] * factor;
  }
}
