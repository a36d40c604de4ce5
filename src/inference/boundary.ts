import { type Coroutine, passOf } from '../solver/coroutines.js';
import type { Objective, Position } from '../solver/objective.js';
import { addScaled, difference } from '../solver/vectors.js';
import type { Iterate, Likelihood } from './likelihood.js';
import { lossOfRow } from './maximum.js';

/** The edge is looked for within this share of the way from the null model to the fit. */
const NEAR = 1e-3;
/** A rise below this share of a row's mean loss does not keep the fit away from the edge. */
const NO_BARRIER = 1e-3;

/** For a family that knows the edge of its link's range. */
export function* hasRowsOnEdge(objective: Objective, position: Position): Coroutine<boolean> {
  const { study } = objective;
  if (!study.family.bounded) return false;
  study.passes.working++;
  return (yield* passOf('pearson', { model: objective.modelOf(position) }))[3] > 0;
}

/**
 * Whether a fit lies on the boundary of the means that its link allows, such as a risk of 1 under the log link. Where
 * the family cannot tell, as with a user's own: the valid coefficients are a convex set around the null model, so going on
 * in the same direction then leaves them at once. A true maximum can be near the edge too, but from there the loss rises steeply towards it.
 */
export function* isOnBoundary(likelihood: Likelihood, { beta, loss }: Iterate): Coroutine<boolean> {
  const { objective } = likelihood;
  if (objective.study.family.bounded) return yield* hasRowsOnEdge(objective, likelihood.positionOf(beta));
  if (objective.study.family.shiftInvariant) return false;
  const outwards = difference(beta, likelihood.origin);
  for (let share = NEAR; share > Number.EPSILON; share /= 2) {
    const further = yield* likelihood.evaluate(addScaled(beta, share, outwards));
    if (Number.isFinite(further.loss)) return share < NEAR && further.loss - loss < NO_BARRIER * lossOfRow(likelihood);
  }
  return true;
}
