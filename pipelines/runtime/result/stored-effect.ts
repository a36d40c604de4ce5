import type { Balance, Effect, EffectEstimate, ExposureDetails, SelectedFeature } from '../../../src/model/effect.js';
import type { Layout } from './path-layout.js';
import { descriptionOf, readResult, type StoredResult } from './read-result.js';
import type { ResultFolder } from './result-folder.js';
import { readRows, writeRows } from './row-tables.js';
import { ESTIMATE_COLUMNS } from './stored-inference.js';

const estimateColumns = ({ calibration }: Pick<Effect, 'calibration'>): Layout<EffectEstimate> =>
  calibration ? [...ESTIMATE_COLUMNS, ['p_calibrated', 'double', 'pCalibrated']] : ESTIMATE_COLUMNS;

const EXPOSURE_COLUMNS: Layout<ExposureDetails> = [
  ['feature', 'text', 'feature'],
  ['role', 'text', 'role'],
  ['is_flag', 'boolean', 'isFlag'],
  ['exposed_rows', 'double', 'exposedRows'],
  ['exposed_cases', 'double', 'exposedCases'],
  ['exposed_controls', 'double', 'exposedControls'],
  ['informative_sets', 'double', 'informativeSets'],
  ['crude_coefficient', 'double', 'crudeCoefficient'],
  ['crude_lower', 'double', 'crudeLower'],
  ['crude_upper', 'double', 'crudeUpper'],
  ['selected', 'int32', 'selected'],
  ['scores', 'int32', 'scores'],
  ['variance_left', 'double', 'varianceLeft'],
];

const SELECTED_COLUMNS: Layout<SelectedFeature> = [
  ['exposure', 'text', 'exposure'],
  ['feature', 'text', 'feature'],
  ['by_outcome', 'boolean', 'byOutcome'],
  ['by_exposure', 'boolean', 'byExposure'],
  ['label', 'text', 'label'],
];

const BALANCE_COLUMNS: Layout<Balance> = [
  ['exposure', 'text', 'exposure'],
  ['feature', 'text', 'feature'],
  ['before', 'double', 'before'],
  ['after', 'double', 'after'],
  ['adjusted', 'boolean', 'adjusted'],
  ['label', 'text', 'label'],
];

/** Writes the tables, sets `seconds.write`, and publishes the folder. */
export async function commitEffect(folder: ResultFolder, effect: Effect): Promise<void> {
  const start = performance.now();
  const { estimates, exposures, selected, balance, ...description } = effect;
  await writeRows(folder, 'estimates.parquet', estimateColumns(effect), estimates);
  await writeRows(folder, 'exposures.parquet', EXPOSURE_COLUMNS, exposures);
  await writeRows(folder, 'selected.parquet', SELECTED_COLUMNS, selected);
  await writeRows(folder, 'balance.parquet', BALANCE_COLUMNS, balance);
  effect.seconds.write = (performance.now() - start) / 1000;
  await folder.publish({ kind: 'effect', ...description });
}

export async function readEffect(result: StoredResult): Promise<Effect> {
  const about = descriptionOf<Omit<Effect, 'estimates' | 'exposures' | 'selected' | 'balance'>>(result, 'effect');
  return {
    ...about,
    estimates: await readRows(result, 'estimates.parquet', estimateColumns(about)),
    exposures: await readRows(result, 'exposures.parquet', EXPOSURE_COLUMNS),
    selected: await readRows(result, 'selected.parquet', SELECTED_COLUMNS),
    balance: await readRows(result, 'balance.parquet', BALANCE_COLUMNS),
  };
}

/** Reads the result folder that `effect` wrote. */
export function loadEffect(folder: string): Promise<Effect> {
  return readResult(folder, readEffect);
}
