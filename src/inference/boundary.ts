import type { Coroutine } from '../solver/coroutines.js';
import { difference } from '../solver/vectors.js';
import { addScaled } from './descend.js';
import type { Iterate, Likelihood } from './likelihood.js';
import { lossOfRow } from './maximum.js';

/** The edge is looked for within this share of the way from the null model to the fit. */
const NEAR = 1e-3;
/** A rise below this share of a row's mean loss does not keep the fit away from the edge. */
const NO_BARRIER = 1e-3;

/**
 * Whether a fit lies on the boundary of the means that its link allows, such as a risk of 1 under the log link. The
 * valid coefficients are a convex set around the null model, so going on in the same direction then leaves them at once.
 * A true maximum can be near the edge too, but from there the loss rises steeply towards it.
 */
export function* isOnBoundary(likelihood: Likelihood, { beta, loss }: Iterate): Coroutine<boolean> {
  const outwards = difference(beta, likelihood.origin);
  for (let share = NEAR; share > Number.EPSILON; share /= 2) {
    const further = yield* likelihood.evaluate(addScaled(beta, share, outwards));
    if (Number.isFinite(further.loss)) return share < NEAR && further.loss - loss < NO_BARRIER * lossOfRow(likelihood);
  }
  return true;
}
