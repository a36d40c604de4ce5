import { InputError } from '../../../src/errors.js';
import type { Stability, StabilityPoint, StabilityStep, StableFeature } from '../../../src/model/stability.js';
import type { Layout } from './path-layout.js';
import { descriptionOf, readResult, type StoredResult } from './read-result.js';
import type { ResultFolder } from './result-folder.js';
import { readRows, toColumns } from './row-tables.js';

const FEATURE_COLUMNS: Layout<StableFeature> = [
  ['feature', 'text', 'feature'],
  ['frequency', 'double', 'frequency'],
  ['selected', 'boolean', 'selected'],
  ['expected_false', 'double', 'expectedFalse'],
  ['label', 'text', 'label'],
];

const POINT_COLUMNS: Layout<StabilityPoint> = [
  ['step', 'int32', 'step'],
  ['lambda', 'double', 'lambda'],
  ['feature', 'text', 'feature'],
  ['frequency', 'double', 'frequency'],
];

const STEP_COLUMNS: Layout<StabilityStep> = [
  ['step', 'int32', 'step'],
  ['lambda', 'double', 'lambda'],
  ['mean_selected', 'double', 'meanSelected'],
  ['mean_ever_selected', 'double', 'meanEverSelected'],
  ['expected_false', 'double', 'expectedFalse'],
];

/** Writes the tables, sets `seconds.write`, and publishes the folder. */
export async function commitStability(folder: ResultFolder, stability: Stability): Promise<void> {
  const start = performance.now();
  const { features, paths, steps, ...description } = stability;
  await folder.table('stability.parquet', toColumns(FEATURE_COLUMNS, features));
  await folder.table('stability-paths.parquet', toColumns(POINT_COLUMNS, paths));
  await folder.table('stability-steps.parquet', toColumns(STEP_COLUMNS, steps));
  stability.seconds.write = (performance.now() - start) / 1000;
  await folder.publish({ kind: 'stability', ...description });
}

export async function readStability(result: StoredResult): Promise<Stability> {
  const { kind, ...about } = descriptionOf<Omit<Stability, 'features' | 'paths' | 'steps'>>(result);
  if (kind !== 'stability')
    throw new InputError(`${result.name} holds no selection frequencies. Name a folder that stability wrote.`);
  return {
    ...about,
    features: await readRows(await result.locate('stability.parquet'), FEATURE_COLUMNS),
    paths: await readRows(await result.locate('stability-paths.parquet'), POINT_COLUMNS),
    steps: await readRows(await result.locate('stability-steps.parquet'), STEP_COLUMNS),
  };
}

/** Reads the result folder that `stability` wrote. */
export function loadStability(folder: string): Promise<Stability> {
  return readResult(folder, readStability);
}
