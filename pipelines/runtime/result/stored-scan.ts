import type { Scan, ScannedFeature } from '../../../src/model/scan.js';
import type { Layout } from './path-layout.js';
import { descriptionOf, readResult, type StoredResult } from './read-result.js';
import type { ResultFolder } from './result-folder.js';
import { readRows, writeRows } from './row-tables.js';

const COLUMNS: Layout<ScannedFeature> = [
  ['feature', 'text', 'feature'],
  ['coefficient', 'double', 'coefficient'],
  ['se', 'double', 'se'],
  ['p', 'double', 'p'],
  ['q', 'double', 'q'],
  ['p_calibrated', 'double', 'pCalibrated'],
  ['negative_control', 'boolean', 'negativeControl'],
  ['exposed_cases', 'double', 'exposedCases'],
  ['exposed_controls', 'double', 'exposedControls'],
  ['status', 'text', 'status'],
  ['label', 'text', 'label'],
];

const UNCALIBRATED = COLUMNS.filter(([, , key]) => key !== 'pCalibrated' && key !== 'negativeControl');

/** Writes the table, sets `seconds.write`, and publishes the folder. */
export async function commitScan(folder: ResultFolder, scan: Scan): Promise<void> {
  const start = performance.now();
  const { features, ...description } = scan;
  await writeRows(folder, 'scan.parquet', scan.calibration ? COLUMNS : UNCALIBRATED, features);
  scan.seconds.write = (performance.now() - start) / 1000;
  await folder.publish({ kind: 'scan', ...description });
}

export async function readScan(result: StoredResult): Promise<Scan> {
  const about = descriptionOf<Omit<Scan, 'features'>>(result, 'scan');
  const features = await readRows(result, 'scan.parquet', COLUMNS);
  for (const row of features) row.negativeControl = row.negativeControl === true;
  // JSON writes Infinity as null.
  return { ...about, inflation: about.inflation ?? Infinity, features };
}

/** Reads the result folder that `scan` wrote. */
export function loadScan(folder: string): Promise<Scan> {
  return readResult(folder, readScan);
}
