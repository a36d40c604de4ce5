import { featuresIn, partsOf, termName } from '../model/coding.js';
import type { TermTest } from '../model/inference.js';
import { type Coroutine, runCoroutine } from '../solver/coroutines.js';
import { gramCost } from '../solver/costs.js';
import { addScaled, dot } from '../solver/vectors.js';
import type { Variables } from '../store/variables.js';
import { descend } from './descend.js';
import { chiSquareP } from './distributions.js';
import { Factor, submatrix } from './factor.js';
import { FirthLikelihood } from './firth.js';
import { independentColumns } from './independent-columns.js';
import { type Iterate, Likelihood } from './likelihood.js';
import { climb, findMaximum, lossOfRow, type Maximum } from './maximum.js';
import type { TermEstimate } from './term-estimates.js';

/** Variables whose coefficients are all to be tested against 0. */
export interface Hypothesis {
  term: string;
  variables: ReadonlySet<number>;
}

/** Each product and each term of several features. A spline is also tested against a straight line. */
export function termHypotheses({ coding, firstFeature }: Variables): Hypothesis[] {
  let next = firstFeature;
  return coding.flatMap((entry) => {
    const members = Array.from({ length: featuresIn(entry) }, () => next++);
    const [{ transform }, second] = partsOf(entry);
    if (members.length < 2 && !second) return [];
    const whole = { term: termName(entry), variables: new Set(members) };
    if (second || transform?.kind !== 'rcs') return whole;
    return [whole, { term: `${whole.term} non-linear`, variables: new Set(members.slice(1)) }];
  });
}

/** The full fit, which the tests start from. */
export interface FullFit {
  likelihood: Likelihood;
  maximum: Maximum;
  findings: readonly TermEstimate[];
  /** Variables that were left out as combinations of the others. Without a term, they may stand in for it. */
  collinear: readonly number[];
  dispersion: number;
  residualDf?: number;
  /** Of the findings. */
  covariance: Float64Array;
  /** It is that of clusters, of which the likelihood knows nothing. */
  isRobust: boolean;
}

/** Firth's likelihood with some coefficients held at 0. The penalty stays that of the full model (Heinze and Schemper, 2002). */
class HeldFirthLikelihood extends Likelihood {
  constructor(
    private readonly full: Likelihood,
    variables: Int32Array,
    private readonly free: readonly number[],
  ) {
    super(full.nullModel, variables);
  }

  override *evaluate(beta: Float64Array): Coroutine<Iterate> {
    const all = new Float64Array(this.full.size);
    for (const [k, place] of this.free.entries()) all[place] = beta[k];
    const { loss, score } = yield* this.full.evaluate(all);
    return { beta, loss, score: Float64Array.from(this.free, (place) => score[place]) };
  }
}

function lossAt({ iterate, converged, factor }: Maximum): number {
  factor.release();
  return converged ? iterate.loss : Number.NaN;
}

function* lossFromNull(likelihood: Likelihood): Coroutine<number> {
  if (likelihood.size === 0) return (yield* likelihood.evaluate(likelihood.origin)).loss;
  const information = yield* likelihood.information(likelihood.origin);
  const loss = lossAt(yield* findMaximum(likelihood, information));
  likelihood.objective.study.heap.release(information);
  return loss;
}

/** What may be left of score·step, in mean losses of a row, for a refit that has no information of its own. */
const SETTLED = 1e-11;

/** The maximum with only the `free` coefficients, as nearly as the full fit's information finds it. That saves a matrix. */
function* descendWithout(
  { likelihood, maximum: { factor, iterate } }: FullFit,
  smaller: Likelihood,
  free: readonly number[],
): Coroutine<{ end: Iterate; isSettled: boolean }> {
  const { size } = likelihood;
  const isFree = new Set(free);
  const held = [...likelihood.terms.keys()].filter((k) => !isFree.has(k));
  // Each held coefficient in turn is eliminated from the inverse of the information, along its column of what is left.
  const trends: Float64Array[] = [];
  const hold = (vector: Float64Array): Float64Array =>
    trends.reduce((rest, trend, a) => addScaled(rest, -rest[held[a]] / trend[held[a]], trend), vector);
  for (const k of held) trends.push(hold(factor.solve(new Float64Array(size).fill(1, k, k + 1))));
  const pick = (values: Float64Array): Float64Array => Float64Array.from(free, (k) => values[k]);
  const inverse = (score: Float64Array): Float64Array => {
    const all = new Float64Array(size);
    for (const [a, k] of free.entries()) all[k] = score[a];
    return pick(hold(factor.solve(all)));
  };
  const start = yield* smaller.evaluate(pick(hold(iterate.beta)));
  if (!(start.loss < likelihood.nullModel.loss)) return { end: start, isSettled: false };
  const goal = SETTLED * lossOfRow(likelihood);
  const end = yield* descend(smaller, start, inverse, goal);
  return { end, isSettled: Math.abs(dot(end.score, inverse(end.score))) <= goal };
}

