import { heldWidth, jointWidth } from '../passes/scan-passes.js';
import { columnsOf } from '../store/variables.js';
import type { AdjustedModel, Profile } from './adjusted-model.js';

// Newton's method for one feature's coefficient β, on the log-likelihood plus β·shift. With no shift it finds the estimate.
// With one, it finds what the estimate would be were the statistic x·y larger by that much, which is a saddlepoint.
//
// At first the adjusters are held at the null model and allowed for by a Newton step, which costs only the feature's
// entries. Where that step is too large to trust, they are fitted together with the feature.

/** One feature at the null model. */
export interface Candidate {
  variable: number;
  /** The column's greatest value less its least. */
  span: number;
  atNull: Profile;
  /** How much larger and smaller x·y could be. */
  roomAbove: number;
  roomBelow: number;
}

const MAX_ROUNDS = 60;
/** A step moves η by at most this, or doubles β. */
const LONGEST_STEP = 8;
/** Bounds on the errors of holding the adjusters: in β or η, in the information as a share, and in the log-likelihood. */
const HELD_ERRORS = { estimate: 0.01, information: 0.04, gain: 0.05 };
/** A step that gains less than this many rows' loss, and yet is long, is on its way to infinity. */
const FLAT = 1e-8;
/** Beyond this gain a tail is below the smallest number. */
const UNDERFLOW = 750;

export class Search {
  /** Where the next pass evaluates, and at the end the solution. */
  beta: number;
  /** The adjusters' change from the null model, once they are fitted too. */
  change: Float64Array | undefined;
  state: 'running' | 'found' | 'unbounded' | 'failed' = 'running';
  /** The rise of the objective from the null model. */
  gain = 0;
  /** At the last point that was accepted. */
  profile: Profile;
  private accepted: { beta: number; change?: Float64Array } = { beta: 0 };
  private rounds = 0;

  /** It ends with a step that moves η by less than `tolerance`. The error is then about its square. */
  constructor(
    private readonly model: AdjustedModel,
    readonly candidate: Candidate,
    readonly shift: number,
    private readonly tolerance: number,
  ) {
    const { atNull, span, roomAbove, roomBelow } = candidate;
    const { score, information } = atNull;
    this.profile = atNull;
    // This is the solution where x·y is binomial over its range, as that of a flag in equal sets nearly is.
    const [above, below, distance] = [roomAbove + score, roomBelow - score, score + shift];
    const logOdds = Math.log1p(distance / below) - Math.log1p(-distance / above);
    const binomial = logOdds / (information * (1 / below + 1 / above));
    const start = Number.isFinite(binomial) ? binomial : distance / information;
    this.beta = Math.sign(start) * Math.min(Math.abs(start), LONGEST_STEP / span);
    if (!this.canHold(atNull)) this.freeAdjusters(atNull, this.beta);
    else if (Math.abs(distance / information) * span < tolerance) this.finish(0, distance / information);
  }

  /** Takes the sums at `beta`. */
  update(profile: Profile): void {
    const { model, shift, change, beta } = this;
    const { span } = this.candidate;
    if (++this.rounds > MAX_ROUNDS) {
      this.state = 'failed';
      return;
    }
    const gain = beta * shift - profile.loss + (change ? 0 : profile.adjusterGain);
    if (!change && Number.isFinite(gain) && !this.canHold(profile)) {
      this.freeAdjusters(profile, 0);
      return;
    }
    if (!(gain >= this.gain - 1e-12 * model.loss)) {
      this.beta = (beta + this.accepted.beta) / 2;
      this.change = change?.map((value, k) => (value + (this.accepted.change?.[k] ?? 0)) / 2);
      return;
    }
    this.gain = gain;
    this.profile = profile;
    this.accepted = { beta, change };
    const score = profile.score + shift;
    const step = score / Math.max(profile.information, Number.MIN_VALUE);
    const size = Math.abs(step) * span;
    // The adjusters' step bears on β by the square of its length, and on the information in proportion to it.
    const pending = change ? profile.adjusterGain : 0;
    const isSettled = pending < this.tolerance ** 2 * model.unit;
    if (size < this.tolerance && isSettled) this.finish(beta, step);
    else if (shift !== 0 && gain > UNDERFLOW) this.state = 'unbounded';
    else if (score * step + pending < FLAT * model.unit && Math.abs(step) > 0.005 * Math.abs(beta))
      this.state = 'unbounded';
    else {
      const taken = Math.sign(step) * Math.min(Math.abs(step), Math.max(LONGEST_STEP / span, Math.abs(beta)));
      this.beta += taken;
      this.change = change?.map((value, k) => value + profile.adjusterStep[k] - taken * profile.adjusterTrend[k]);
    }
  }

