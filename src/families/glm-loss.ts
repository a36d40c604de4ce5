import { InputError } from '../errors.js';
import type { Address } from '../kernels/kernels.js';
import type { FamilySpec } from '../model/fitted.js';
import { type Glm, LIKELIHOOD_SUMS } from './glm/glm.js';
import type { FamilyRows, Loss, RowLikelihood } from './loss.js';

const SMALL_COUNT_LOGS = Float64Array.from({ length: 64 }, (_, count) => (count === 0 ? 0 : Math.log(count)));

type FastLoss = (y: Address, weights: Address, eta: Address, rows: number, residual: Address) => number;

/** The commonest families have SIMD kernels. */
function fastLoss(spec: FamilySpec, { arena: { kernels }, stack }: FamilyRows): FastLoss | undefined {
  const model = spec.module === undefined ? `${spec.name.replace('quasi', '')} ${spec.link}` : '';
  if (model === 'gaussian identity') return kernels.gaussianEvaluate;
  if (model === 'binomial logit') return kernels.binomialEvaluate;
  if (model !== 'poisson log') return undefined;
  const logs = stack.doubles(SMALL_COUNT_LOGS.length);
  logs.set(SMALL_COUNT_LOGS);
  return (y, weights, eta, rows, residual) =>
    kernels.poissonEvaluate(y, weights, eta, rows, residual, logs.byteOffset, logs.length);
}

function bind(glm: Glm, spec: FamilySpec, block: FamilyRows): RowLikelihood {
  const { arena, rows, stride } = block;
  const y = block.outcome();
  const d = block.stack.take(8 * stride);
  const fast = fastLoss(spec, block);
  return {
    evaluate(weights, eta, residual) {
      if (!fast) return glm.evaluate(y, weights, arena.doublesAt(eta, rows), arena.doublesAt(residual, rows));
      const loss = fast(y.byteOffset, weights.byteOffset, eta, rows, residual);
      return Number.isNaN(loss) ? Infinity : loss;
    },
    curvature(weights, eta) {
      arena.kernels.fill(d, 0, stride);
      // Standard errors use Fisher's information too, as R's glm does.
      glm.curvature(y, weights, arena.doublesAt(eta, rows), arena.doublesAt(d, rows), 'expected');
      return { diagonal: () => d, times: (x, _predictor, out) => arena.kernels.multiply(out, x, d, rows) };
    },
    errors(weights, address) {
      const eta = arena.doublesAt(address, rows);
      const errors = { mse: 0, mae: 0, class: 0 };
      for (let row = 0; row < rows; row++) {
        if (weights[row] === 0) continue;
        const mean = glm.inverseLink(eta[row]);
        errors.mse += weights[row] * (y[row] - mean) ** 2;
        errors.mae += weights[row] * Math.abs(y[row] - mean);
        errors.class += weights[row] * (mean > 0.5 ? 1 - y[row] : y[row]);
      }
      return errors;
    },
    rowsOnEdge: (weights, eta) => glm.rowsOnEdge?.(y, weights, arena.doublesAt(eta, rows)) ?? 0,
    addSums(weights, sums) {
      glm.addLikelihoodSums(y, weights, sums);
      sums[LIKELIHOOD_SUMS] += arena.kernels.dot(y.byteOffset, weights.byteOffset, rows);
    },
  };
}

/** The sums are those of the likelihood, and then Σ weight × outcome. */
export function glmLoss(glm: Glm, spec: FamilySpec): Loss {
  return {
    predictors: 1,
    quadratic: glm.quadratic,
    bounded: glm.bounded,
    sums: LIKELIHOOD_SUMS + 1,
    bind: (rows) => bind(glm, spec, rows),
    startingIntercepts(sums, totalWeight) {
      const mean = sums[LIKELIHOOD_SUMS] / totalWeight;
      const intercept = glm.link(mean);
      if (Number.isFinite(intercept)) return [intercept];
      throw new InputError(
        `The outcome's mean is ${mean}, which the ${spec.link ?? "family's"} link cannot give. Check --outcome and --family.`,
      );
    },
    logLikelihood: (loss, sums) => glm.logLikelihood(2 * loss, sums),
  };
}
