import { InputError } from '../../../src/errors.js';
import type { Estimate, Inference } from '../../../src/model/inference.js';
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

/** Writes the estimates, sets `seconds.write`, and publishes the folder. */
export async function commitInference(folder: ResultFolder, inference: Inference): Promise<void> {
  const start = performance.now();
  const { estimates, ...description } = inference;
  await folder.table('estimates.parquet', toColumns(ESTIMATE_COLUMNS, estimates));
  inference.seconds.write = (performance.now() - start) / 1000;
  await folder.publish({ kind: 'inference', ...description });
}

export async function readInference(result: StoredResult): Promise<Inference> {
  const { kind, ...about } = descriptionOf<Omit<Inference, 'estimates'>>(result);
  if (kind !== 'inference') throw new InputError(`${result.name} holds no estimates. Name a folder that infer wrote.`);
  const estimates = await readRows(await result.locate('estimates.parquet'), ESTIMATE_COLUMNS);
  // JSON writes NaN as null.
  return { ...about, loglik: about.loglik ?? Number.NaN, estimates };
}

/** Reads the result folder that `infer` wrote. */
export function loadInference(folder: string): Promise<Inference> {
  return readResult(folder, readInference);
}
