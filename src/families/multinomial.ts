import { InputError } from '../errors.js';
import type { Address } from '../kernels/kernels.js';
import type { FamilySpec } from '../model/fitted.js';
import { type FamilyDescriptor, USUAL_TRAITS } from './family.js';
import type { FamilyRows, Loss, RowLikelihood } from './loss.js';
import { evaluateMultinomial, likeliestClass, multinomialCurvature, multinomialProbabilities } from './softmax.js';

function bind(classOfCode: readonly number[], classes: number, block: FamilyRows): RowLikelihood {
  const { arena, stack, rows, stride } = block;
  const codes = block.outcome();
  const y = stack.doubles(rows);
  for (let row = 0; row < rows; row++) y[row] = classOfCode[codes[row]];
  const vectors = (first: Address): Float64Array[] =>
    Array.from({ length: classes }, (_, k) => arena.doublesAt(first + 8 * k * stride, rows));
  const chances = stack.take(8 * classes * stride);
  const d = stack.zeros(stride);
  return {
    evaluate: (weights, eta, residual) => evaluateMultinomial(y, weights, vectors(eta), vectors(residual)),
    curvature(weights, eta) {
      const probability = vectors(chances);
      multinomialProbabilities(vectors(eta), rows, probability);
      const between = (first: number, second: number): Address => {
        multinomialCurvature(weights, probability, first, second, d);
        return d.byteOffset;
      };
      return {
        diagonal: (predictor) => between(predictor, predictor),
        times(x, predictor, out) {
          for (let k = 0; k < classes; k++)
            arena.kernels.multiply(out + 8 * k * stride, x, between(predictor, k), rows);
        },
      };
    },
    errors(weights, address, spare) {
      const [eta, probability] = [vectors(address), vectors(spare)];
      multinomialProbabilities(eta, rows, probability);
      const errors = { mse: 0, mae: 0, class: 0 };
      for (let row = 0; row < rows; row++) {
        for (let k = 0; k < classes; k++) {
          const gap = Number(y[row] === k) - probability[k][row];
          errors.mse += weights[row] * gap * gap;
          errors.mae += weights[row] * Math.abs(gap);
        }
        if (likeliestClass(eta, row) !== y[row]) errors.class += weights[row];
      }
      return errors;
    },
    addSums(weights, sums) {
      for (let row = 0; row < rows; row++) sums[y[row]] += weights[row];
    },
  };
}

/** `classCodes` are the stored outcomes that occur, in the order of the classes. */
function loss(classCodes: readonly number[]): Loss {
  const classOfCode: number[] = [];
  classCodes.forEach((code, k) => {
    classOfCode[code] = k;
  });
  return {
    predictors: classCodes.length,
    sums: classCodes.length,
    bind: (rows) => bind(classOfCode, classCodes.length, rows),
    startingIntercepts(sums, totalWeight) {
      if (sums.includes(0)) {
        throw new InputError(
          'A class of the outcome has no weight in the rows that are fitted. Merge or leave out the rarest classes, or use more folds.',
        );
      }
      return Array.from(sums, (weight) => Math.log(weight / totalWeight));
    },
    logLikelihood: (loss) => -loss,
  };
}

export const multinomial = ({ name }: FamilySpec): FamilyDescriptor => ({
  ...USUAL_TRAITS,
  spec: { name },
  title: 'Multinomial regression',
  outcome: 'label',
  perfectFitSeparates: true,
  measures: ['deviance', 'mse', 'mae', 'class'],
  loss,
});
