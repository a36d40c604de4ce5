import type { ParquetField } from '../../../connectors/parquet/sink.js';
import { coefficientsAtGamma } from '../../../src/model/blend.js';
import { featureLabels, featureNames } from '../../../src/model/coding.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import { validationChoice } from '../../../src/prediction/choose-fit.js';
import { INTERCEPT } from '../../../src/prediction/model.js';
import type { Column } from '../../../src/table/column.js';
import { writeBaseline } from './baseline-table.js';
import type { TableWriter } from './destination.js';
import { CV_COLUMNS, PATH_COLUMNS, type PathDescription, THRESHOLD_COLUMNS } from './path-layout.js';
import { toColumns } from './row-tables.js';

const BATCH_ROWS = 4096;

/** One fit's rows of coefficients.parquet. A slot is a feature's or the intercept's position, times the classes, plus the class. */
interface FitRows {
  step: number;
  gamma: number;
  slots: Int32Array;
  values: Float64Array;
}

function joined<Values extends Int32Array | Float64Array>(
  parts: readonly ArrayLike<number>[],
  make: (length: number) => Values,
): Values {
  const all = make(parts.reduce((sum, part) => sum + part.length, 0));
  let next = 0;
  for (const part of parts) {
    all.set(part, next);
    next += part.length;
  }
  return all;
}

const joinInts = (parts: readonly ArrayLike<number>[]): Int32Array => joined(parts, (length) => new Int32Array(length));
const joinDoubles = (parts: readonly ArrayLike<number>[]): Float64Array =>
  joined(parts, (length) => new Float64Array(length));

/** Each step's rows, γ by γ: the intercepts, then the features in order. Short steps share a batch. */
function* coefficientBatches({ steps, gammas }: FittedPath, interceptSlot: number): Generator<FitRows[]> {
  let batch: FitRows[] = [];
  let rows = 0;
  for (const [index, step] of steps.entries()) {
    for (const gamma of step.relaxed ? gammas : [1]) {
      const { indices, values, intercepts } = coefficientsAtGamma(step, gamma);
      const slots = joinInts([intercepts.map((_, k) => interceptSlot + k), indices]);
      batch.push({ step: index, gamma, slots, values: joinDoubles([intercepts, values]) });
      rows += slots.length;
      if (rows < BATCH_ROWS) continue;
      yield batch;
      [batch, rows] = [[], 0];
    }
  }
  yield batch;
}

async function writeCoefficients(folder: TableWriter, fitted: FittedPath): Promise<void> {
  const { classes, coding, gammas } = fitted;
  const predictors = classes?.length ?? 1;
  const names = featureNames(coding);
  const levels = [...names, INTERCEPT];
  const labels = featureLabels(coding);
  const labelLevels = levels.map((name) => labels.get(name) ?? name);
  const fields: ParquetField[] = [
    { name: 'step', kind: 'integer', bits: 32 },
    { name: 'lambda', kind: 'number' },
    { name: 'feature', kind: 'text' },
    { name: 'coefficient', kind: 'number' },
  ];
  if (classes) fields.push({ name: 'class', kind: 'text' });
  if (gammas.length > 1) fields.push({ name: 'gamma', kind: 'number' });
  if (labels.size > 0) fields.push({ name: 'label', kind: 'text' });
  if (fitted.steps.some((step) => step.unbounded)) fields.push({ name: 'unbounded', kind: 'boolean' });

  const sink = await folder.sink('coefficients.parquet', fields);
  const dense = (values: Float64Array): Column => ({ type: 'dense', values });
  for (const batch of coefficientBatches(fitted, names.length * predictors)) {
    const slots = joinInts(batch.map((fit) => fit.slots));
    const codes = predictors === 1 ? slots : slots.map((slot) => Math.floor(slot / predictors));
    const byFit = (of: (fit: FitRows) => number): Column =>
      dense(joinDoubles(batch.map((fit) => new Float64Array(fit.slots.length).fill(of(fit)))));
    const isUnbounded = ({ step, slots: own }: FitRows): Int32Array =>
      own.map((slot) => Number(fitted.steps[step].unbounded?.includes(levels[Math.floor(slot / predictors)]) ?? false));
    const columns: Record<string, () => Column> = {
      step: () => byFit(({ step }) => step),
      lambda: () => byFit(({ step }) => fitted.steps[step].lambda),
      feature: () => ({ type: 'text', codes, levels }),
      coefficient: () => dense(joinDoubles(batch.map((fit) => fit.values))),
      class: () => ({ type: 'text', codes: slots.map((slot) => slot % predictors), levels: classes ?? [] }),
      gamma: () => byFit(({ gamma }) => gamma),
      unbounded: () => dense(joinDoubles(batch.map(isUnbounded))),
      label: () => ({ type: 'text', codes, levels: labelLevels }),
    };
    await sink.write(fields.map((field) => columns[field.name]()));
  }
  await sink.finish();
}

/** Writes a path's tables, and returns what is left for model.json. */
export async function writePath(folder: TableWriter, fitted: FittedPath): Promise<PathDescription> {
  const { steps, validation, baseline, ...rest } = fitted;
  const pathRows = steps.map((step, index) => ({ ...step, step: index, alpha: fitted.alpha }));
  await folder.table('path.parquet', toColumns(PATH_COLUMNS, pathRows));
  await writeCoefficients(folder, fitted);
  if (validation) await folder.table('cv.parquet', toColumns(CV_COLUMNS, validation.points));
  if (baseline) await writeBaseline(folder, fitted, baseline);
  const thresholdRows = steps.flatMap(({ lambda, thresholds = [] }, step) =>
    thresholds.map((entry, k) => ({ ...entry, step, lambda, gamma: fitted.gammas[k] })),
  );
  if (thresholdRows.length > 0) {
    const layout = THRESHOLD_COLUMNS.filter(([name]) => name !== 'gamma' || fitted.gammas.length > 1);
    await folder.table('thresholds.parquet', toColumns(layout, thresholdRows));
  }
  const unbounded = steps.flatMap((step, index) => (step.unbounded ? [[index, step.unbounded] as const] : []));
  const infiniteRefits = fitted.gammas.length > 1 ? [...steps.keys()].filter((index) => !steps[index].relaxed) : [];
  return {
    kind: 'path',
    ...rest,
    intercept: steps.some((step) => step.coefficients.intercepts.length > 0),
    validation: validation && { measure: validation.measure, folds: validation.folds },
    ...(unbounded.length > 0 && { unbounded: Object.fromEntries(unbounded) }),
    ...(infiniteRefits.length > 0 && { infiniteRefits }),
    lambdaMin: validationChoice(fitted, 'min')?.lambda,
    lambda1se: validationChoice(fitted, '1se')?.lambda,
  };
}
