import type { Estimate } from '../model/inference.js';
import { type Coroutine, runCoroutines } from '../solver/coroutines.js';
import type { Study } from '../solver/study.js';
import { criticalValue, twoSidedP } from './distributions.js';
import { findLimit, type Profile, profileSeparated } from './profile-limits.js';

/** One coefficient's estimate, before it has a name. */
export interface TermEstimate
  extends Pick<Estimate, 'coefficient' | 'se' | 'lower' | 'upper' | 'p' | 'pLikelihood' | 'interval' | 'status'> {
  variable: number;
  predictor: number;
}

export function blankEstimate(variable: number, predictor: number, status: TermEstimate['status']): TermEstimate {
  const none = Number.NaN;
  const numbers = { coefficient: none, se: none, lower: none, upper: none, p: none, pLikelihood: none };
  return { variable, predictor, ...numbers, interval: undefined, status };
}

/** A finding that is to get its interval from the profile. */
export interface ProfileJob {
  finding: TermEstimate;
  /** Opens a profile at the maximum. */
  open(): Profile;
  /** About the standard error; for a separated term, the span of its column. */
  scale: number;
  testsZero: boolean;
  /** Where a separated term's search starts, if not at 0. */
  from?: number;
}

export interface ProfileOptions {
  level: number;
  dispersion: number;
  /** How many profiles there is room for at once. */
  concurrentFits: number;
  onProgress?: (done: number, total: number) => void;
}

/** The rise of half the deviance at a profile limit. */
export const riseAtLimit = (level: number, dispersion: number): number => (dispersion * criticalValue(level) ** 2) / 2;

type Search = (profile: Profile) => Coroutine<void>;

/** What a finding needs of its profile. Each search takes a profile of its own. */
export function searchesFor(
  { finding, scale, testsZero, from = 0 }: ProfileJob,
  { level, dispersion }: Pick<ProfileOptions, 'level' | 'dispersion'>,
): Search[] {
  const target = riseAtLimit(level, dispersion);
  const test = (rise: number): void => {
    finding.pLikelihood = twoSidedP(Math.sqrt((2 * Math.max(0, rise)) / dispersion));
    if (!Number.isFinite(finding.se)) finding.p = finding.pLikelihood;
  };
  function* separated(profile: Profile): Coroutine<void> {
    const { riseAtZero, ...found } = yield* profileSeparated(profile, scale, target, from);
    Object.assign(finding, found);
    test(riseAtZero);
  }
  const limit = (side: 1 | -1): Search =>
    function* (profile: Profile): Coroutine<void> {
      const [estimate, stride] = [finding.coefficient, criticalValue(level) * scale];
      const search = { estimate, side, guess: estimate + side * stride, stride, target };
      const found = yield* profile.limit?.(search) ?? findLimit(profile, search);
      finding[side > 0 ? 'upper' : 'lower'] = found;
      if (Number.isNaN(found)) finding.status = 'not-converged';
    };
  function* zero(profile: Profile): Coroutine<void> {
    test((yield* profile.at(0))?.rise ?? Number.NaN);
  }
  return finding.status === 'separated' ? [separated] : [limit(-1), limit(1), ...(testsZero ? [zero] : [])];
}

/** Fills in the findings' limits and likelihood-ratio tests. The searches run together and share their passes. */
export async function addProfiles(study: Study, jobs: readonly ProfileJob[], options: ProfileOptions): Promise<void> {
  let done = 0;
  function* coroutineOf(job: ProfileJob, search: Search): Coroutine<void> {
    const profile = job.open();
    job.finding.interval = 'profile';
    yield* search(profile);
    profile.release();
    options.onProgress?.(++done, coroutines.length);
  }
  const coroutines: Coroutine<void>[] = jobs.flatMap((job) =>
    searchesFor(job, options).map((search) => coroutineOf(job, search)),
  );
  for (let first = 0; first < coroutines.length; first += options.concurrentFits)
    await runCoroutines(study, coroutines.slice(first, first + options.concurrentFits));
}
