import type { FamilySpec } from '../model/fitted.js';
import { type FamilyDescriptor, USUAL_TRAITS } from './family.js';
import type { FamilyRows, RowLikelihood } from './loss.js';
import { NON_NEGATIVE, rangeFault } from './outcome-ranges.js';

function bind({ arena, stack, rows, stride, sets, setStarts, setCases, outcome }: FamilyRows): RowLikelihood {
  const { kernels } = arena;
  const counts = outcome().byteOffset;
  const d = stack.take(8 * stride);
  // Each set's total, then its saturated log-likelihood. Neither depends on η, so every point of a pass shares them.
  const constants = stack.doubles(2 * sets);
  kernels.cpoissonConstants(counts, setStarts, setCases, sets, constants.byteOffset);
  return {
    evaluate(weights, eta, residual) {
      const loss = kernels.cpoissonEvaluate(
        counts,
        constants.byteOffset,
        eta,
        weights.byteOffset,
        setStarts,
        setCases,
        sets,
        residual,
      );
      return Number.isNaN(loss) ? Infinity : loss;
    },
    curvature(weights, eta) {
      kernels.fill(d + 8 * rows, 0, stride - rows);
      kernels.cpoissonMeans(constants.byteOffset, eta, weights.byteOffset, setStarts, sets, d);
      return { diagonal: () => d, times: (x, _predictor, out) => kernels.centreWithinSets(x, d, setStarts, sets, out) };
    },
    addSums(weights, sums) {
      const starts = arena.intsAt(setStarts, sets);
      for (let set = 0; set < sets; set++) sums[0] += weights[starts[set]] * constants[2 * set + 1];
    },
  };
}

/**
 * Conditional Poisson regression: given its total, a set's counts y are multinomial with chances π ∝ exp η. The
 * log-likelihood is Σ y log π, which is clogit's where each set has one event. The one sum is its saturated value.
 */
export const cpoisson = ({ name }: FamilySpec): FamilyDescriptor => ({
  ...USUAL_TRAITS,
  spec: { name },
  title: 'Conditional Poisson regression',
  ratioName: 'rate ratio',
  conditional: true,
  setRule: { casesAreControls: true, withoutCase: 'no event', withoutControl: 'only one row' },
  lambdaScale: 'sum',
  firth: true,
  doubleSelection: true,
  outcomeLaw: 'setCounts',
  outcome: 'number',
  outcomeFault: rangeFault(name, NON_NEGATIVE),
  perfectFitSeparates: false,
  dispersion: 'optional',
  measures: ['deviance'],
  response: Math.exp,
  loss: () => ({
    predictors: 1,
    sums: 1,
    bind,
    startingIntercepts: () => [],
    logLikelihood: (loss, [saturated]) => saturated - loss,
  }),
});
