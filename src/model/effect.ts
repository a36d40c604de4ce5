import { grouped, plural } from '../system/plural.js';
import type { Calibration } from './calibration.js';
import type { DataCounts, FamilySpec, Roles } from './fitted.js';
import type { Estimate } from './inference.js';

/** A row of estimates.parquet. */
export interface EffectEstimate extends Estimate {
  /** With negative controls: Wald's p, allowing for the bias that they show. */
  pCalibrated?: number;
}

/** A row of exposures.parquet: what the data hold on an exposure or a negative control. What does not apply is NaN. */
export interface ExposureDetails {
  feature: string;
  role: 'exposure' | 'negative control';
  /** Its values run from 0 to 1. Otherwise it is a dose or a measurement. */
  isFlag: boolean;
  /** A row is exposed where the feature is not 0. All the counts are weighted. */
  exposedRows: number;
  /** For counts, the events of the exposed rows. */
  exposedCases: number;
  exposedControls: number;
  /** The sets in which it varies. Only they say anything about it. */
  informativeSets: number;
  /** The estimate with no adjustment, other than for the sets and the offset. */
  crudeCoefficient: number;
  crudeLower: number;
  crudeUpper: number;
  /** How many features either lasso chose. */
  selected: number;
  /** How many confounder scores stand for the other features. */
  scores: number;
  /** The share of its weighted variance that the adjustment leaves. */
  varianceLeft: number;
}

/** A row of selected.parquet. */
export interface SelectedFeature {
  exposure: string;
  feature: string;
  /** Whether the outcome's lasso chose it, and whether the exposure's did. */
  byOutcome: boolean;
  byExposure: boolean;
  label?: string;
}

/** A row of balance.parquet: a feature's mean among the exposed less that among the others, in standard deviations. */
export interface Balance {
  exposure: string;
  feature: string;
  before: number;
  after: number;
  /** It has a coefficient of its own in the final model, which balances it exactly. */
  adjusted: boolean;
  label?: string;
}

/** What `effect` finds. All but the four tables is in model.json. */
export interface Effect extends DataCounts {
  family: FamilySpec;
  roles: Roles;
  /** The options as they were used; plain JSON. */
  options: Record<string, unknown>;
  /** The exposures, and then the negative controls. */
  estimates: EffectEstimate[];
  /** In the order of `estimates`. */
  exposures: ExposureDetails[];
  selected: SelectedFeature[];
  /** For each exposure, the least balanced features: up to 500 before the adjustment, and 500 after it. */
  balance: Balance[];
  /** With negative controls. */
  calibration?: Calibration;
  level: number;
  /** Such as "odds ratio". */
  ratioName?: string;
  /** The features that the lassos chose from, and those that were always adjusted for. */
  candidates: number;
  unpenalized: string[];
  /** The weighted totals of all the rows used, as in `ExposureDetails`. */
  totals: { rows: number; cases?: number; controls?: number };
  warnings: string[];
  /** Passes over all the columns, and over the working columns alone. */
  passes: number;
  workingPasses: number;
  seconds: { read: number; solve: number; write: number };
}

/** Who was exposed, in a sentence or two. */
export function describeExposed({ totals, setsUsed, roles }: Effect, details: ExposureDetails): string {
  const { isFlag, exposedRows, exposedCases, exposedControls, informativeSets } = details;
  const share = (part: number, whole: number, noun: string): string =>
    `${grouped(Math.round(part))} of ${plural(Math.round(whole), noun)}`;
  const { rows, cases, controls } = totals;
  const state = isFlag ? 'are exposed' : 'have a value other than 0';
  const counts =
    cases !== undefined && controls !== undefined
      ? `${share(exposedCases, cases, 'case')} and ${share(exposedControls, controls, 'control')} ${state}.`
      : `${share(exposedRows, rows, 'row')} ${state}${cases === undefined ? '' : `, with ${share(exposedCases, cases, 'event')}`}.`;
  const perUnit = 'The estimate is for a rise of 1 in its value.';
  const exposed = isFlag ? counts : exposedRows < rows ? `${counts} ${perUnit}` : perUnit;
  if (Number.isNaN(informativeSets)) return exposed;
  const sets = roles.weights
    ? `sets of total weight ${grouped(Math.round(informativeSets))}`
    : share(informativeSets, setsUsed, 'set');
  return `${exposed} It varies in ${sets}, and only those carry information.`;
}

/** What an estimate is adjusted for, in a sentence. */
export function describeAdjustment(
  { candidates, unpenalized, exposures }: Effect,
  { selected, scores }: ExposureDetails,
): string {
  const others = exposures.filter(({ role }) => role === 'exposure').length - 1;
  const parts = [
    others > 0 && plural(others, 'other exposure'),
    unpenalized.length > 0 && plural(unpenalized.length, 'unpenalised feature'),
    candidates > 0 && `${grouped(selected)} selected of ${plural(candidates, 'feature')}`,
    scores > 0 && `${plural(scores, 'confounder score')} of the rest`,
  ].filter(Boolean);
  return parts.length > 0 ? `Adjusted for ${parts.join(', ')}.` : 'There is no other feature to adjust for.';
}
