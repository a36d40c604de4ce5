import type { ScannedFeature } from '../model/scan.js';

/** The median of χ² with one degree of freedom. */
const NULL_MEDIAN = 0.454936423119572;
const ENOUGH_FOR_MEDIAN = 20;

/** Sorts by rising p, with the untested last, and fills in Benjamini and Hochberg's q. Returns how many were tested. */
export function rankByP(features: ScannedFeature[]): number {
  const key = ({ p }: ScannedFeature): number => (Number.isNaN(p) ? 2 : p);
  // p underflows beyond 38 standard errors.
  const strength = ({ coefficient, se }: ScannedFeature): number => Math.abs(coefficient / se) || Number.MAX_VALUE;
  features.sort((a, b) => key(a) - key(b) || (a.p === 0 ? strength(b) - strength(a) : 0));
  const tested = features.reduce((count, { p }) => count + Number(!Number.isNaN(p)), 0);
  for (let rank = tested, q = 1; rank > 0; rank--) {
    q = Math.min(q, (features[rank - 1].p * tested) / rank);
    features[rank - 1].q = q;
  }
  return tested;
}

/**
 * Genomic control's λ. A rare flag's χ² takes so few values that its median is far from 0.455 even with no effects, so the
 * median is of the common features. Where nearly all are rare, the mean stands in, which is then 1.
 */
export function inflationOf({ all, common }: { all: number[]; common: number[] }): number {
  if (common.length < ENOUGH_FOR_MEDIAN && 2 * common.length < all.length)
    return all.reduce((sum, value) => sum + value, 0) / all.length;
  const sorted = Float64Array.from(common).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 / NULL_MEDIAN;
}
