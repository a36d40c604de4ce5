import { InputError } from '../../../src/errors.js';
import type { Contrast, Estimate, Inference, TermTest } from '../../../src/model/inference.js';
import { COVARIANCE, readCovariance, writeCovariance } from './covariance-table.js';
import type { Layout } from './path-layout.js';
import { descriptionOf, readResult, type StoredResult } from './read-result.js';
import type { ResultFolder } from './result-folder.js';
import { readRows, toColumns } from './row-tables.js';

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
  await folder.table('estimates.parquet', toColumns(ESTIMATE_COLUMNS, estimates));
  if (covariance) await writeCovariance(folder, estimates, covariance);
  if (tests) await folder.table('tests.parquet', toColumns(TEST_COLUMNS, tests));
  if (contrasts) await folder.table('contrasts.parquet', toColumns(CONTRAST_COLUMNS, contrasts));
  inference.seconds.write = (performance.now() - start) / 1000;
  await folder.publish({ kind: 'inference', ...description });
}

export async function readInference(result: StoredResult): Promise<Inference> {
  const { kind, ...about } = descriptionOf<Omit<Inference, 'estimates'>>(result);
  if (kind !== 'inference') throw new InputError(`${result.name} holds no estimates. Name a folder that infer wrote.`);
  const estimates = await readRows(await result.locate('estimates.parquet'), ESTIMATE_COLUMNS);
  const has = (name: string): boolean => name in result.manifest.files;
  return {
    ...about,
    // JSON writes NaN as null.
    loglik: about.loglik ?? Number.NaN,
    estimates,
    ...(has(COVARIANCE) && { covariance: await readCovariance(await result.locate(COVARIANCE), estimates.length) }),
    ...(has('tests.parquet') && { tests: await readRows(await result.locate('tests.parquet'), TEST_COLUMNS) }),
    ...(has('contrasts.parquet') && {
      contrasts: await readRows(await result.locate('contrasts.parquet'), CONTRAST_COLUMNS),
    }),
  };
}

/** Reads the result folder that `infer` wrote. */
export function loadInference(folder: string): Promise<Inference> {
  return readResult(folder, readInference);
}
