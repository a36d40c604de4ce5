import type { StopReason } from '../model/fitted.js';

export const ENDINGS: Record<StopReason, string> = {
  grid: 'the whole grid was fitted',
  deviance: 'it ended at 99% of deviance explained',
  'no-improvement': 'it ended once the fit stopped improving',
  separation: 'it ended because the features separate the outcomes',
  'max-features': 'the next step would have had too many features',
  minimum: 'it ended once the held-out curve had clearly turned',
  'not-converged': 'it ended at a step that did not converge',
};
