import type { GlmLoss } from './glm.js';

/** The η that a link allows. */
export interface LinkRange {
  lower: number;
  upper: number;
  /** The size of η that goes with these outcomes. */
  scale(y: Float64Array): number;
}

/** As a share of the scale. It bounds the error of a fit on the edge, and leaves any other untouched. */
const WIDTH = 1e-6;

/**
 * A row's loss can stay finite up to the edge of its link's range, as when a risk of 1 fits an event. The optimum may
 * then lie on that edge, where no score vanishes. Within δ of it each row gets the barrier δ·(u − 1 − log u), where
 * u = distance / δ, whose slope stands for the constraint's Lagrange multiplier.
 */
export function withBarrier(loss: GlmLoss, { lower, upper, scale }: LinkRange): GlmLoss {
  type Visit = (row: number, u: number, width: number, inwards: number) => void;
  function eachRowNearEdge(y: Float64Array, weight: Float64Array, eta: Float64Array, visit: Visit): void {
    const width = WIDTH * scale(y);
    for (let row = 0; row < y.length; row++) {
      const distance = Math.min(eta[row] - lower, upper - eta[row]);
      if (distance < width && weight[row] > 0) visit(row, distance / width, width, upper - eta[row] < width ? -1 : 1);
    }
  }
  return {
    bounded: true,
    rowsOnEdge(y, weight, eta) {
      let rows = 0;
      eachRowNearEdge(y, weight, eta, () => rows++);
      return rows;
    },
    evaluate(y, weight, eta, residual) {
      let total = loss.evaluate(y, weight, eta, residual);
      if (total === Infinity) return total;
      eachRowNearEdge(y, weight, eta, (row, u, width, inwards) => {
        total += weight[row] * width * (u - 1 - Math.log(u));
        residual[row] += weight[row] * inwards * (1 / u - 1);
      });
      return total;
    },
    curvature(y, weight, eta, out, kind) {
      loss.curvature(y, weight, eta, out, kind);
      eachRowNearEdge(y, weight, eta, (row, u, width) => {
        out[row] += weight[row] / (width * u * u);
      });
    },
  };
}
