import type { Characteristic, Matching } from '../../../src/model/matching.js';
import type { Layout } from './path-layout.js';
import { descriptionOf, type StoredResult } from './read-result.js';
import type { ResultFolder } from './result-folder.js';
import { readRows, writeRows } from './row-tables.js';

export const SETS_FILE = 'sets.parquet';
export const MEMBERS_FILE = 'members.parquet';
export const COVARIATES_FILE = 'covariates.parquet';
const CHARACTERISTICS_FILE = 'characteristics.parquet';

const COLUMNS: Layout<Characteristic> = [
  ['name', 'text', 'name'],
  ['level', 'text', 'level'],
  ['statistic', 'text', 'statistic'],
  ['cases', 'double', 'cases'],
  ['cases_sd', 'double', 'casesSd'],
  ['controls', 'double', 'controls'],
  ['controls_sd', 'double', 'controlsSd'],
  ['standardized_difference', 'double', 'standardizedDifference'],
];

/** Adds the table of cases beside controls to those that have been written, and publishes the folder. */
export async function commitMatching(
  folder: ResultFolder,
  { characteristics, ...description }: Matching,
): Promise<void> {
  await writeRows(folder, CHARACTERISTICS_FILE, COLUMNS, characteristics);
  await folder.publish({ kind: 'matching', ...description });
}

export async function readMatching(result: StoredResult): Promise<Matching> {
  const about = descriptionOf<Omit<Matching, 'characteristics'>>(result, 'matching');
  return { ...about, characteristics: await readRows(result, CHARACTERISTICS_FILE, COLUMNS) };
}
