import type { TextColumn } from '../../src/table/column.js';
import type { Tally } from './infer.js';
import { quoted, standardNumber } from './spellings.js';

/**
 * Quantities that only look like text must not become categories unasked. Finds a row that shows a column to be such.
 * `problem` follows the row's value in a message.
 */
export function falseCategory(
  tally: Tally,
  { codes, levels }: TextColumn,
): { row: number; problem: string } | undefined {
  const first = codes.findIndex((code) => code >= 0);
  if (first < 0) return undefined;
  if (tally.codes > 0 && tally.numbers * 2 >= tally.total) {
    const row = codes.findIndex((code) => code >= 0 && /^0\d|^\d{19}/.test(levels[code]));
    const problem = ', which is a code rather than a number. If it is a number, write it plainly; or --exclude it';
    return { row: Math.max(first, row), problem };
  }
  if ((tally.amounts + tally.numbers) * 2 > tally.total)
    return { row: first, problem: '. Write plain numbers with no units or signs of money' };
  if (tally.localDates * 2 > tally.total) return { row: first, problem: '. Write dates as 2024-01-31' };
  if (!tally.onlyWord) return undefined;
  const numeric = levels.map((level) => (standardNumber(level, '.') ?? standardNumber(level, ',')) !== undefined);
  const row = codes.findIndex((code) => numeric[code]);
  const problem = `, but only ${quoted(tally.onlyWord)} in its first rows. Leave those cells empty`;
  return row < 0 ? undefined : { row, problem };
}
