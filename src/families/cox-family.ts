import type { FamilySpec } from '../model/fitted.js';
import type { Family } from './family.js';

function acrossBlocks(): never {
  throw new Error("Cox's risk sets span blocks, so this pass must go through a CoxExecutor.");
}

/** Its one sum is the saturated log-likelihood. That, the loss and the curvature come from passes/cox/cox-executor.ts. */
export function coxFamily(spec: FamilySpec): Family {
  return {
    spec,
    predictors: 1,
    shiftInvariant: true,
    matched: false,
    canSeparate: true,
    sums: 1,
    bind: () => ({ evaluate: acrossBlocks, curvature: acrossBlocks, addSums(): void {} }),
    startingIntercepts: () => [],
    logLikelihood: (loss, [saturated]) => saturated - loss,
  };
}
