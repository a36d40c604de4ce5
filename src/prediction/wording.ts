import type { FamilySpec, StopReason } from '../model/fitted.js';

export const ENDINGS: Record<StopReason, string> = {
  grid: 'the whole grid was fitted',
  deviance: 'it ended at 99% of deviance explained',
  'no-improvement': 'it ended once the fit stopped improving',
  separation: 'it ended because the features separate the outcomes',
  'not-converged': 'it ended at a step that did not converge',
};

/** What exp(coefficient) is called, where it means something. */
export function ratioName({ name, link }: FamilySpec): string | undefined {
  if (name === 'cox') return 'hazard ratio';
  if (name === 'clogit' || (link ?? (name.endsWith('binomial') ? 'logit' : '')) === 'logit') return 'odds ratio';
  return link === 'log' ? 'ratio of means' : undefined;
}
