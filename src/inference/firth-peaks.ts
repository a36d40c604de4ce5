import type { Coroutine } from '../solver/coroutines.js';
import { addScaled, difference, dot } from '../solver/vectors.js';
import type { InverseInformation } from './descend.js';
import { type Iterate, Likelihood } from './likelihood.js';
import { type Climb, climb, curvatureAt, inverseOf, type Maximum, trendOf } from './maximum.js';

// Firth's penalty ½·log det I is not concave. A row with an extreme value adds much to I while its η is near the null
// model's, and nothing once it is fitted well. So each choice of such rows to leave unfitted can make a peak. The search
// starts from both ends, the null model and the maximum of the plain likelihood, and then un-fits rows one at a time.

/** Each step from a peak back towards the null model shrinks the coefficients by this factor, or more if they are huge. */
const SHRINK = 3;
const MOST_SHRINKS = 12;
/** With at most this many coefficients, each is also grown alone, by this factor at a time. */
const FEW_COEFFICIENTS = 8;
const GROW = 1.4;
const MOST_GROWS = 20;
const DIRECTIONS = 3;
const POWER_STEPS = 12;
/** Un-fitting rows is tried where it multiplies the information in some direction by this much. */
const LEAST_GROWTH = 2;
/** What a start may be expected to lose against the best peak, in log-likelihood. */
const MARGIN = 3;
/** A point that is this far below a peak may lie in a valley. */
const VALLEY = 0.25;
/** Maxima are one peak if no η differs by this much. */
const SAME_PEAK = 1e-3;
/** A search takes as many starts as this many multiplications for each Hessian allow, within these bounds. */
const WORK = 2e8;
const [FEWEST_STARTS, MOST_STARTS] = [4, 60];

export interface PeakSearch extends Pick<Climb, 'scales' | 'held'> {
  /** Peaks that are this far below the best still matter. */
  within: number;
}

interface Start {
  beta: Float64Array;
  /** A low guess at the loss of the peak that it leads to. */
  expectedLoss: number;
}

const times = (matrix: Float64Array, vector: Float64Array): Float64Array =>
  vector.map((_, k) => dot(vector, matrix.subarray(k * vector.length, (k + 1) * vector.length)));

/** The leading solutions of M·v = growth·I·v, by power iteration. `inverse` applies I⁻¹, and vᵀMv = 1. */
function growingDirections(
  matrix: Float64Array,
  inverse: InverseInformation,
  seed: Float64Array,
): { direction: Float64Array; image: Float64Array; growth: number }[] {
  const found: ReturnType<typeof growingDirections> = [];
  while (found.length < Math.min(DIRECTIONS, seed.length)) {
    let [direction, image, growth] = [seed, seed, 0];
    for (let step = 0; step < POWER_STEPS; step++) {
      direction = found.reduce(
        (rest, other) => addScaled(rest, -dot(other.image, rest), other.direction),
        inverse(image),
      );
      const product = times(matrix, direction);
      growth = Math.sqrt(dot(direction, product));
      [direction, image] = [direction.map((value) => value / growth), product.map((value) => value / growth)];
    }
    if (!(growth >= LEAST_GROWTH)) break;
    found.push({ direction, image, growth });
  }
  return found;
}

/** Points near a peak at which some well-fitted rows are fitted less well, and so give information again. */
function* startsNear(likelihood: Likelihood, peak: Iterate, { scales, held }: PeakSearch): Coroutine<Start[]> {
  const { origin, objective } = likelihood;
  const fitted = difference(peak.beta, origin);
  const reach = likelihood.etaChange(fitted);
  const { factor } = yield* curvatureAt(likelihood, peak, scales);
  const inverse = inverseOf(factor, held);
  const seed = scales.map((scale, k) => Math.sqrt(scale) * Math.cos(k));
  const shrink = Math.max(SHRINK, reach ** (1 / MOST_SHRINKS));
  const starts: Start[] = [];
  for (let share = 1 / shrink; share * shrink * reach > 1; share /= shrink) {
    const information = yield* likelihood.information(addScaled(origin, share, fitted));
    for (const { direction, image, growth } of growingDirections(information, inverse, seed)) {
      const length = (1 - share) * dot(image, fitted);
      // The penalty gains ½·log growth. The quadratic model's cost is cut to a third, since it can be that far out.
      const expectedLoss = peak.loss + (length ** 2 / growth / 3 - Math.log(growth)) / 2;
      starts.push({ beta: addScaled(peak.beta, -length, direction), expectedLoss });
    }
    objective.study.heap.release(information);
  }
  factor.release();
  return starts;
}

/**
 * Lets each coefficient grow alone, which fits some rows better until another one's η turns. Gives the points below the
 * `ceiling` at which the loss has fallen or is concave, since another peak may be near.
 */
