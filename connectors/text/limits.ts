import { InputError } from '../../src/errors.js';
import { MB } from '../../src/system/byte-size.js';
import { MAX_BATCH_ROWS } from '../../src/table/source.js';

const MAX_COLUMNS = 250_000;
/** Of delimited text. */
export const MAX_RECORD_BYTES = 32 * MB;
/** The characters of a JSON row, or of a set with all its rows. */
export const MAX_JSON_ITEM_LENGTH = 32 * MB;
export const MAX_JSON_DEPTH = 64;

export function checkColumnCount(name: string, columns: number): void {
  if (columns <= MAX_COLUMNS) return;
  throw new InputError(
    `${name} has more columns than the limit of ${MAX_COLUMNS}. Pass wide sparse data with --covariates.`,
  );
}

const BATCH_VALUES = 2 ** 20;
const MIN_BATCH_ROWS = 64;

/** The rows of a batch that holds about 8 MB of doubles. */
export function batchRows(columns: number): number {
  return Math.min(MAX_BATCH_ROWS, Math.max(MIN_BATCH_ROWS, Math.floor(BATCH_VALUES / Math.max(1, columns))));
}

/** The rows from which the kinds of columns are inferred. */
export function sampleRows(columns: number): number {
  return Math.min(10_000, Math.max(32, Math.floor(BATCH_VALUES / 4 / Math.max(1, columns))));
}
