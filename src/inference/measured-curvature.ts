import type { Coroutine } from '../solver/coroutines.js';
import { addScaled, difference, dot } from '../solver/vectors.js';
import type { Factor } from './factor.js';
import type { Likelihood } from './likelihood.js';

// An extreme value can tie two coefficients together, as those of two classes of a multinomial. The information in
// their difference then dwarfs that in their sum, which is lost to rounding and the ridge. The scores still show it.

/** A variance is measured where the ridge has taken more than this share of it. */
const RIDGE_SHARE = 1e-3;
/** The step of a finite difference, in standard errors. */
const STEP = 0.01;
/** Under separation the loss is flat to one side. At a maximum, both sides and both steps agree to within this share. */
const LOPSIDED = 0.1;

/** The information times a direction, by central differences. Nothing where the loss is not a parabola along it. */
function* informationTimes(
  likelihood: Likelihood,
  beta: Float64Array,
  direction: Float64Array,
): Coroutine<Float64Array | undefined> {
  const { score: here } = yield* likelihood.evaluatePlain(beta);
  for (let step = STEP, first = Number.NaN; ; step = STEP / Math.sqrt(first)) {
    const { score: behind } = yield* likelihood.evaluatePlain(addScaled(beta, -step, direction));
    const { score: ahead } = yield* likelihood.evaluatePlain(addScaled(beta, step, direction));
    const [back, forth] = [difference(behind, here), difference(here, ahead)].map((change) => dot(change, direction));
    if (!(Math.abs(back - forth) < LOPSIDED * (back + forth))) return undefined;
    const curvature = (back + forth) / (2 * step);
    if (Math.abs(curvature / first - 1) < LOPSIDED)
      return difference(behind, ahead).map((change) => change / (2 * step));
    if (first > 0) return undefined;
    first = curvature;
  }
}

/**
 * Takes the ridge out of the factor, and out of `ridge`, where it hides what the data say of a finite estimate.
 * `diagonal` is the information's own.
 */
export function* measureHiddenCurvature(
  likelihood: Likelihood,
  beta: Float64Array,
  { factor, ridge, diagonal }: { factor: Factor; ridge: Float64Array; diagonal: Float64Array },
): Coroutine<void> {
  const added = ridge.slice();
  for (const [k, own] of diagonal.entries()) {
    const mayHide = added[k] > RIDGE_SHARE * factor.pivot(k) && added[k] < RIDGE_SHARE * own;
    if (!mayHide) continue;
    const unit = diagonal.map((_, j) => Number(j === k));
    const column = factor.solve(unit);
    if (added[k] * column[k] < RIDGE_SHARE) continue;
    const error = Math.sqrt(column[k]);
    const direction = column.map((value) => value / error);
    const product = yield* informationTimes(likelihood, beta, direction);
    if (!product) continue;
    // The symmetric rank-one update. The factored matrix times the direction is unit / error.
    const excess = product.map((value, j) => unit[j] / error - value);
    const share = dot(excess, direction);
    if (share < RIDGE_SHARE / 2 || !factor.downdate(excess.map((value) => value / Math.sqrt(share)))) continue;
    for (const [j, value] of direction.entries()) if (added[j] * value ** 2 > RIDGE_SHARE * share) ridge[j] = 0;
  }
}
