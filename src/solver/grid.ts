import { InputError } from '../errors.js';

/** Ridge has no λ at which all coefficients are 0, so as in glmnet its grid starts where this α's would. */
const LEAST_ALPHA = 1e-3;

export const lambdaMaxOf = (lassoMax: number, alpha: number): number => lassoMax / Math.max(alpha, LEAST_ALPHA);

/** How many of `count` values are equally spaced, for `log`, `linear` or `hybrid:N`. */
export function linearSteps(grid: string, count: number): number {
  if (grid === 'log' || grid === 'linear') return grid === 'log' ? 1 : count;
  const steps = grid === 'hybrid' ? Math.ceil(0.9 * count) : Number(grid.slice('hybrid:'.length));
  if (steps > count) throw new InputError(`--grid ${grid} has more linear steps than --nlambda, which is ${count}.`);
  return Math.max(1, steps);
}

/** `count` values from λmax down to ratio × λmax: the first `linear` of the linear grid, then equal ratios. */
export function lambdaGrid(lambdaMax: number, ratio: number, count: number, linear: number): number[] {
  if (count === 1 || lambdaMax === 0) return [lambdaMax];
  const onLine = (step: number): number => 1 - ((1 - ratio) * step) / (count - 1);
  const corner = onLine(linear - 1);
  return Array.from({ length: count }, (_, step) => {
    if (step === count - 1) return lambdaMax * ratio;
    return (
      lambdaMax * (step < linear ? onLine(step) : corner * (ratio / corner) ** ((step - linear + 1) / (count - linear)))
    );
  });
}
