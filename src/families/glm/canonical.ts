// The three commonest models have loops of their own, for speed. Their two kinds of curvature are equal.
import type { GlmLoss } from './glm.js';
import { finiteOrInfinity } from './row-loss.js';
import { xLogX } from './special-functions.js';

export const leastSquares: GlmLoss = {
  quadratic: true,
  evaluate(y: Float64Array, weight: Float64Array, eta: Float64Array, residual: Float64Array): number {
    let squares = 0;
    for (let row = 0; row < y.length; row++) {
      const error = weight[row] === 0 ? 0 : y[row] - eta[row];
      residual[row] = weight[row] * error;
      squares += residual[row] * error;
    }
    return finiteOrInfinity(squares / 2);
  },
  curvature(y: Float64Array, weight: Float64Array, _eta: Float64Array, out: Float64Array): void {
    for (let row = 0; row < y.length; row++) out[row] = weight[row];
  },
};

export const logistic: GlmLoss = {
  evaluate(y: Float64Array, weight: Float64Array, eta: Float64Array, residual: Float64Array): number {
    let loss = 0;
    // Rows of weight 1 share one logarithm, unless 1 + odds would round their odds away.
    let product = 1;
    for (let row = 0; row < y.length; row++) {
      const w = weight[row];
      if (w === 0) {
        residual[row] = 0;
        continue;
      }
      const size = Math.abs(eta[row]);
      // The odds and the observed share of the less likely outcome.
      const odds = Math.exp(-size);
      const positive = Number(eta[row] > 0);
      const share = Math.abs(positive - y[row]);
      residual[row] = w * (1 - 2 * positive) * (share - odds / (1 + odds));
      loss += w * share * size;
      if (share * (1 - share) !== 0) loss += w * (xLogX(share) + xLogX(1 - share));
      if (w === 1 && odds > 1e-3) product *= 1 + odds;
      else loss += w * Math.log1p(odds);
      if (product > 1e300) {
        loss += Math.log(product);
        product = 1;
      }
    }
    return finiteOrInfinity(loss + Math.log(product));
  },
  curvature(y: Float64Array, weight: Float64Array, eta: Float64Array, out: Float64Array): void {
    for (let row = 0; row < y.length; row++) {
      const odds = weight[row] === 0 ? 0 : Math.exp(-Math.abs(eta[row]));
      out[row] = (weight[row] * odds) / ((1 + odds) * (1 + odds));
    }
  },
};

const LOG_OF_COUNT = Float64Array.from({ length: 256 }, (_: unknown, count: number) => Math.log(Math.max(count, 1)));

export const logLinear: GlmLoss = {
  evaluate(y: Float64Array, weight: Float64Array, eta: Float64Array, residual: Float64Array): number {
    let loss = 0;
    for (let row = 0; row < y.length; row++) {
      if (weight[row] === 0) {
        residual[row] = 0;
        continue;
      }
      const count = y[row];
      const small = count & 255;
      const logCount = small === count ? LOG_OF_COUNT[small] : Math.log(count);
      const error = count - Math.exp(eta[row]);
      residual[row] = weight[row] * error;
      loss += weight[row] * (count * (logCount - eta[row]) - error);
    }
    return finiteOrInfinity(loss);
  },
  curvature(y: Float64Array, weight: Float64Array, eta: Float64Array, out: Float64Array): void {
    for (let row = 0; row < y.length; row++) out[row] = weight[row] === 0 ? 0 : weight[row] * Math.exp(eta[row]);
  },
};
