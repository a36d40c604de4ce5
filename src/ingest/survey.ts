import { type Interval, type IntervalSample, sampleInterval } from '../design/quantiles.js';
import { bandOf } from '../design/term-columns.js';
import type { Cuts } from '../model/coding.js';
import { FIRST_FEATURE } from '../store/manifest.js';
import { countWhile } from '../system/binary-search.js';
import { ExactSum } from '../system/exact-sum.js';
import type { Workspace } from '../workspace/workspace.js';
import { openFeatures, openPartition } from './build-partition.js';
import { copyFeatures, findTargets } from './copy-features.js';
import type { GroupingJob } from './grouping-job.js';
import type { ColumnWriter } from './term-writer.js';

// Means, knots and levels are those of the rows used, which are known only once the sets have been grouped. So where
// terms or imputation need them, each partition is grouped and looked at before any block is written.

/** What is asked of a column's sorted values. */
export interface Question {
  /** Find up to this many different values. */
  distinct: number;
  cuts: Cuts[];
  intervals: Interval[];
}

export interface SurveyJob extends GroupingJob {
  /** By stored column. Each gets a summary, and an answer to any question. */
  questions: Map<number, Question | undefined>;
  sampleSize: number;
}

/** Of the values that are not missing. */
export interface ColumnSummary {
  count: number;
  least: number;
  most: number;
  /** They add up to the exact sum. */
  parts: number[];
  distinct?: number[];
  /** How many values equal the least, and how many the greatest. */
  atEnds?: [number, number];
  /** For each of the cuts, the bands that have a value. */
  bands?: number[][];
  samples?: IntervalSample[];
}

export interface Survey {
  rows: number;
  columns: Map<number, ColumnSummary>;
}

function answer(sorted: Float64Array, question: Question, sampleSize: number): Partial<ColumnSummary> {
  /** The first different results of a rising function of the values. */
  const results = (of: (value: number) => number, most: number): number[] => {
    const found: number[] = [];
    for (let at = 0; at < sorted.length && found.length < most; ) {
      const result = of(sorted[at]);
      found.push(result);
      at = countWhile(sorted, (value) => of(value) <= result);
    }
    return found;
  };
  return {
    distinct: results((value) => value, question.distinct),
    atEnds: [
      countWhile(sorted, (value) => value === sorted[0]),
      sorted.length - countWhile(sorted, (value) => value < sorted[sorted.length - 1]),
    ],
    bands: question.cuts.map((cuts) => results((value) => bandOf(cuts, value), Infinity)),
    samples: question.intervals.map((interval) => sampleInterval(sorted, interval, sampleSize)),
  };
}

/** Takes the place of the blocks, and keeps only summaries. */
class Surveyor implements ColumnWriter {
  readonly columns = new Map<number, ColumnSummary>();
  private readonly rows: number;
  private readonly sum = new ExactSum();
  private column = FIRST_FEATURE;

  constructor(
    readonly values: Float64Array,
    private readonly job: SurveyJob,
  ) {
    this.rows = values.length - 1;
  }

  addDense(): void {
    this.summarise(this.rows);
  }

  addSparse(rows: Int32Array, first: number, end: number, ones: boolean): void {
    const { values } = this;
    for (let k = 0; k < end - first; k++) values[k] = ones ? 1 : values[rows[first + k]];
    this.summarise(end - first);
  }

  /** The column has the first `listed` of `values`, and zeros for the other rows. */
  private summarise(listed: number): void {
    const { values, sum, job } = this;
    const column = this.column++;
    if (!job.questions.has(column)) return;
    const zeros = this.rows - listed;
    let least = zeros > 0 ? 0 : Infinity;
    let most = zeros > 0 ? 0 : -Infinity;
    let known = 0;
    for (let k = 0; k < listed; k++) {
      // Adding 0 turns −0 into 0.
      const value = values[k] + 0;
      if (Number.isNaN(value)) continue;
      values[known++] = value;
      sum.add(value);
      if (value < least) least = value;
      if (value > most) most = value;
    }
    const count = known + zeros;
    const question = job.questions.get(column);
    const answers =
      question && answer(values.fill(0, known, count).subarray(0, count).sort(), question, job.sampleSize);
    this.columns.set(column, { count, least, most, parts: sum.takeParts(), ...answers });
  }
}

export function surveyPartition(workspace: Workspace, job: SurveyJob, partition: number): Survey {
  const { rows, entries, grouping, allocate } = openPartition(workspace, job, partition);
  const { order } = grouping;
  const surveyor = new Surveyor(workspace.stack.doubles(order.length + 1), job);
  entries?.keep(order);
  const targets = findTargets(workspace, order, rows.count);
  const firstCovariate = job.columns - (entries?.columns ?? 0);
  const asksOfCovariates = [...job.questions.keys()].some((column) => column >= firstCovariate);
  if (order.length > 0) {
    const readers = openFeatures(workspace, job, partition, allocate);
    copyFeatures(readers, asksOfCovariates ? entries : undefined, rows, targets, job, surveyor);
  }
  entries?.close();
  return { rows: order.length, columns: surveyor.columns };
}
