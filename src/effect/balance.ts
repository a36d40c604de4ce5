import { type Design, unitOf } from './design.js';
import type { TargetFit } from './double-selection.js';

/** A feature's standardised difference between the exposed and the others. */
export interface FeatureBalance {
  variable: number;
  before: number;
  after: number;
  adjusted: boolean;
}

const MOST_KEPT = 500;

/**
 * The least balanced features. For a flag d, xᵀHd / dᵀHd is the weighted mean of x among the exposed less that among the
 * others, within sets. The adjusted estimate contrasts the rows by d's residual r, which leaves xᵀHr / dᵀHr of that.
 */
export function balanceOf(design: Design, fit: TargetFit): FeatureBalance[] {
  const { nullModel, usable } = design;
  const { study, summary } = nullModel.objective;
  const { variable: target, related } = fit.target;
  const differenceBy = (products: Float64Array, variable: number): number =>
    (unitOf(design, target) * products[variable]) / products[target] / summary.deviations[variable];
  const inModel = new Set(fit.variables);
  const features = usable.filter((variable) => variable >= study.variables.firstFeature && !related.includes(variable));
  const before = (variable: number): number => differenceBy(fit.exposure.products, variable);
  const after = (variable: number): number => {
    if (fit.adjusted.status === 'collinear') return Number.NaN;
    return inModel.has(variable) ? 0 : differenceBy(fit.adjustment.products, variable);
  };
  const worstBy = (difference: (variable: number) => number): Int32Array =>
    features.toSorted((a, b) => Math.abs(difference(b)) - Math.abs(difference(a)) || a - b).slice(0, MOST_KEPT);
  return Array.from(new Set([...worstBy(before), ...worstBy(after)]), (variable) => ({
    variable,
    before: before(variable),
    after: after(variable),
    adjusted: inModel.has(variable),
  }));
}
