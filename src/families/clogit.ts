import type { FamilySpec } from '../model/fitted.js';
import { type FamilyDescriptor, USUAL_TRAITS } from './family.js';
import type { FamilyRows, RowLikelihood } from './loss.js';

function bind({ arena, stack, rows, stride, sets, setStarts, setCases }: FamilyRows): RowLikelihood {
  const { kernels } = arena;
  const spare = stack.take(8 * (3 * rows + 300));
  const d = stack.take(8 * stride);
  const evaluate: RowLikelihood['evaluate'] = (weights, eta, residual) => {
    const loss = kernels.clogitEvaluate(eta, weights.byteOffset, setStarts, setCases, sets, residual, spare);
    return Number.isNaN(loss) ? Infinity : loss;
  };
  return {
    evaluate,
    curvature(weights, eta, exact) {
      kernels.fill(d, 0, stride);
      evaluate(weights, eta, d);
      kernels.clogitCurvature(d, weights.byteOffset, setStarts, setCases, sets);
      return {
        diagonal: () => d,
        times(x, _predictor, out) {
          if (exact) kernels.clogitHessianTimes(eta, weights.byteOffset, d, setStarts, setCases, sets, x, out, spare);
          else kernels.centreWithinSets(x, d, setStarts, sets, out);
        },
      };
    },
    addSums() {},
  };
}

/** The exact conditional likelihood of matched sets; kernels/assembly/several-cases.ts has the method. */
export const clogit = ({ name }: FamilySpec): FamilyDescriptor => ({
  ...USUAL_TRAITS,
  spec: { name },
  title: 'Conditional logistic regression',
  ratioName: 'odds ratio',
  conditional: true,
  setRule: { casesAreControls: false, withoutCase: 'no case', withoutControl: 'no control' },
  lambdaScale: 'sum',
  thresholds: true,
  firth: true,
  doubleSelection: true,
  outcomeLaw: 'setCases',
  outcome: 'binary',
  perfectFitSeparates: true,
  measures: ['deviance', 'concordance'],
  loss: () => ({ predictors: 1, sums: 0, bind, startingIntercepts: () => [], logLikelihood: (loss) => -loss }),
});
