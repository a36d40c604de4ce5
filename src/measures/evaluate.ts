import type { Measure } from '../model/measure-names.js';
import type { Points } from '../passes/block-work.js';
import type { Executor } from '../passes/executor.js';
import { MeasureSum } from '../passes/measure-pass.js';
import type { Sample } from '../passes/samples.js';
import type { RowAccess } from './predicted-rows.js';
import { RocTotals, rankRows } from './ranking.js';

/** What it takes to evaluate a model on stored data. Only the AUC needs the rows themselves. */
export interface Evaluator extends RowAccess {
  executor: Executor;
}

/** One measure at each point of a path, and the weight that these rows have in a mean over folds: 0 where it is undefined. */
export interface Evaluation {
  weight: number;
  values: Float64Array;
}

export interface SampleTotals {
  weight: number;
  rows: number;
  events: number;
}

/** An empty model, for a pass that only counts the rows. */
export const NO_POINTS: Points = {
  columns: new Int32Array(0),
  centres: new Float64Array(0),
  coefficients: new Float64Array(0),
  points: 0,
};

export async function totalsOf({ executor }: Evaluator, sample: Sample): Promise<SampleTotals> {
  const sums = await executor.run('measure', { model: NO_POINTS, sample, measure: 'deviance' });
  return { weight: sums[MeasureSum.weight], rows: sums[MeasureSum.rows], events: sums[MeasureSum.events] };
}

async function evaluateAuc(evaluator: Evaluator, model: Points, sample: Sample): Promise<Evaluation> {
  const { weight, rows } = await totalsOf(evaluator, sample);
  const curves = Array.from({ length: model.points }, () => new RocTotals());
  await rankRows(evaluator, {
    model,
    sample,
    rows,
    visit: (point, ranks) => curves[point].addRanks(ranks),
  });
  const values = Float64Array.from(curves, ({ auc }) => auc);
  return { weight: Number.isNaN(values[0]) ? 0 : weight, values };
}

/** A weighted mean over rows or sets. Cox's deviance is glmnet's: the total, under weights with a mean of 1. */
export async function evaluateSample(
  evaluator: Evaluator,
  measure: Measure,
  model: Points,
  sample: Sample,
): Promise<Evaluation> {
  if (measure === 'auc') return evaluateAuc(evaluator, model, sample);
  const sums = await evaluator.executor.run('measure', { model, sample, measure });
  const weight = sums[MeasureSum.weight];
  const perRow = evaluator.family.riskSets ? sums[MeasureSum.rows] : 1;
  const divisor = measure === 'concordance' ? sums[MeasureSum.pairs] : weight / perRow;
  return { weight: divisor > 0 ? weight : 0, values: sums.slice(MeasureSum.points).map((sum) => sum / divisor) };
}

/**
 * Evaluates a fold's fits on the rows that they left out. Those rows alone make thin risk sets, so for Cox's deviance it
 * takes what they add to the deviance of the rest, for each of their events (Verweij and van Houwelingen).
 */
export async function evaluateFold(
  evaluator: Evaluator,
  measure: Measure,
  model: Points,
  held: NonNullable<Sample>,
): Promise<Evaluation> {
  if (!evaluator.family.riskSets || measure !== 'deviance') return evaluateSample(evaluator, measure, model, held);
  const { events } = await totalsOf(evaluator, held);
  const all = await evaluateSample(evaluator, measure, model, null);
  const rest = await evaluateSample(evaluator, measure, model, { ...held, held: false });
  return { weight: events, values: all.values.map((value, point) => (value - rest.values[point]) / events) };
}
