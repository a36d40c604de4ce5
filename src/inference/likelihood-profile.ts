import type { Plan } from '../solver/plans.js';
import { dot } from '../solver/point-solver.js';
import { descend, type Metric, plus } from './descend.js';
import type { Factor } from './factor.js';
import { curvatureAt, type Maximum } from './maximum.js';
import type { Profile, ProfilePoint } from './profile-limits.js';
import type { Spot, Surface } from './surface.js';

const MAX_ROUNDS = 40;
/** Where the way to a value leaves the family's valid means, it is taken in up to this many stages. */
const MAX_STAGES = 8;
const MAX_HALVINGS = 10;
/** Goals for score·step, as shares of the limit's rise: the aim, and what will do where rounding allows no better. */
const GOAL = 1e-10;
const ENOUGH = 1e-6;

/** Steps are guided by the information at the maximum, which all profiles share, until that proves too poor. */
export class LikelihoodProfile implements Profile {
  private spot: Spot;
  private own: Factor | undefined;
  /** How the best coefficients move as the term grows by 1. */
  private trend: Float64Array;

  constructor(
    private readonly surface: Surface,
    private readonly maximum: Maximum,
    private readonly contrast: Float64Array,
    private readonly target: number,
  ) {
    this.spot = maximum.spot;
    this.trend = this.trendUnder(maximum.factor);
  }

  *at(value: number): Plan<ProfilePoint | undefined> {
    for (let stage = 0; stage < MAX_STAGES; stage++) {
      const { start, share } = yield* this.approach(value);
      const best = Number.isFinite(start.loss) ? yield* this.settle(start) : undefined;
      if (!best) break;
      this.spot = best;
      if (share === 1) return { rise: best.loss - this.maximum.spot.loss, slope: -dot(best.score, this.trend) };
    }
    return undefined;
  }

  release(): void {
    this.own?.release();
    this.own = undefined;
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
    const { surface, contrast, target } = this;
    // The second projection removes what rounding leaves of the first, which a flat direction magnifies.
    const metric: Metric = (score) => {
      const step = (this.own ?? this.maximum.factor).solve(plus(score, -dot(score, this.trend), contrast));
      return plus(step, -dot(step, contrast), this.trend);
    };
    const gainAt = ({ score }: Spot): number => dot(score, metric(score));
    let spot = start;
    for (let round = 0; round < MAX_ROUNDS && !(gainAt(spot) <= GOAL * target); round++) {
      if (round > 0) {
        this.release();
        this.own = (yield* curvatureAt(surface, spot, this.maximum.scales)).factor;
        this.trend = this.trendUnder(this.own);
      }
      const next = yield* descend(surface, spot, metric, GOAL * target);
      if (next === spot && round > 0) break;
      spot = next;
    }
    return gainAt(spot) <= ENOUGH * target ? spot : undefined;
  }

  private trendUnder(factor: Factor): Float64Array {
    const direction = factor.solve(this.contrast);
    const variance = dot(direction, this.contrast);
    return direction.map((value) => value / variance);
  }
}
