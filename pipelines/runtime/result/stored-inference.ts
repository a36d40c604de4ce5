import type { Contrast, Estimate, Inference, TermTest } from '../../../src/model/inference.js';
import { COVARIANCE, readCovariance, writeCovariance } from './covariance-table.js';
import type { Layout } from './path-layout.js';
import { descriptionOf, readResult, type StoredResult } from './read-result.js';
import type { ResultFolder } from './result-folder.js';
import { readRows, writeRows } from './row-tables.js';

export const ESTIMATE_COLUMNS: Layout<Estimate> = [
  ['feature', 'text', 'feature'],
  ['coefficient', 'double', 'coefficient'],
  ['se', 'double', 'se'],
  ['lower', 'double', 'lower'],
  ['upper', 'double', 'upper'],
  ['p', 'double', 'p'],
  ['p_likelihood', 'double', 'pLikelihood'],
  ['ratio', 'double', 'ratio'],
  ['ratio_lower', 'double', 'ratioLower'],
  ['ratio_upper', 'double', 'ratioUpper'],
  ['interval', 'text', 'interval'],
  ['status', 'text', 'status'],
  ['class', 'text', 'class'],
  ['label', 'text', 'label'],
];

const CONTRAST_COLUMNS = [
  ['contrast', 'text', 'contrast'],
  ...ESTIMATE_COLUMNS.filter(([name]) => !['feature', 'p_likelihood', 'interval', 'label'].includes(name)),
] as Layout<Contrast>;

const TEST_COLUMNS: Layout<TermTest> = [
  ['term', 'text', 'term'],
  ['test', 'text', 'test'],
  ['df', 'int32', 'df'],
  ['statistic', 'double', 'statistic'],
  ['p', 'double', 'p'],
];

/** Writes the tables, sets `seconds.write`, and publishes the folder. */
export async function commitInference(folder: ResultFolder, inference: Inference): Promise<void> {
  const start = performance.now();
  const { estimates, covariance, tests, contrasts, ...description } = inference;
  await writeRows(folder, 'estimates.parquet', ESTIMATE_COLUMNS, estimates);
  if (covariance) await writeCovariance(folder, estimates, covariance);
  if (tests) await writeRows(folder, 'tests.parquet', TEST_COLUMNS, tests);
  if (contrasts) await writeRows(folder, 'contrasts.parquet', CONTRAST_COLUMNS, contrasts);
  inference.seconds.write = (performance.now() - start) / 1000;
  await folder.publish({ kind: 'inference', ...description });
}

export async function readInference(result: StoredResult): Promise<Inference> {
  const about = descriptionOf<Omit<Inference, 'estimates'>>(result, 'inference');
  const estimates = await readRows(result, 'estimates.parquet', ESTIMATE_COLUMNS);
  const has = (name: string): boolean => name in result.manifest.files;
  return {
    ...about,
    // JSON writes NaN as null.
    loglik: about.loglik ?? Number.NaN,
    estimates,
    ...(has(COVARIANCE) && { covariance: await readCovariance(await result.locate(COVARIANCE), estimates.length) }),
    ...(has('tests.parquet') && { tests: await readRows(result, 'tests.parquet', TEST_COLUMNS) }),
    ...(has('contrasts.parquet') && {
      contrasts: await readRows(result, 'contrasts.parquet', CONTRAST_COLUMNS),
    }),
  };
}

/** Reads the result folder that `infer` wrote. */
export function loadInference(folder: string): Promise<Inference> {
  return readResult(folder, readInference);
}
