import type { Coefficients } from '../model/fitted.js';
import { meanOf } from '../system/arrays.js';
import type { Objective, Position } from './objective.js';

function medianOf(values: Float64Array): number {
  const sorted = values.slice().sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function subtract(values: Float64Array, shift: number): void {
  for (let k = 0; k < values.length; k++) values[k] -= shift;
}

/**
 * A point's coefficients as they are reported. A multinomial's loss ignores a number added to one variable's
 * coefficients in every class. Where no penalty or limit settles that number, glmnet's choice is taken: a mean of 0,
 * or at λ = 0 the median of 0 that a vanishing lasso penalty would give.
 */
export function reportedCoefficients(
  objective: Objective,
  position: Position,
  lambda: number,
  alpha: number,
): Coefficients {
  const { predictors, study } = objective;
  if (predictors === 1) return objective.coefficientsOf(position);
  const { factors, lower, upper } = study.variables;
  const beta = position.beta.slice();
  position.variables.forEach((variable, k) => {
    const own = beta.subarray(k * predictors, (k + 1) * predictors);
    if ((lambda > 0 && factors[variable] > 0) || lower[variable] > -Infinity || upper[variable] < Infinity) return;
    subtract(own, factors[variable] > 0 && alpha > 0 ? medianOf(own) : meanOf(own));
  });
  const coefficients = objective.coefficientsOf({ variables: position.variables, beta });
  subtract(coefficients.intercepts, meanOf(coefficients.intercepts));
  return coefficients;
}
