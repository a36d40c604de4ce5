import type { ConfusionCell, RocPoint } from '../model/assessment.js';
import type { Points } from '../passes/block-work.js';
import { type Evaluator, totalsOf } from './evaluate.js';
import { predictedBlocks } from './predicted-rows.js';
import { RocTotals, rankRows } from './ranking.js';

/** Consecutive points of a ROC curve. */
export type RocColumns = [thresholds: Float64Array, falsePositiveRates: Float64Array, truePositiveRates: Float64Array];

const ROC_STEPS = 1000;
const CHUNK_POINTS = 32_768;

/** Keeps a point whenever either rate has passed another thousandth, and the last. */
export class RocOutline {
  private readonly kept: RocPoint[] = [];
  private latest: RocPoint | undefined;
  private mark = -1;

  add(threshold: number, falsePositiveRate: number, truePositiveRate: number): void {
    const mark = Math.floor(ROC_STEPS * falsePositiveRate) + Math.floor(ROC_STEPS * truePositiveRate);
    this.latest = { threshold, falsePositiveRate, truePositiveRate };
    if (mark > this.mark) this.kept.push(this.latest);
    this.mark = mark;
  }

  get points(): RocPoint[] {
    return this.latest && this.latest !== this.kept.at(-1) ? [...this.kept, this.latest] : this.kept;
  }
}

/** Gives `write` the whole ROC curve of one model, and returns its outline. Undefined without both cases and controls. */
export async function traceRoc(
  evaluator: Evaluator,
  model: Points,
  write?: (columns: RocColumns) => Promise<void>,
): Promise<RocPoint[] | undefined> {
  const { rows } = await totalsOf(evaluator, null);
  // The totals are summed in the curve's own order, so that it ends at exactly 1.
  const all = new RocTotals();
  await rankRows(evaluator, { model, sample: null, rows, visit: (_, ranks) => all.addRanks(ranks) });
  if (Number.isNaN(all.auc)) return undefined;
  const outline = new RocOutline();
  let [cases, controls] = [0, 0];
  await rankRows(evaluator, {
    model,
    sample: null,
    rows,
    async visit(_, ranks) {
      for (let first = 0; first < ranks.length; first += 3 * CHUNK_POINTS) {
        const length = Math.min(CHUNK_POINTS, (ranks.length - first) / 3);
        const columns = [0, 1, 2].map(() => new Float64Array(length)) as RocColumns;
        for (let k = 0, at = first; k < length; k++, at += 3) {
          cases += ranks[at + 1];
          controls += ranks[at + 2];
          columns[0][k] = ranks[at];
          columns[1][k] = controls / all.controls;
          columns[2][k] = cases / all.cases;
          outline.add(columns[0][k], columns[1][k], columns[2][k]);
        }
        await write?.(columns);
      }
    },
  });
  return outline.points;
}

/** Predicts a row's class from its linear predictors. */
export interface Classifier {
  classes: readonly string[];
  call(etas: readonly Float64Array[], row: number): number;
  /** For a multinomial: the class of each stored outcome. Otherwise the outcome is the share of cases. */
  classOfCode?: readonly number[];
}

/** The weight in every cell, by actual class and then by predicted. */
export async function confusionMatrix(
  evaluator: Evaluator,
  model: Points,
  { classes, call, classOfCode }: Classifier,
): Promise<ConfusionCell[]> {
  const cells = classes.flatMap((actual) => classes.map((predicted) => ({ actual, predicted, weight: 0 })));
  for await (const { rows, etas } of predictedBlocks(evaluator, model, null)) {
    const outcome = rows.outcome();
    for (let row = 0; row < rows.rows; row++) {
      const predicted = call(etas, row);
      if (classOfCode) cells[classOfCode[outcome[row]] * classes.length + predicted].weight += rows.weights[row];
      else {
        cells[predicted].weight += rows.weights[row] * (1 - outcome[row]);
        cells[2 + predicted].weight += rows.weights[row] * outcome[row];
      }
    }
  }
  return cells;
}
