import type { Coroutine } from '../solver/coroutines.js';
import { addScaled, difference, dot } from '../solver/vectors.js';
import { descend } from './descend.js';
import type { Iterate, Likelihood } from './likelihood.js';
import { climb, inverseOf, type Maximum, trendOf } from './maximum.js';
import { type Profile, type ProfilePoint, safeMove } from './profile-limits.js';

/** Where the way to a value leaves the family's valid means, it is taken in up to this many stages. */
const MAX_STAGES = 8;
const MAX_HALVINGS = 10;
/** Goals for score·step, as shares of the limit's rise: the aim, and what will do where rounding allows no better. */
const GOAL = 1e-10;
const ENOUGH = 1e-6;
/** Once some η has moved further than this, the information may have changed too much to judge convergence by. */
const TRUSTED_ETA_CHANGE = 10;

/**
 * The likelihood's maximum with contrast·β held at a value. Steps are guided by the information at the maximum, which all
 * profiles share, until that proves too poor.
 */
export class LikelihoodProfile implements Profile {
  protected iterate: Iterate;
  /** The last point at which the information was worked out. */
  private guide: Maximum;
  /** How the best coefficients move as the term grows by 1. */
  private trend: Float64Array;

  constructor(
    protected readonly likelihood: Likelihood,
    protected readonly maximum: Maximum,
    protected readonly contrast: Float64Array,
    protected readonly target: number,
  ) {
    this.iterate = maximum.iterate;
    this.guide = maximum;
    this.trend = trendOf(maximum.factor, contrast);
  }

  *at(value: number): Coroutine<ProfilePoint | undefined> {
    for (let stage = 0; stage < MAX_STAGES; stage++) {
      const { start, share } = yield* this.approach(value);
      const best = Number.isFinite(start.loss) ? yield* this.settle(start) : undefined;
      if (!best) break;
      this.iterate = best;
      if (share === 1) return this.pointAt(value);
    }
    return undefined;
  }

  *toward(value: number): Coroutine<ProfilePoint | undefined> {
    const { likelihood, iterate, contrast, trend, target } = this;
    const distance = value - dot(contrast, iterate.beta);
    const at = (share: number): Coroutine<Iterate> =>
      likelihood.evaluate(addScaled(iterate.beta, share * distance, trend));
    const move = yield* safeMove(at, iterate.loss, target);
    const best = move && (yield* this.settle(move.start));
    if (!best) return undefined;
    this.iterate = best;
    return this.pointAt(move.share === 1 ? value : dot(contrast, best.beta));
  }

  release(): void {
    if (this.guide !== this.maximum) this.guide.factor.release();
    this.guide = this.maximum;
  }

  /** Goes on from another peak. */
  protected *moveTo(iterate: Iterate): Coroutine<void> {
    this.release();
    this.guide = yield* climb(this.likelihood, iterate, { scales: this.maximum.scales, held: this.contrast });
    this.trend = trendOf(this.guide.factor, this.contrast);
    this.iterate = this.guide.iterate;
  }

  protected pointAt(value: number): ProfilePoint {
    return { value, rise: this.iterate.loss - this.maximum.iterate.loss, slope: -dot(this.iterate.score, this.trend) };
  }

  /** A valid iterate, some `share` of the way to the value. */
  private *approach(value: number): Coroutine<{ start: Iterate; share: number }> {
    const { likelihood, iterate, contrast, trend } = this;
    const distance = value - dot(contrast, iterate.beta);
    let share = 1;
    let start = yield* likelihood.evaluate(addScaled(iterate.beta, distance, trend));
    if (!(start.loss <= this.maximum.iterate.loss + likelihood.nullModel.loss)) {
      // Far from the maximum the trend can mislead badly, and the null model is a better start.
      const beta = likelihood.origin;
      const k = contrast.indexOf(1);
      beta[k] += value - dot(contrast, beta);
      const fresh = yield* likelihood.evaluate(beta);
      if (fresh.loss < start.loss && Number.isFinite(start.loss)) start = fresh;
    }
    for (let halving = 0; halving < MAX_HALVINGS && !Number.isFinite(start.loss); halving++) {
      share /= 2;
      start = yield* likelihood.evaluate(addScaled(iterate.beta, share * distance, trend));
    }
    return { start, share };
  }

  /** The best iterate at which the term is as it is at `start`. */
  private *settle(start: Iterate): Coroutine<Iterate | undefined> {
    const { likelihood, contrast, target, guide } = this;
    const inverse = inverseOf(guide.factor, contrast);
    const isBest = ({ score }: Iterate): boolean => dot(score, inverse(score)) <= GOAL * target;
    const near = isBest(start) ? start : yield* descend(likelihood, start, inverse, GOAL * target);
    const moved = likelihood.etaChange(difference(near.beta, guide.iterate.beta));
    if (isBest(near) && moved <= TRUSTED_ETA_CHANGE && !likelihood.objective.study.family.bounded) return near;
    this.release();
    this.guide = yield* climb(likelihood, near, { scales: guide.scales, held: contrast });
    this.trend = trendOf(this.guide.factor, contrast);
    return this.guide.decrement <= ENOUGH * target ? this.guide.iterate : undefined;
  }
}
