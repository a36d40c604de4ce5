import { featureNames } from '../../model/coding.js';
import type { FittedPath } from '../../model/fitted.js';
import { type ChosenFit, chooseFit, type FitChoice, validationChoice } from '../../prediction/choose-fit.js';
import type { LambdaMark } from '../plots/axes.js';
import { featureCaptions, general } from '../text/wording.js';

/** A path, with what several sections say about it. */
export interface PathView {
  path: FittedPath;
  features: number;
  /** Linear predictors: one, or one for each class. */
  predictors: number;
  /** The fit whose estimates are listed. */
  fit: ChosenFit;
  /** Such as "λ = 1.2 (1-SE rule)". */
  where: string;
  marks: LambdaMark[];
  /** The index of each coefficient that is ever non-zero, in order of entry, which does not depend on units. */
  entered: number[];
  featureOf(index: number): string;
  /** The coefficients whose estimates are infinite at some step. */
  unbounded: Set<number>;
}

export const RULES = { '1se': '1-SE rule', min: 'best' } as const;

function entryOrder({ steps }: FittedPath): number[] {
  const entered = new Set<number>();
  for (const { indices, values } of steps.map((step) => step.coefficients)) {
    const fresh = [...indices.keys()].filter((k) => !entered.has(indices[k]));
    for (const k of fresh.sort((a, b) => Math.abs(values[b]) - Math.abs(values[a]))) entered.add(indices[k]);
  }
  return [...entered];
}

export function viewPath(path: FittedPath, choice: FitChoice): PathView {
  const { steps, gammas, validation } = path;
  const lambda = choice.lambda ?? (validation ? '1se' : steps[steps.length - 1].lambda);
  const fit = chooseFit(path, { ...choice, lambda });
  const isLast = choice.lambda === undefined && steps.length > 1;
  const why = typeof lambda === 'string' ? RULES[lambda] : isLast && 'the last step';
  const withGamma = (gamma: number): string => (gammas.length > 1 ? `, γ = ${general(gamma)}` : '');
  const marks = (['1se', 'min'] as const).flatMap((rule): LambdaMark[] => {
    const point = validationChoice(path, rule);
    return point ? [{ label: `λ ${rule}${withGamma(point.gamma)}`, lambda: point.lambda }] : [];
  });
  if (typeof choice.lambda === 'number' && fit.lambda <= steps[0].lambda)
    marks.push({ label: 'λ reported', lambda: fit.lambda });
  const labels = featureCaptions(path.coding);
  const predictors = path.classes?.length ?? 1;
  const names = featureNames(path.coding);
  const infinite = new Set(steps.flatMap((step) => step.unbounded ?? []));
  const entered = entryOrder(path);
  return {
    path,
    features: labels.length,
    predictors,
    fit,
    where: `λ = ${general(fit.lambda)}${withGamma(fit.gamma)}${why ? ` (${why})` : ''}`,
    marks,
    entered,
    unbounded: new Set(entered.filter((index) => infinite.has(names[Math.floor(index / predictors)]))),
    featureOf: (index: number): string => labels[Math.floor(index / predictors)],
  };
}
