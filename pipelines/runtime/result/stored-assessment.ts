import { openParquet } from '../../../connectors/parquet/source.js';
import { RocOutline } from '../../../src/measures/classification.js';
import type { AssessedStep, Assessment, ConfusionCell, RocPoint } from '../../../src/model/assessment.js';
import type { Measure } from '../../../src/model/measure-names.js';
import { denseValues } from '../../../src/table/column.js';
import type { Sink } from '../../../src/table/source.js';
import type { Layout } from './path-layout.js';
import { descriptionOf, type StoredResult } from './read-result.js';
import type { ResultFolder } from './result-folder.js';
import { readRows, writeRows } from './row-tables.js';

const [PATH, MEASURES, ROC, CONFUSION] = ['measures-path', 'measures', 'roc', 'confusion'].map(
  (name) => `${name}.parquet`,
);

const ROC_COLUMNS = ['threshold', 'false_positive_rate', 'true_positive_rate'];

const CONFUSION_COLUMNS: Layout<ConfusionCell> = [
  ['actual', 'text', 'actual'],
  ['predicted', 'text', 'predicted'],
  ['weight', 'double', 'weight'],
];

const fitColumns = (names: readonly Measure[]): Layout<Omit<AssessedStep, 'step'>> =>
  (['lambda', 'gamma', ...names] as const).map((name) => [name, 'double', name]);

const stepColumns = (names: readonly Measure[]): Layout<AssessedStep> => [
  ['step', 'int32', 'step'],
  ...fitColumns(names),
];

type Description = Omit<Assessment, 'measures' | 'roc' | 'confusion' | 'path'> & { measureNames: readonly Measure[] };

/** The whole curve grows with the rows, so it is written as it is found. */
export const openRocTable = (folder: ResultFolder): Promise<Sink> =>
  folder.sink(
    ROC,
    ROC_COLUMNS.map((name) => ({ name, kind: 'number' })),
  );

/** Writes the other tables, and publishes the folder. */
export async function commitAssessment(
  folder: ResultFolder,
  assessment: Assessment,
  measureNames: readonly Measure[],
): Promise<void> {
  const { measures, roc, confusion, path, ...about } = assessment;
  const { lambda = Number.NaN, gamma = Number.NaN } = about;
  if (measures) await writeRows(folder, MEASURES, fitColumns(measureNames), [{ lambda, gamma, ...measures }]);
  if (path) await writeRows(folder, PATH, stepColumns(measureNames), path);
  if (confusion) await writeRows(folder, CONFUSION, CONFUSION_COLUMNS, confusion);
  await folder.publish({ kind: 'assessment', ...about, measureNames });
}

async function readRocOutline(location: string): Promise<RocPoint[]> {
  const outline = new RocOutline();
  const source = await openParquet(location);
  try {
    for await (const batch of source.batches(ROC_COLUMNS)) {
      const columns: Float64Array[] = [];
      for (const name of ROC_COLUMNS) columns.push(Float64Array.from(denseValues(await batch.numbers(name))));
      for (let row = 0; row < batch.rows; row++) outline.add(columns[0][row], columns[1][row], columns[2][row]);
    }
  } finally {
    await source.close();
  }
  return outline.points;
}

export async function readAssessment(result: StoredResult): Promise<Assessment> {
  const { measureNames, ...about } = descriptionOf<Description>(result, 'assessment');
  const assessment: Assessment = about;
  const { files } = result.manifest;
  if (MEASURES in files) {
    const [{ lambda, gamma, ...measures }] = await readRows(result, MEASURES, fitColumns(measureNames));
    assessment.measures = measures;
  }
  if (ROC in files) assessment.roc = await readRocOutline(await result.locate(ROC));
  if (CONFUSION in files) assessment.confusion = await readRows(result, CONFUSION, CONFUSION_COLUMNS);
  if (PATH in files) assessment.path = await readRows(result, PATH, stepColumns(measureNames));
  return assessment;
}
