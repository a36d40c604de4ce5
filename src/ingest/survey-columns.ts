import type { Call } from '../design/formula.js';
import { type Interval, type IntervalSample, knotShares, narrow, quantileRanks } from '../design/quantiles.js';
import type { Cuts } from '../model/coding.js';
import { ExactSum } from '../system/exact-sum.js';
import type { GroupingJob } from './grouping-job.js';
import type { ColumnSummary, Question } from './survey.js';
import type { TaskRunner } from './tasks.js';

/** What the rows used have in one stored column. Missing values count only in `missing`. */
export interface ColumnFacts {
  missing: number;
  most: number;
  mean: number;
  /** As many different values as any spline of the column has knots, if there are that many. */
  distinct: Set<number>;
  /** By cut: the bands that have a value. */
  bands: Map<Cuts, Set<number>>;
  /** By their number: the knots at Harrell's quantiles. */
  knots: Map<number, number[]>;
  /** The same, once a least or greatest value that many rows share is set aside. */
  innerKnots: Map<number, number[]>;
}

/** The sampled values that one round of the search for quantiles may gather, over all partitions and columns. */
const ROUND_VALUES = 500_000;
const MIN_SAMPLE = 16;
/** From this share of the rows, an end of the range is set aside for the inner knots. It is Hmisc's `fractied`. */
const TIED_SHARE = 0.05;
const EVERYTHING: Interval = [-Infinity, Infinity];

const quantileCounts = (calls: readonly Call[]): number[] =>
  calls.flatMap((call) => (call.kind === 'rcs' && !call.knots ? call.count : []));

/** Adds up one column's summaries, and then searches for its knots. */
class Tally {
  readonly question: Question;
  private count = 0;
  private least = Infinity;
  private most = -Infinity;
  private atLeast = 0;
  private atMost = 0;
  private readonly sum = new ExactSum();
  private readonly distinct = new Set<number>();
  private readonly bands: Map<Cuts, Set<number>>;
  private samples: IntervalSample[][] = [];
  /** By rank: where its value lies. Absent until the first round has counted the values. */
  private ranks: Map<number, Interval> | undefined;

  constructor(private readonly calls: readonly Call[]) {
    const cuts = calls.filter((call) => call.kind === 'cut');
    const distinct = Math.max(0, ...calls.map((call) => (call.kind === 'rcs' ? call.count : 0)));
    this.question = { cuts, distinct, intervals: quantileCounts(calls).length > 0 ? [EVERYTHING] : [] };
    this.bands = new Map(cuts.map((cut) => [cut, new Set()]));
  }

  add({ count, least, most, parts, distinct = [], atEnds = [0, 0], bands = [], samples }: ColumnSummary): void {
    if (samples) this.samples.push(samples);
    if (this.ranks) return;
    this.count += count;
    if (least <= this.least) this.atLeast = atEnds[0] + (least < this.least ? 0 : this.atLeast);
    if (most >= this.most) this.atMost = atEnds[1] + (most > this.most ? 0 : this.atMost);
    this.least = Math.min(this.least, least);
    this.most = Math.max(this.most, most);
    for (const part of parts) this.sum.add(part);
    for (const value of distinct) if (this.distinct.size < this.question.distinct) this.distinct.add(value);
    for (const [k, cuts] of this.question.cuts.entries()) for (const band of bands[k]) this.bands.get(cuts)?.add(band);
  }

  /** Ends a round. Returns whether another is needed. */
  narrow(): boolean {
    const { question, samples } = this;
    const shares = this.count > 0 ? quantileCounts(this.calls).flatMap(knotShares) : [];
    this.ranks ??= new Map(
      shares
        .flatMap((share) => [false, true].flatMap((inner) => this.placeOf(share, inner).ranks))
        .map((rank) => [rank, EVERYTHING]),
    );
    const open = new Map<string, Interval>();
    for (const [rank, interval] of this.ranks) {
      if (interval[0] === interval[1]) continue;
      const asked = question.intervals.findIndex((other) => other.join() === interval.join());
      const next = narrow(
        interval,
        samples.map((own) => own[asked]),
        rank,
      );
      this.ranks.set(rank, next);
      if (next[0] < next[1]) open.set(next.join(), next);
    }
    question.intervals = [...open.values()];
    this.samples = [];
    return open.size > 0;
  }

  facts(rows: number): ColumnFacts {
    const { count, least, most, distinct, bands } = this;
    const quantile = (probability: number, inner: boolean): number => {
      const { ranks, share } = this.placeOf(probability, inner);
      const [lower, upper] = ranks.map((rank) => this.ranks?.get(rank)?.[0] ?? Number.NaN);
      return lower + share * (upper - lower);
    };
    // Rounding must not set the mean of a constant column apart from its value.
    const mean = count > 0 ? Math.min(most, Math.max(least, this.sum.rounded() / count)) : 0;
    const [knots, innerKnots] = [false, true].map(
      (inner) =>
        new Map(
          quantileCounts(this.calls).map((size) => [size, knotShares(size).map((share) => quantile(share, inner))]),
        ),
    );
    return { missing: rows - count, most, mean, distinct, bands, knots, innerKnots };
  }

  /** Where a quantile lies among all the values. With `inner`, it is that of the values between the tied ends. */
  private placeOf(probability: number, inner: boolean): { ranks: number[]; share: number } {
    const [below, above] = [this.atLeast, this.atMost].map((tied) =>
      tied > 1 && tied >= TIED_SHARE * this.count ? tied : 0,
    );
    if (!inner || below + above >= this.count) return quantileRanks(this.count, probability);
    const { ranks, share } = quantileRanks(this.count - below - above, probability);
    return { ranks: ranks.map((rank) => below + rank), share };
  }
}

/**
 * Finds the facts of some stored columns, each given with the functions that are taken of it. They are exact, and so
 * the same however the rows are ordered or divided. Gives nothing where no row is used.
 */
export async function surveyColumns(
  wanted: ReadonlyMap<number, readonly Call[]>,
  job: GroupingJob,
  runner: TaskRunner,
): Promise<Map<number, ColumnFacts> | undefined> {
  const partitions = Array.from({ length: 2 ** job.partitionBits }, (_, partition) => partition);
  const tallies = new Map([...wanted].map(([column, calls]) => [column, new Tally(calls)]));
  let rows = 0;
  for (let open = [...tallies]; open.length > 0; open = open.filter(([, tally]) => tally.narrow())) {
    const questions = new Map(
      open.map(([column, { question }]) => [column, wanted.get(column)?.length ? question : undefined]),
    );
    const intervals = open.reduce((sum, [, { question }]) => sum + question.intervals.length, 0);
    const sampleSize = Math.max(MIN_SAMPLE, Math.floor(ROUND_VALUES / partitions.length / Math.max(1, intervals)));
    rows = 0;
    await runner.runTasks('survey', { ...job, questions, sampleSize }, partitions, (survey) => {
      rows += survey.rows;
      for (const [column, summary] of survey.columns) tallies.get(column)?.add(summary);
    });
    if (rows === 0) return undefined;
  }
  return new Map([...tallies].map(([column, tally]) => [column, tally.facts(rows)]));
}
