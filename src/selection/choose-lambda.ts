import { InputError } from '../errors.js';
import type { ValidationPoint } from '../model/fitted.js';

/** Of equally good points the simpler is taken: the largest λ, then the largest γ. */
const simplest = (points: ValidationPoint[]): ValidationPoint =>
  points.reduce((best, point) => ((point.lambda - best.lambda || point.gamma - best.gamma) > 0 ? point : best));

/** Marks the best point, and the simplest one of the same α within its standard error. */
export function markChoices(points: ValidationPoint[], higherIsBetter: boolean): void {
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
}
