import { InputError } from '../errors.js';
import type { Evaluation } from '../measures/evaluate.js';
import type { ValidationPoint } from '../model/fitted.js';
import type { SampleFit } from './fit-sample.js';

function meanAndError(folds: readonly Evaluation[], index: number): { mean: number; se: number } {
  const total = folds.reduce((sum, { weight }) => sum + weight, 0);
  const mean = folds.reduce((sum, { weight, values }) => sum + weight * values[index], 0) / total;
  const spread = folds.reduce((sum, { weight, values }) => sum + weight * (values[index] - mean) ** 2, 0) / total;
  return { mean, se: Math.sqrt(spread / (folds.length - 1)) };
}

/** Of equally good points the simpler is taken: the largest λ, then the largest γ. */
const simplest = (points: ValidationPoint[]): ValidationPoint =>
  points.reduce((best, point) => ((point.lambda - best.lambda || point.gamma - best.gamma) > 0 ? point : best));

/** The curve for each α, with the best point marked, and the simplest one of the same α within its standard error. */
export function summariseFolds(
  fits: readonly SampleFit[],
  gammas: readonly number[],
  measures: readonly Evaluation[][],
  /** For each α: the steps whose relaxed fit is infinite, in the whole sample or in a fold. Only γ = 1 counts there. */
  infinite: readonly ReadonlySet<number>[],
  higherIsBetter: boolean,
): ValidationPoint[] {
  const points = fits.flatMap(({ alpha, steps }, index) => {
    const folds = measures[index].filter(({ weight }) => weight > 0);
    if (folds.length < 2)
      throw new InputError(
        'Fewer than two folds have the outcomes and weights that the measure needs. Use fewer folds, or another --measure.',
      );
    return steps.flatMap(({ lambda }, step) =>
      gammas
        .map((gamma, k) => ({
          step,
          lambda,
          alpha,
          gamma,
          ...meanAndError(folds, step * gammas.length + k),
          isMin: false,
          is1se: false,
        }))
        .filter(({ gamma }) => gamma === 1 || !infinite[index].has(step)),
    );
  });
  const badness = ({ mean }: ValidationPoint): number => (higherIsBetter ? -mean : mean);
  const judged = points.filter(({ mean }) => Number.isFinite(mean));
  if (judged.length === 0)
    throw new InputError(
      'No λ gives every held-out row a valid mean. Choose another --link or larger --lambda values.',
    );
  const least = judged.reduce((best, point) => Math.min(best, badness(point)), Infinity);
  const { alpha } = judged.find((point) => badness(point) === least) as ValidationPoint;
  const best = simplest(judged.filter((point) => point.alpha === alpha && badness(point) === least));
  best.isMin = true;
  simplest(judged.filter((point) => point.alpha === alpha && badness(point) <= least + best.se)).is1se = true;
  return points;
}
