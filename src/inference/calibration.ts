import { InputError } from '../errors.js';
import { type Calibration, isMeasured, type Measured } from '../model/calibration.js';
import { plural } from '../system/plural.js';
import { someOf } from '../system/some-of.js';
import { twoSidedP } from './distributions.js';

// Empirical calibration (Schuemie and others, 2014). A negative control's estimate is taken as normal, with mean μ and
// variance τ² + se², and μ and τ are fitted by maximum likelihood.

type Bias = Pick<Calibration, 'mean' | 'sd'>;

const LEAST_CONTROLS = 5;
const ENOUGH_CONTROLS = 10;
/** Neighbours on the grid of τ differ by this factor. */
const GRID_RATIO = 1.1;

/** At one τ: the best μ, the log-likelihood there, and a number with the sign of its slope in τ. */
function profile(controls: readonly Measured[], sd: number): Bias & { loglik: number; slope: number } {
  let [total, weighted, loglik, slope] = [0, 0, 0, 0];
  for (const { coefficient, se } of controls) {
    total += 1 / (sd ** 2 + se ** 2);
    weighted += coefficient / (sd ** 2 + se ** 2);
  }
  const mean = weighted / total;
  for (const { coefficient, se } of controls) {
    const variance = sd ** 2 + se ** 2;
    const square = (coefficient - mean) ** 2 / variance;
    loglik -= (Math.log(variance) + square) / 2;
    slope += (square - 1) / variance;
  }
  return { mean, sd, loglik, slope };
}

/** With unequal errors the profile can have several peaks, so each is bracketed on a grid and then bisected. */
function likeliestBias(controls: readonly Measured[]): Bias {
  const { mean } = profile(controls, 0);
  const widest = 2 * controls.reduce((most, { coefficient }) => Math.max(most, Math.abs(coefficient - mean)), 0);
  const finest = controls.reduce((least, { se }) => Math.min(least, se), Infinity) / 100;
  let best = profile(controls, 0);
  for (let before = best; before.sd < widest; ) {
    const after = profile(controls, Math.max(finest, before.sd * GRID_RATIO));
    if (before.slope > 0 && after.slope <= 0) {
      let [low, high] = [before, after];
      while (high.sd - low.sd > 1e-12 * after.sd) {
        const middle = profile(controls, (low.sd + high.sd) / 2);
        if (middle.slope > 0) low = middle;
        else high = middle;
      }
      if (low.loglik > best.loglik) best = low;
    }
    before = after;
  }
  return { mean: best.mean, sd: best.sd };
}

/** The two-sided chance of such an estimate from bias and sampling error alone. NaN where the estimate is not finite. */
export function calibratedP({ mean, sd }: Bias, coefficient: number, se: number): number {
  return isMeasured({ coefficient, se }) ? twoSidedP((coefficient - mean) / Math.hypot(sd, se)) : Number.NaN;
}

/** Refuses too few controls. Call it with the number named before any fitting, so that the refusal comes early. */
export function refuseFewControls(count: number, detail: string = ''): void {
  if (count < LEAST_CONTROLS)
    throw new InputError(
      `Calibration needs at least ${LEAST_CONTROLS} usable negative controls, and --negative-controls gives ${count}.${detail} Name more; 30 to 50 are usual.`,
    );
}

/** Fits the distribution of the bias. Controls without a finite estimate are left out, with a warning. */
export function calibrate(named: readonly Measured[]): { calibration: Calibration; warnings: string[] } {
  const controls = named.filter(isMeasured);
  const unusable = named.filter((control) => !isMeasured(control)).map(({ feature }) => feature);
  const leftOut =
    unusable.length > 0
      ? `Calibration leaves out ${plural(unusable.length, 'negative control')} with no finite estimate: ${someOf(unusable)}.`
      : '';
  refuseFewControls(controls.length, leftOut && ` ${leftOut}`);
  const warnings = leftOut ? [leftOut] : [];
  if (controls.length < ENOUGH_CONTROLS)
    warnings.push(
      `Only ${controls.length} negative controls are usable. With fewer than ${ENOUGH_CONTROLS} the spread of the bias is poorly known, and calibrated p-values can be too small.`,
    );
  const bias = likeliestBias(controls);
  const significantUnder = (assumed: Bias): number =>
    controls.filter(({ coefficient, se }) => calibratedP(assumed, coefficient, se) < 0.05).length;
  const calibration = {
    ...bias,
    controls: controls.length,
    significant: significantUnder({ mean: 0, sd: 0 }),
    significantAfter: significantUnder(bias),
  };
  return { calibration, warnings };
}
