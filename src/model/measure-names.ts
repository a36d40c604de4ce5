import { InputError } from '../errors.js';
import type { OutcomeType } from './fitted.js';

export type Measure = 'deviance' | 'mse' | 'mae' | 'class' | 'auc' | 'concordance';

/** The last three are one measure. */
export const MEASURE_SPELLINGS = ['deviance', 'mse', 'mae', 'class', 'auc', 'concordance', 'C', 'c-index'] as const;

export type MeasureSpelling = (typeof MEASURE_SPELLINGS)[number];

export const measureNamed = (name: MeasureSpelling): Measure =>
  name === 'C' || name === 'c-index' ? 'concordance' : name;

export const higherIsBetter = (measure: Measure): boolean => measure === 'auc' || measure === 'concordance';

const BY_OUTCOME: Record<OutcomeType, readonly Measure[]> = {
  binary: ['deviance', 'concordance'],
  number: ['deviance', 'mse', 'mae'],
  label: ['deviance', 'mse', 'mae', 'class'],
  proportion: ['deviance', 'mse', 'mae', 'class', 'auc'],
};

export const measuresFor = (outcome: OutcomeType): readonly Measure[] => BY_OUTCOME[outcome];

export function requireSuitable(name: MeasureSpelling, family: string, outcome: OutcomeType): void {
  const suitable = measuresFor(outcome);
  if (!suitable.includes(measureNamed(name)))
    throw new InputError(`--measure ${name} does not suit the ${family} family. Use one of ${suitable.join(', ')}.`);
}
