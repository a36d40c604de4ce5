import { MB } from '../../src/system/byte-size.js';
import { MAX_BATCH_ROWS } from '../../src/table/source.js';

export const MAX_COLUMNS = 200_000;
/** A CSV record, a JSON row, or a JSON set with all its rows. */
export const MAX_RECORD_BYTES = 32 * MB;
export const MAX_JSON_DEPTH = 64;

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