function* startsFurtherOut(
  likelihood: Likelihood,
  peak: Iterate,
  ceiling: number,
  held?: Float64Array,
): Coroutine<Start[]> {
  const starts: Start[] = [];
  for (let k = 0; k < likelihood.size; k++) {
    if (held?.[k]) continue;
    const walk = [peak];
    for (let factor = GROW; walk.length <= MOST_GROWS; factor *= GROW) {
      const next = yield* likelihood.evaluate(peak.beta.with(k, factor * peak.beta[k]));
      if (!(next.loss < ceiling)) break;
      walk.push(next);
    }
    walk.forEach(({ beta, loss, score }, step) => {
      // Where the loss is convex, its slope is above its mean slope since the last point.
      const isConcave = step > 0 && -score[k] * (beta[k] - walk[step - 1].beta[k]) < loss - walk[step - 1].loss;
      const isDip = step > 0 && loss < walk[step - 1].loss;
      if (isConcave || isDip) starts.push({ beta, expectedLoss: loss });
    });
  }
  return starts;
}

/** The plain likelihood's maximum. Under separation det I is 0 there, so it is drawn back towards `from`. */
function* plainStart(likelihood: Likelihood, from: Iterate, search: PeakSearch): Coroutine<Iterate> {
  const plain = new Likelihood(likelihood.nullModel, likelihood.variables);
  const { iterate, factor } = yield* climb(plain, yield* plain.evaluate(from.beta), search);
  factor.release();
  const change = difference(iterate.beta, from.beta);
  for (let share = 1; share * likelihood.etaChange(change) > 1; share /= 2) {
    const start = yield* likelihood.evaluate(addScaled(from.beta, share, change));
    if (Number.isFinite(start.loss)) return start;
  }
  return from;
}

/** The point nearest the null model at which the held term is as it is at `from`. */
function* nullStart(
  likelihood: Likelihood,
  from: Iterate,
  scales: Float64Array,
  held: Float64Array,
): Coroutine<Iterate> {
  const { origin } = likelihood;
  const { factor } = yield* curvatureAt(likelihood, { ...from, beta: origin }, scales);
  const beta = addScaled(origin, dot(held, difference(from.beta, origin)), trendOf(factor, held));
  factor.release();
  return yield* likelihood.evaluate(beta);
}

/** The peaks of Firth's likelihood, highest first. `first` is one of them: with nothing held, the null model's. */
export function* findPeaks(likelihood: Likelihood, first: Iterate, search: PeakSearch): Coroutine<Iterate[]> {
  const { scales, held, within } = search;
  const peaks = [first];
  const unexplored = [first];
  function* climbFrom(start: Iterate): Coroutine<void> {
    if (start === first || !Number.isFinite(start.loss)) return;
    const { iterate, factor, converged } = yield* climb(likelihood, start, search);
    factor.release();
    if (
      !converged ||
      peaks.some(({ beta }) => likelihood.etaChange(difference(beta, iterate.beta)) < SAME_PEAK * likelihood.size)
    )
      return;
    unexplored.push(iterate);
    peaks.push(iterate);
    peaks.sort((a, b) => a.loss - b.loss);
  }
  const plain = yield* plainStart(likelihood, first, search);
  yield* climbFrom(plain);
  // Near separation, the plain maximum can lie between two peaks, each held by a row of its own.
  const beyond = difference(plain.beta, peaks[0].beta);
  if (plain.loss > peaks[0].loss + VALLEY)
    for (const length of [0.5, 1.5])
      yield* climbFrom(yield* likelihood.evaluate(addScaled(plain.beta, length, beyond)));
  if (held) yield* climbFrom(yield* nullStart(likelihood, first, scales, held));

  const affordable = WORK / (likelihood.objective.study.rows * likelihood.size ** 2);
  const starts: Start[] = [];
  for (let count = 0; count < Math.min(MOST_STARTS, Math.max(FEWEST_STARTS, affordable)); count++) {
    const ceiling = peaks[0].loss + within + MARGIN;
    for (const peak of unexplored.splice(0).filter(({ loss }) => loss < ceiling)) {
      starts.push(...(yield* startsNear(likelihood, peak, search)));
      if (likelihood.size <= FEW_COEFFICIENTS)
        starts.push(...(yield* startsFurtherOut(likelihood, peak, ceiling, held)));
    }
    const start = starts.sort((a, b) => b.expectedLoss - a.expectedLoss).pop();
    if (!start || !(start.expectedLoss < ceiling)) break;
    yield* climbFrom(yield* likelihood.evaluate(start.beta));
  }
  return peaks;
}

/** The highest peak, given the one that the null model leads to. The caller releases the factor. */
export function* highestPeak(likelihood: Likelihood, first: Maximum, within: number): Coroutine<Maximum> {
  const { scales, factor } = first;
  // A peak needs a row whose η is uncertain enough for the penalty to hold it.
  const etaVariance = likelihood.terms.reduce(
    (sum, { contrast, span }) => sum + span ** 2 * dot(contrast(), factor.solve(contrast())),
    0,
  );
  if (first.converged && etaVariance < 1) return first;
  factor.release();
  const [best, ...others] = yield* findPeaks(likelihood, first.iterate, { scales, within });
  const rivals = others.filter(({ loss }) => loss < best.loss + within);
  return { ...(yield* climb(likelihood, best, { scales })), rivals };
}
