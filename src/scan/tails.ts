import { normalCdf } from '../families/glm/special-functions.js';
import type { AdjustedModel } from './adjusted-model.js';
import { type Candidate, Search } from './search.js';

// The two-sided p-value of a score U = x·y − E[x·y] is the chance of a score at least as far from 0, given the adjusters'
// own statistics. Each tail has Skovgaard's (1987) double saddlepoint approximation. Where x·y moves in steps of h, as a
// flag's does in steps of 1, a tail starts half a step short of its first value (Daniels' second continuity correction).

/** Within this many standard deviations of 0, the normal distribution will do. */
const NORMAL_REACH = 2;
const TOLERANCE = 0.02;
/** Closer to the mean than this, the saddlepoint formula divides 0 by 0. */
const LEAST_ROOT = 0.1;

const upperNormal = (z: number): number => normalCdf(-z);

/** Lugannani and Rice's formula, in Barndorff-Nielsen's form, which is never negative. */
function saddlepointTail({ state, gain, beta, profile }: Search, spacing: number): number {
  // Chernoff's bound holds at any β, and is exact at the end of the range, where the formula fails.
  const bound = Math.exp(-gain);
  if (state !== 'found') return bound;
  const root = Math.sqrt(2 * gain);
  const slope = spacing > 0 ? (2 / spacing) * Math.sinh((Math.abs(beta) * spacing) / 2) : Math.abs(beta);
  const wald = slope * Math.sqrt(profile.information) * Math.exp(profile.logDeterminant / 2);
  return Math.min(bound, upperNormal(root < LEAST_ROOT ? root : root + Math.log(wald / root) / root));
}

export class ScoreTest {
  /** These must be run before `p` is asked for. */
  readonly searches: Search[] = [];
  private normalTails = 0;

  constructor(
    model: AdjustedModel,
    candidate: Candidate,
    private readonly spacing: number,
  ) {
    const { score, information } = candidate.atNull;
    const [size, sign, deviation] = [Math.abs(score), Math.sign(score), Math.sqrt(information)];
    // How far each tail starts from the observed x·y, towards the mean and past it.
    const near = spacing / 2;
    const far = spacing > 0 ? (Math.ceil((2 * size) / spacing - 1e-6) - 0.5) * spacing : 2 * size;
    const room = sign > 0 ? candidate.roomBelow : candidate.roomAbove;
    const isNormal = size < NORMAL_REACH * deviation || size <= near;
    for (const distance of far <= room * (1 + 1e-9) ? [near, far] : [near]) {
      if (!isNormal) this.searches.push(new Search(model, candidate, -sign * distance, TOLERANCE));
      else
        this.normalTails += upperNormal(
          size <= near + 1e-9 * spacing ? -Infinity : Math.abs(size - distance) / deviation,
        );
    }
  }

  get p(): number {
    const tails = this.searches.reduce((sum, search) => sum + saddlepointTail(search, this.spacing), this.normalTails);
    return Math.min(1, tails);
  }
}
