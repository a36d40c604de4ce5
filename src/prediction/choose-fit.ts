import { InputError } from '../errors.js';
import { blendCoefficients, blendThresholds, coefficientsAtGamma } from '../model/blend.js';
import type { Coefficients, FittedPath, FittedStep, Thresholds, ValidationPoint } from '../model/fitted.js';

/** One fit on a path. */
export interface FitChoice {
  /** By default `1se` after cross-validation. A value between two steps is interpolated. */
  lambda?: 'min' | '1se' | number;
  /** For a relaxed fit. By default the γ that cross-validation chose with `min` or `1se`, and otherwise 1. */
  gamma?: number;
}

export interface ChosenFit {
  lambda: number;
  gamma: number;
  coefficients: Coefficients;
  thresholds?: Thresholds;
  converged: boolean;
  /** Terms whose estimates are infinite, where nothing else failed to converge. */
  unbounded: string[];
}

/** value = share·grid[first] + (1 − share)·grid[second]. */
interface Bracket {
  first: number;
  second: number;
  share: number;
}

/** For a value within a grid that rises or falls. */
export function bracket(grid: readonly number[], value: number): Bracket {
  const exact = grid.indexOf(value);
  if (exact >= 0) return { first: exact, second: exact, share: 1 };
  const second = grid.findIndex((point) => point < value !== grid[0] < value);
  return { first: second - 1, second, share: (value - grid[second]) / (grid[second - 1] - grid[second]) };
}

export function validationChoice(path: FittedPath, rule: 'min' | '1se'): ValidationPoint | undefined {
  return path.validation?.points.find((point) => (rule === 'min' ? point.isMin : point.is1se));
}

/** Says so where the folds stopped before the path's end. */
export function describeUnjudgedSteps({ validation, steps, alpha }: FittedPath): string | undefined {
  const last = validation?.points.findLast((point) => point.alpha === alpha)?.step ?? Infinity;
  if (last >= steps.length - 1) return undefined;
  return `The folds stopped after step ${last}, as the curve had clearly turned, so the later steps have no held-out value. --no-early-stop gives the whole curve.`;
}

const rangeOf = ({ steps }: FittedPath): string => `from ${steps[steps.length - 1].lambda} to ${steps[0].lambda}`;

function resolveLambda(path: FittedPath, lambda: FitChoice['lambda']): { lambda: number; gamma: number } {
  if (typeof lambda === 'number') return { lambda, gamma: 1 };
  const point = validationChoice(path, lambda ?? '1se');
  if (point) return point;
  if (lambda === undefined && path.steps.length === 1) return { lambda: path.steps[0].lambda, gamma: 1 };
  throw new InputError(`This model was not cross-validated, so --lambda must be a number ${rangeOf(path)}.`);
}

/** Below this α, λmax is only where the grid starts: no finite λ empties a ridge. */
const RIDGE_ALPHA = 1e-3;

function startsAtNullModel({ steps, alpha, lambdaMax }: FittedPath): boolean {
  return steps[0].nonzero === 0 || (alpha >= RIDGE_ALPHA && steps[0].lambda >= lambdaMax * (1 - 1e-12));
}

/** The coefficients and thresholds at any λ and γ, linear between the steps as in glmnet. */
export function chooseFit(path: FittedPath, choice: FitChoice = {}): ChosenFit {
  const { steps, gammas } = path;
  const { lambda, gamma: defaultGamma } = resolveLambda(path, choice.lambda);
  const gamma = choice.gamma ?? defaultGamma;
  if (!(gamma >= gammas[0] && gamma <= 1)) {
    const fault = gammas.length > 1 ? `must be from 0 to 1, not ${gamma}` : 'needs a model fitted with --relax';
    throw new InputError(`--gamma ${fault}.`);
  }
  const within = startsAtNullModel(path) ? Math.min(lambda, steps[0].lambda) : lambda;
  if (!(within <= steps[0].lambda && within >= steps[steps.length - 1].lambda)) {
    throw new InputError(`--lambda ${lambda} is outside the path, which runs ${rangeOf(path)}. Fit again to reach it.`);
  }

  const lambdas = steps.map((step) => step.lambda);
  const along = bracket(lambdas, within);
  const across = bracket(gammas, gamma);
  const ends = [steps[along.first], steps[along.second]];
  if (gamma < 1 && ends.some((step) => !step.relaxed)) {
    throw new InputError(
      `At lambda ${lambda} the unpenalised refit is infinite, since its features separate the outcomes. Use --gamma 1, or a larger lambda.`,
    );
  }
  const thresholdsAt = ({ thresholds }: FittedStep): Thresholds | undefined =>
    thresholds && blendThresholds(thresholds[across.first], thresholds[across.second], across.share);
  const [upper, lower] = ends.map(thresholdsAt);
  return {
    lambda,
    gamma,
    coefficients: blendCoefficients(
      coefficientsAtGamma(ends[0], gamma),
      coefficientsAtGamma(ends[1], gamma),
      along.share,
    ),
    thresholds: upper && lower && blendThresholds(upper, lower, along.share),
    converged: ends.every((step) => step.converged),
    unbounded: ends.every((step) => step.converged || step.unbounded)
      ? [...new Set(ends.flatMap((step) => step.unbounded ?? []))]
      : [],
  };
}