  private finish(from: number, step: number): void {
    this.beta = from + step;
    this.gain += (step * step * this.profile.information) / 2 + (this.change ? this.profile.adjusterGain : 0);
    this.state = 'found';
  }

  /** The adjusters' information changes by a share of about |β|·span at most, and so does all that was taken off for them. */
  private canHold({ information, informationTaken, scoreTaken, adjusterGain }: Profile): boolean {
    if (this.model.size === 0) return true;
    const { span } = this.candidate;
    const doubt = Math.min(1, Math.abs(this.beta) * span);
    if (!(doubt * informationTaken <= HELD_ERRORS.information * information)) return false;
    return this.shift === 0
      ? doubt * Math.abs(scoreTaken) * Math.max(1, span) <= HELD_ERRORS.estimate * information
      : doubt * adjusterGain <= HELD_ERRORS.gain;
  }

  /** Starts again with the adjusters where `profile`, which is `distance` short of `beta`, expects them. */
  private freeAdjusters({ adjusterStep, adjusterTrend }: Profile, distance: number): void {
    this.change = adjusterStep.map((step, k) => step - distance * adjusterTrend[k]);
    this.gain = 0;
    this.profile = this.candidate.atNull;
    this.accepted = { beta: 0 };
  }
}

/** How many records of this width a pass may have. It needs its sums several times over. */
export const recordsPerPass = ({ study }: AdjustedModel, width: number): number =>
  Math.max(1, Math.floor(study.heap.size / 8 / (8 * width)));

async function advance(model: AdjustedModel, searches: readonly Search[], isJoint: boolean): Promise<void> {
  const { study, point, size } = model;
  const width = isJoint ? jointWidth(size) : heldWidth(size);
  const atOnce = recordsPerPass(model, width);
  for (let first = 0; first < searches.length; first += atOnce) {
    const some = searches.slice(first, first + atOnce);
    const targets = columnsOf(
      study.variables,
      Int32Array.from(some, ({ candidate }) => candidate.variable),
    );
    const betas = Float64Array.from(some, ({ beta }) => beta);
    let sums: Float64Array;
    if (isJoint) {
      const coefficients = new Float64Array(size * some.length);
      for (const [k, { change = [] }] of some.entries())
        for (let j = 0; j < size; j++) coefficients[j * some.length + k] = point.coefficients[j] + change[j];
      sums = await study.executor.run('scanJoint', {
        model: { ...point, points: some.length, coefficients },
        targets,
        betas,
      });
    } else sums = await study.executor.run('scanHeld', { model: point, targets, betas, outcomeCentre: 0 });
    study.passes.working++;
    some.forEach((search, k) => {
      search.update(isJoint ? model.jointProfile(sums, k * width) : model.heldProfile(sums, k * width));
    });
  }
}

/** Runs searches to their ends, side by side. They come in the order of their variables. */
export async function runSearches(model: AdjustedModel, searches: readonly Search[]): Promise<void> {
  for (const isJoint of [false, true]) {
    const isDue = ({ state, change }: Search): boolean => state === 'running' && (change !== undefined) === isJoint;
    for (let due = searches.filter(isDue); due.length > 0; due = due.filter(isDue)) await advance(model, due, isJoint);
  }
}
