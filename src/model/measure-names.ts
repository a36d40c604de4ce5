export type Measure = 'deviance' | 'mse' | 'mae' | 'class' | 'auc' | 'concordance';

/** The last three are one measure. */
export const MEASURE_SPELLINGS = ['deviance', 'mse', 'mae', 'class', 'auc', 'concordance', 'C', 'c-index'] as const;

export type MeasureSpelling = (typeof MEASURE_SPELLINGS)[number];

export const measureNamed = (name: MeasureSpelling): Measure =>
  name === 'C' || name === 'c-index' ? 'concordance' : name;

export const higherIsBetter = (measure: Measure): boolean => measure === 'auc' || measure === 'concordance';
