import { displayName } from '../../../connectors/bytes/location.js';
import type { AssessedStep, Assessment, ConfusionCell } from '../../../src/model/assessment.js';
import { plural } from '../../../src/system/plural.js';
import { brief } from '../../../src/system/printable.js';
import type { Outcome } from '../common/job.js';
import { aligned } from '../common/summary.js';

const MOST_STEPS = 20;
const MOST_CLASSES = 12;

function describeFit({ lambda = 0, gamma = 1, measures, predictions }: Assessment): string[] {
  if (!measures) return [];
  const rows = Object.entries(measures).map(([name, value]) => [name, brief(value)]);
  const fit = `At lambda ${brief(lambda)}${gamma < 1 ? ` and gamma ${gamma}` : ''}:`;
  return ['', predictions === undefined ? fit : `Of the predictions in "${predictions}":`, ...aligned(rows)];
}

function describeConfusion(cells: readonly ConfusionCell[]): string[] {
  const classes = [...new Set(cells.map((cell) => cell.actual))];
  if (classes.length === 0 || classes.length > MOST_CLASSES) return [];
  const shown = ({ weight }: ConfusionCell): string => (Number.isInteger(weight) ? String(weight) : brief(weight));
  const rows = classes.map((name) => [name, ...cells.filter((cell) => cell.actual === name).map(shown)]);
  return ['', ...aligned([['actual \\ predicted', ...classes], ...rows])];
}

function describePath(path: readonly AssessedStep[]): string[] {
  if (path.length === 0) return [];
  const gamma = path[path.length - 1].gamma;
  const steps = path.filter((point) => point.gamma === gamma);
  const every = Math.ceil(steps.length / MOST_STEPS);
  const rows = steps
    .filter((_, k) => k % every === 0 || k === steps.length - 1)
    .map(({ step, gamma: _, ...values }) => [String(step), ...Object.values(values).map(brief)]);
  const head = Object.keys(path[0]).filter((name) => name !== 'gamma');
  const title = `Along the path${path.some((point) => point.gamma < 1) ? `, at gamma ${gamma}` : ''}${every > 1 ? ` (--json or --out gives every step)` : ''}:`;
  return ['', title, ...aligned([head, ...rows])];
}

export function assessOutcome(result: Assessment, folder: string | undefined): Outcome {
  const { rowsUsed, setsUsed, outOfFold, confusion = [], path = [], warnings } = result;
  const out = folder && displayName(folder);
  return {
    result: { out, ...result, family: result.family.name },
    warnings,
    summary: [
      `Assessed ${plural(rowsUsed, 'row')}${setsUsed > 0 ? ` in ${plural(setsUsed, 'set')}` : ''}${outOfFold ? ', out of fold' : ''}.`,
      ...describeFit(result),
      ...describeConfusion(confusion),
      ...describePath(path),
      ...(out ? ['', `The tables are in ${out}.`] : []),
    ],
  };
}