/** The least loss without some variables, and the number of coefficients that go with them. */
function* lossWithout(fit: FullFit, dropped: ReadonlySet<number>): Coroutine<{ loss: number; df: number }> {
  const { likelihood, maximum, findings, collinear } = fit;
  const { nullModel, terms, size } = likelihood;
  const isFirth = likelihood instanceof FirthLikelihood;
  const kept = likelihood.variables.filter((variable) => !dropped.has(variable));
  const others = collinear.filter((variable) => !dropped.has(variable));
  if (others.length > 0) {
    const columns = yield* independentColumns(nullModel, Int32Array.from([...kept, ...others]).sort());
    const refilled = new Likelihood(nullModel, columns.kept);
    const df = size - refilled.size;
    if (columns.kept.length > kept.length)
      return { df, loss: isFirth || df === 0 ? Number.NaN : yield* lossFromNull(refilled) };
  }
  const free = [...terms.keys()].filter((k) => !dropped.has(terms[k].variable));
  const df = size - free.length;
  const smaller = isFirth ? new HeldFirthLikelihood(likelihood, kept, free) : new Likelihood(nullModel, kept);
  // The full fit is the quicker start, but not where it is on its way to infinity.
  const pick = (values: Float64Array): Float64Array => Float64Array.from(free, (k) => values[k]);
  const isBounded = free.length > 0 && findings.every(({ status }) => status === 'ok');
  const quick = isBounded && !isFirth ? yield* descendWithout(fit, smaller, free) : undefined;
  if (quick?.isSettled) return { loss: quick.end.loss, df };
  const start = quick?.end ?? (isBounded ? yield* smaller.evaluate(pick(maximum.iterate.beta)) : undefined);
  const isNear = start && (isFirth ? Number.isFinite(start.loss) : start.loss < nullModel.loss);
  const near = isNear ? lossAt(yield* climb(smaller, start, { scales: pick(maximum.scales) })) : Number.NaN;
  if (!isFirth && !Number.isNaN(near)) return { loss: near, df };
  // Firth's likelihood can have several peaks.
  const far = yield* lossFromNull(smaller);
  return { loss: near < far || Number.isNaN(far) ? near : far, df };
}

/** Below this share of a variance, a pivot is rounding: there are too few clusters for so many coefficients. */
const LEAST_PIVOT = 1e-10;

function waldStatistic({ likelihood, findings, covariance }: FullFit, places: number[]): number {
  if (!places.every((k) => Number.isFinite(findings[k].se))) return Number.NaN;
  const { heap } = likelihood.objective.study;
  const matrix = heap.zeros(places.length ** 2);
  submatrix(covariance, likelihood.size, places, matrix);
  const factor = new Factor(heap, places.length, matrix, LEAST_PIVOT);
  const beta = Float64Array.from(places, (k) => findings[k].coefficient);
  const isRegular = places.every((place, k) => factor.pivot(k) > 1.001 * LEAST_PIVOT * findings[place].se ** 2);
  const statistic = isRegular ? dot(beta, factor.solve(beta)) : Number.NaN;
  factor.release();
  return statistic;
}

/** So many refits are always made, and so are any that are expected to take less than so many nanoseconds. */
const [FEW_REFITS, CHEAP_REFITS] = [10, 1e9];

function areRefitsCostly({ likelihood, findings, collinear }: FullFit, count: number): boolean {
  const isPlain =
    !(likelihood instanceof FirthLikelihood) &&
    collinear.length === 0 &&
    findings.every(({ status }) => status === 'ok');
  const matrices = isPlain ? 1 : 20;
  return count > FEW_REFITS && count * matrices * gramCost(likelihood.objective, likelihood.variables) > CHEAP_REFITS;
}

/**
 * Tests each hypothesis that has an estimated coefficient, with all the other features kept in the model. Unless it
 * `mustRefit`, Wald's test takes the place of many costly refits.
 */
export async function testTerms(
  fit: FullFit,
  hypotheses: readonly Hypothesis[],
  mustRefit: boolean = false,
): Promise<TermTest[]> {
  const { likelihood, maximum, isRobust, dispersion, residualDf } = fit;
  const isWald = isRobust || (!mustRefit && areRefitsCostly(fit, hypotheses.length));
  const tests: TermTest[] = [];
  for (const { term, variables } of hypotheses) {
    const places = [...likelihood.terms.keys()].filter((k) => variables.has(likelihood.terms[k].variable));
    if (places.length === 0) continue;
    if (isWald) {
      const statistic = waldStatistic(fit, places);
      tests.push({
        term,
        test: 'wald',
        df: places.length,
        statistic,
        p: chiSquareP(statistic, places.length, residualDf),
      });
      continue;
    }
    const { loss, df } = await runCoroutine(likelihood.objective.study, lossWithout(fit, variables));
    const statistic = (2 * Math.max(0, loss - maximum.iterate.loss)) / dispersion;
    tests.push({ term, test: 'likelihood', df, statistic, p: chiSquareP(statistic, df, residualDf) });
  }
  return tests;
}
