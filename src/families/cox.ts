import type { FamilySpec } from '../model/fitted.js';
import { type FamilyDescriptor, USUAL_TRAITS } from './family.js';

function acrossBlocks(): never {
  throw new Error("Cox's risk sets span blocks, so this pass must go through a CoxExecutor.");
}

/** Cox's partial likelihood. Its loss, its curvature and its one sum (the saturated log-likelihood) come from CoxExecutor. */
export const cox = ({ name, ties = 'breslow' }: FamilySpec): FamilyDescriptor => ({
  ...USUAL_TRAITS,
  spec: { name, ties },
  title: 'Cox regression',
  ratioName: 'hazard ratio',
  options: ['time', 'start', 'ties'],
  riskSets: true,
  outcome: 'binary',
  perfectFitSeparates: true,
  measures: ['deviance', 'concordance'],
  response: Math.exp,
  loss: () => ({
    predictors: 1,
    sums: 1,
    bind: () => ({ evaluate: acrossBlocks, curvature: acrossBlocks, addSums(): void {} }),
    startingIntercepts: () => [],
    logLikelihood: (loss, [saturated]) => saturated - loss,
  }),
});
