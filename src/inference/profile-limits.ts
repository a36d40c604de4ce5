import type { Coroutine } from '../solver/coroutines.js';

/** The objective with one term held at a value and all others at their best: its rise above the minimum, and its slope. */
export interface ProfilePoint {
  value: number;
  rise: number;
  slope: number;
}

export interface Profile {
  /** Goes on from the last value. Nothing where the best was not found. */
  at(value: number): Coroutine<ProfilePoint | undefined>;
  /** The same, but it may stop short of the value where the rise is far past the limit's. */
  toward(value: number): Coroutine<ProfilePoint | undefined>;
  /** In place of `findLimit`, for a profile that may not be convex. */
  limit?(search: LimitSearch): Coroutine<number>;
  release(): void;
}

const MAX_STEPS = 150;
const MAX_FAILURES = 6;
/** A profile that stays below the limit for this many doublings of the stride never reaches it. */
const MAX_DOUBLINGS = 45;
/** In √rise, relative. One more Newton step follows, which squares the error. */
const CLOSE = 1e-5;
/** A rise below this share of the limit's is rounding. */
const FLAT = 1e-7;

/** A move is cut short where the loss would rise by more than this many times the limit's rise. */
const MOST_RISES = 16;
const MAX_BISECTIONS = 70;

/**
 * How much of a move to take, by bisection on the loss `at` a share of it. One extreme value makes the loss so steep beyond
 * some point that no fit there would be found.
 */
export function* safeMove<Start extends { loss: number }>(
  at: (share: number) => Coroutine<Start>,
  loss: number,
  target: number,
): Coroutine<{ share: number; start: Start } | undefined> {
  let move: { share: number; start: Start } | undefined;
  for (let count = 0, share = 1, high = 1; count < MAX_BISECTIONS; count++, share = ((move?.share ?? 0) + high) / 2) {
    const trial = yield* at(share);
    if (trial.loss <= loss + MOST_RISES * target) move = { share, start: trial };
    else high = share;
    // Half-way to the edge of the link's range is near enough.
    if (move && (move.share === 1 || move.start.loss >= loss + 2 * target || trial.loss === Infinity)) break;
  }
  return move;
}

export interface LimitSearch {
  /** Infinite for a separated term. */
  estimate: number;
  side: 1 | -1;
  /** Where to look first, and how far to go at a time until the limit is bracketed. */
  guess: number;
  stride: number;
  /** The rise at the limit. */
  target: number;
}

/** Newton's method on √rise, which is nearly straight, kept within a bracket. NaN if the limit was not found. */
export function* findLimit(
  profile: Profile,
  { estimate, side, guess, stride, target }: LimitSearch,
): Coroutine<number> {
  let [inside, outside] = [estimate, side * Infinity];
  let [failures, doublings] = [0, 0];
  for (let step = 0, value = guess; step < MAX_STEPS && failures < MAX_FAILURES; step++) {
    const point = yield* Number.isFinite(estimate) ? profile.toward(value) : profile.at(value);
    if (point) value = point.value;
    else failures++;
    if (point && point.rise < target) inside = value;
    else outside = value;
    let next = Number.NaN;
    if (point && side * point.slope > 0) {
      const root = Math.sqrt(Math.max(0, point.rise));
      next = value + (2 * root * (Math.sqrt(target) - root)) / point.slope;
      if (Math.abs(root / Math.sqrt(target) - 1) <= CLOSE) return next;
    }
    const isBetween = side * (next - inside) > 0 && side * (outside - next) > 0;
    if (Number.isFinite(inside - outside)) value = isBetween ? next : (inside + outside) / 2;
    else if (isBetween && Math.abs(next - value) <= stride * 2 ** doublings) value = next;
    else if (doublings === MAX_DOUBLINGS) return value === inside ? outside : Number.NaN;
    else value += (value === inside ? side : -side) * stride * 2 ** doublings++;
  }
  return Number.NaN;
}

/** What the profile says of a term. `riseAtZero` gives the likelihood-ratio test. */
export interface SeparatedEstimate {
  coefficient: number;
  lower: number;
  upper: number;
  riseAtZero: number;
}

/**
 * For a term whose likelihood has no maximum. The profile is convex, so it either falls all the way to one side, and
 * then has one finite limit, or is flat: other terms separate the same rows, and nothing is known of this one.
 * The search starts `from` a value that the link allows, and gives the test only where that is 0.
 */
export function* profileSeparated(
  profile: Profile,
  span: number,
  target: number,
  from: number,
): Coroutine<SeparatedEstimate> {
  const first = yield* profile.at(from);
  const unknown = { coefficient: Number.NaN, lower: -Infinity, upper: Infinity, riseAtZero: Number.NaN };
  if (!first) return { ...unknown, lower: Number.NaN, upper: Number.NaN };
  if (first.rise <= FLAT * target) return unknown;
  const side = first.slope > 0 ? 1 : -1;
  const coefficient = -side * Infinity;
  const limit = yield* findLimit(profile, { estimate: coefficient, side, guess: from, stride: 2 / span, target });
  if (Math.abs(limit) === Infinity) return unknown;
  return {
    ...unknown,
    coefficient,
    [side > 0 ? 'upper' : 'lower']: limit,
    riseAtZero: from === 0 ? first.rise : Number.NaN,
  };
}
