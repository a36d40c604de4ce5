import type { Coroutine } from '../solver/coroutines.js';
import { dot } from '../solver/vectors.js';
import { findPeaks } from './firth-peaks.js';
import type { Iterate } from './likelihood.js';
import { LikelihoodProfile } from './likelihood-profile.js';
import { findLimit, type LimitSearch, type ProfilePoint } from './profile-limits.js';

/** A rival peak must be higher by this share of the limit's rise. */
const HIGHER = 1e-7;

/** With a term held, the others can still have several peaks. The profile is the highest of them at each value. */
export class FirthProfile extends LikelihoodProfile {
  /** Set once following a single peak has proved wrong. */
  private searchesEveryValue = false;

  override *at(value: number): Coroutine<ProfilePoint | undefined> {
    if (!(yield* super.at(value))) return undefined;
    yield* this.moveToHighest();
    return this.pointAt(value);
  }

  override *toward(value: number): Coroutine<ProfilePoint | undefined> {
    const point = yield* super.toward(value);
    return point && this.searchesEveryValue && (yield* this.moveToHighest()) ? this.pointAt(point.value) : point;
  }

  /** The limit lies beyond every peak that the interval takes in, whatever valleys are between them. */
  *limit(given: LimitSearch): Coroutine<number> {
    const { contrast, maximum } = this;
    const { side, stride } = given;
    const outermost = (maximum.rivals ?? []).reduce(
      (best, peak) => (side * (dot(contrast, peak.beta) - dot(contrast, best.beta)) > 0 ? peak : best),
      maximum.iterate,
    );
    if (outermost !== maximum.iterate) yield* this.moveTo(outermost);
    const estimate = dot(contrast, outermost.beta);
    const search = { ...given, estimate, guess: estimate + side * stride };
    const found = yield* findLimit(this, search);
    if (Number.isFinite(found) && !(yield* this.moveToHighest())) return found;
    this.searchesEveryValue = true;
    return yield* findLimit(this, Number.isFinite(found) ? { ...search, guess: found } : search);
  }

  private *moveToHighest(): Coroutine<boolean> {
    const { likelihood, iterate, maximum, contrast, target } = this;
    if (likelihood.size === 1 || !maximum.rivals) return false;
    this.release();
    const [highest]: Iterate[] = yield* findPeaks(likelihood, iterate, {
      scales: maximum.scales,
      held: contrast,
      within: 0,
    });
    if (highest.loss > iterate.loss - HIGHER * target) return false;
    yield* this.moveTo(highest);
    return true;
  }
}
