import type { Stability, StabilityPoint, StabilityStep, StableFeature } from '../../../src/model/stability.js';
import type { Layout } from './path-layout.js';
import { descriptionOf, readResult, type StoredResult } from './read-result.js';
import type { ResultFolder } from './result-folder.js';
import { readRows, writeRows } from './row-tables.js';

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
  await writeRows(folder, 'stability.parquet', FEATURE_COLUMNS, features);
  await writeRows(folder, 'stability-paths.parquet', POINT_COLUMNS, paths);
  await writeRows(folder, 'stability-steps.parquet', STEP_COLUMNS, steps);
  stability.seconds.write = (performance.now() - start) / 1000;
  await folder.publish({ kind: 'stability', ...description });
}

export async function readStability(result: StoredResult): Promise<Stability> {
  const about = descriptionOf<Omit<Stability, 'features' | 'paths' | 'steps'>>(result, 'stability');
  return {
    ...about,
    features: await readRows(result, 'stability.parquet', FEATURE_COLUMNS),
    paths: await readRows(result, 'stability-paths.parquet', POINT_COLUMNS),
    steps: await readRows(result, 'stability-steps.parquet', STEP_COLUMNS),
  };
}

/** Reads the result folder that `stability` wrote. */
export function loadStability(folder: string): Promise<Stability> {
  return readResult(folder, readStability);
}
