import type { Plan } from '../solver/plans.js';
import { difference, dot } from '../solver/point-solver.js';
import { descend, plus } from './descend.js';
import { climb, type Maximum, metricOf, trendOf } from './maximum.js';
import type { Profile, ProfilePoint } from './profile-limits.js';
import type { Spot, Surface } from './surface.js';

/** Where the way to a value leaves the family's valid means, it is taken in up to this many stages. */
const MAX_STAGES = 8;
const MAX_HALVINGS = 10;
/** A move towards a limit is cut short where the loss would rise by more than this many times the limit's rise. */
const MOST_RISES = 16;
const MAX_BISECTIONS = 70;
/** Goals for score·step, as shares of the limit's rise: the aim, and what will do where rounding allows no better. */
const GOAL = 1e-10;
const ENOUGH = 1e-6;
/** Once some η has moved further than this, the information may have changed too much to judge convergence by. */
const TRUSTED_ETA_CHANGE = 10;

/** Steps are guided by the information at the maximum, which all profiles share, until that proves too poor. */
export class LikelihoodProfile implements Profile {
  protected spot: Spot;
  /** The last point at which the information was worked out. */
  private guide: Maximum;
  /** How the best coefficients move as the term grows by 1. */
  private trend: Float64Array;

  constructor(
    protected readonly surface: Surface,
    protected readonly maximum: Maximum,
    protected readonly contrast: Float64Array,
    protected readonly target: number,
  ) {
    this.spot = maximum.spot;
    this.guide = maximum;
    this.trend = trendOf(maximum.factor, contrast);
  }

  *at(value: number): Plan<ProfilePoint | undefined> {
    for (let stage = 0; stage < MAX_STAGES; stage++) {
      const { start, share } = yield* this.approach(value);
      const best = Number.isFinite(start.loss) ? yield* this.settle(start) : undefined;
      if (!best) break;
      this.spot = best;
      if (share === 1) return this.pointAt(value);
    }
    return undefined;
  }

  /** One extreme value makes the loss so steep beyond some point that no fit there would be found. */
  *toward(value: number): Plan<ProfilePoint | undefined> {
    const { surface, spot, contrast, trend, target } = this;
    const distance = value - dot(contrast, spot.beta);
    const ceiling = spot.loss + MOST_RISES * target;
    let [low, high, share] = [0, 1, 1];
    let start = spot;
    for (let count = 0; count < MAX_BISECTIONS; count++, share = (low + high) / 2) {
      const trial = yield* surface.evaluate(plus(spot.beta, share * distance, trend));
      if (trial.loss <= ceiling) [low, start] = [share, trial];
      else high = share;
      // Half-way to the edge of the link's range is near enough.
      if (low === 1 || start.loss >= spot.loss + 2 * target || (low > 0 && trial.loss === Infinity)) break;
    }
    const best = low > 0 ? yield* this.settle(start) : undefined;
    if (!best) return undefined;
    this.spot = best;
    return this.pointAt(low === 1 ? value : dot(contrast, best.beta));
  }

  release(): void {
    if (this.guide !== this.maximum) this.guide.factor.release();
    this.guide = this.maximum;
  }

  /** Goes on from another peak. */
  protected *moveTo(spot: Spot): Plan<void> {
    this.release();
    this.guide = yield* climb(this.surface, spot, { scales: this.maximum.scales, held: this.contrast });
    this.trend = trendOf(this.guide.factor, this.contrast);
    this.spot = this.guide.spot;
  }

  protected pointAt(value: number): ProfilePoint {
    return { value, rise: this.spot.loss - this.maximum.spot.loss, slope: -dot(this.spot.score, this.trend) };
  }

  /** A valid spot, some `share` of the way to the value. */
  private *approach(value: number): Plan<{ start: Spot; share: number }> {
    const { surface, spot, contrast, trend } = this;
    const distance = value - dot(contrast, spot.beta);
    let share = 1;
    let start = yield* surface.evaluate(plus(spot.beta, distance, trend));
    if (!(start.loss <= this.maximum.spot.loss + surface.nullModel.loss)) {
      // Far from the maximum the trend can mislead badly, and the null model is a better start.
      const beta = surface.origin;
      const k = contrast.indexOf(1);
      beta[k] += value - dot(contrast, beta);
      const fresh = yield* surface.evaluate(beta);
      if (fresh.loss < start.loss && Number.isFinite(start.loss)) start = fresh;
    }
    for (let halving = 0; halving < MAX_HALVINGS && !Number.isFinite(start.loss); halving++) {
      share /= 2;
      start = yield* surface.evaluate(plus(spot.beta, share * distance, trend));
    }
    return { start, share };
  }

  /** The best spot at which the term is as it is at `start`. */
  private *settle(start: Spot): Plan<Spot | undefined> {
    const { surface, contrast, target, guide } = this;
    const metric = metricOf(guide.factor, contrast);
    const isBest = ({ score }: Spot): boolean => dot(score, metric(score)) <= GOAL * target;
    const near = isBest(start) ? start : yield* descend(surface, start, metric, GOAL * target);
    if (isBest(near) && surface.etaChange(difference(near.beta, guide.spot.beta)) <= TRUSTED_ETA_CHANGE) return near;
    this.release();
    this.guide = yield* climb(surface, near, { scales: guide.scales, held: contrast });
    this.trend = trendOf(this.guide.factor, contrast);
    return this.guide.decrement <= ENOUGH * target ? this.guide.spot : undefined;
  }
}
