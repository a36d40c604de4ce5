import type { ParquetField } from '../../../connectors/parquet/sink.js';
import { coefficientsAtGamma } from '../../../src/model/blend.js';
import { featureLabels, featureNames } from '../../../src/model/coding.js';
import type { FittedPath } from '../../../src/model/fitted.js';
import { validationChoice } from '../../../src/prediction/choose-fit.js';
import { INTERCEPT } from '../../../src/prediction/model.js';
import { concatenated } from '../../../src/system/arrays.js';
import type { Column } from '../../../src/table/column.js';
import { writeBaseline } from './baseline-table.js';
import type { TableWriter } from './destination.js';
import { CV_COLUMNS, PATH_COLUMNS, type PathDescription, THRESHOLD_COLUMNS } from './path-layout.js';
import { writeRows } from './row-tables.js';

const BATCH_ROWS = 4096;

/** One fit's rows of coefficients.parquet. A slot is a feature's or the intercept's position, times the classes, plus the class. */
interface FitRows {
  step: number;
  gamma: number;
  slots: Int32Array;
  values: Float64Array;
}

/** Each step's rows, γ by γ: the intercepts, then the features in order. Short steps share a batch. */
function* coefficientBatches({ steps, gammas }: FittedPath, interceptSlot: number): Generator<FitRows[]> {
  let batch: FitRows[] = [];
  let rows = 0;
  for (const [index, step] of steps.entries()) {
    for (const gamma of step.relaxed ? gammas : [1]) {
      const { indices, values, intercepts } = coefficientsAtGamma(step, gamma);
      const slots = concatenated(Int32Array, [intercepts.map((_, k) => interceptSlot + k), indices]);
      batch.push({ step: index, gamma, slots, values: concatenated(Float64Array, [intercepts, values]) });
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
    const slots = concatenated(
      Int32Array,
      batch.map((fit) => fit.slots),
    );
    const codes = predictors === 1 ? slots : slots.map((slot) => Math.floor(slot / predictors));
    const byFit = (of: (fit: FitRows) => number): Column =>
      dense(
        concatenated(
          Float64Array,
          batch.map((fit) => new Float64Array(fit.slots.length).fill(of(fit))),
        ),
      );
    const isUnbounded = ({ step, slots: own }: FitRows): Int32Array =>
      own.map((slot) => Number(fitted.steps[step].unbounded?.includes(levels[Math.floor(slot / predictors)]) ?? false));
    const columns: Record<string, () => Column> = {
      step: () => byFit(({ step }) => step),
      lambda: () => byFit(({ step }) => fitted.steps[step].lambda),
      feature: () => ({ type: 'text', codes, levels }),
      coefficient: () =>
        dense(
          concatenated(
            Float64Array,
            batch.map((fit) => fit.values),
          ),
        ),
      class: () => ({ type: 'text', codes: slots.map((slot) => slot % predictors), levels: classes ?? [] }),
      gamma: () => byFit(({ gamma }) => gamma),
      unbounded: () => dense(concatenated(Float64Array, batch.map(isUnbounded))),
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
  await writeRows(folder, 'path.parquet', PATH_COLUMNS, pathRows);
  await writeCoefficients(folder, fitted);
  if (validation) await writeRows(folder, 'cv.parquet', CV_COLUMNS, validation.points);
  if (baseline) await writeBaseline(folder, fitted, baseline);
  const thresholdRows = steps.flatMap(({ lambda, thresholds = [] }, step) =>
    thresholds.map((entry, k) => ({ ...entry, step, lambda, gamma: fitted.gammas[k] })),
  );
  if (thresholdRows.length > 0) {
    const layout = THRESHOLD_COLUMNS.filter(([name]) => name !== 'gamma' || fitted.gammas.length > 1);
    await writeRows(folder, 'thresholds.parquet', layout, thresholdRows);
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
