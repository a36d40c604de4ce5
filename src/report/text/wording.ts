import { describeFamily } from '../../families/registry.js';
import { type ColumnCoding, featureLabels, featureNames } from '../../model/coding.js';
import type { FamilySpec } from '../../model/fitted.js';
import { brief, printable } from '../../system/printable.js';

const LONGEST_NAME = 300;
/** Beyond this, exp overflows or leaves nothing to read. */
const LARGEST_EXPONENT = 700;

export const capitalised = (text: string): string => text[0].toUpperCase() + text.slice(1);

export function shortened(name: string): string {
  const characters = [...printable(name)];
  return characters.slice(0, LONGEST_NAME).join('') + (characters.length > LONGEST_NAME ? '…' : '');
}

/** A covariate goes by its label and id, where it has a label. */
export const labelled = (feature: string, label: string | undefined): string =>
  label && label !== feature ? `${shortened(label)} (${feature})` : shortened(feature);

export function featureCaptions(coding: readonly ColumnCoding[]): string[] {
  const labels = featureLabels(coding);
  return featureNames(coding).map((name) => labelled(name, labels.get(name)));
}

/** "odds ratios", "ratios of means" or "coefficients". */
export const effectsName = (ratioName: string | undefined): string =>
  ratioName?.replace('ratio', 'ratios') ?? 'coefficients';

const withMinus = (digits: string): string => digits.replace(/-/g, '−');

/** Up to four significant digits. */
export const general = (value: number): string => (Number.isFinite(value) ? withMinus(brief(value)) : estimate(value));

/** Three significant digits, trailing zeros included. */
export function estimate(value: number): string {
  if (Number.isNaN(value)) return '–';
  if (!Number.isFinite(value)) return value > 0 ? '∞' : '−∞';
  const size = Math.abs(value);
  if (size === 0) return '0';
  if (size < 1e-4 || size >= 1e6) return withMinus(value.toExponential(2));
  return withMinus(size >= 999.5 ? String(Math.round(value)) : value.toPrecision(3));
}

/** exp(coefficient), with enough digits that it differs from 1: an effect per dollar or per day is small. */
export function ratio(coefficient: number): string {
  const size = Math.abs(coefficient);
  if (Number.isFinite(size) && size > LARGEST_EXPONENT) return `exp(${estimate(coefficient)})`;
  if (!(size < Math.LN10)) return estimate(Math.exp(coefficient));
  const decimals = size === 0 || size >= 0.05 ? 2 : Math.min(1 - Math.floor(Math.log10(size)), 12);
  return Math.exp(coefficient).toFixed(decimals);
}

export const percent = (share: number): string =>
  Number.isFinite(share) ? `${general(Number((100 * share).toFixed(1)))}%` : '–';

/** For a column of standardised differences. */
export const twoDecimals = (value: number): string =>
  Number.isFinite(value)
    ? value
        .toFixed(2)
        .replace(/^-(?=0.00)/, '')
        .replace('-', '−')
    : estimate(value);

export function pValue(p: number): string {
  if (Number.isNaN(p)) return '–';
  if (p < 0.001) return '< 0.001';
  return p.toFixed(p < 0.1 ? 3 : 2);
}

const MEASURES = new Map([
  ['mse', 'mean squared error'],
  ['mae', 'mean absolute error'],
  ['class', 'misclassification rate'],
  ['auc', 'area under the ROC curve'],
]);

export function measureName(measure: string, family: FamilySpec): string {
  if (measure === 'deviance' && describeFamily(family).conditional) return 'deviance per set';
  return MEASURES.get(measure) ?? measure;
}
