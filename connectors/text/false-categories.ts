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
  if (tally.statedText && tally.amounts <= tally.words / 2 && !tally.mostlyDates) return undefined;
  if (tally.codes > 0 && tally.numbers * 2 >= tally.total) {
    const row = codes.findIndex((code) => code >= 0 && /^0\d|^\d{19}/.test(levels[code]));
    const problem = ', which is a code rather than a number. If it is a number, write it plainly; or --exclude it';
    return { row: Math.max(first, row), problem };
  }
  if ((tally.amounts + tally.numbers) * 2 > tally.total)
    return { row: first, problem: '. Write plain numbers with no units or signs of money' };
  if (tally.mostlyDates) {
    const { dayFirst, monthFirst, either, neither } = tally.dateExamples;
    const [example, cause] = neither
      ? [neither, 'which is no date']
      : dayFirst && monthFirst
        ? [monthFirst, `with the month first, and also ${quoted(dayFirst)}, with the day first`]
        : [either, 'and no row tells the day from the month'];
    const row = codes.findIndex((code) => levels[code] === example);
    const problem = `${row < 0 ? `, and ${quoted(example ?? '')}` : ''}, ${cause}. Write dates as 2024-01-31`;
    return { row: Math.max(first, row), problem };
  }
  if (!tally.onlyWord) return undefined;
  const numeric = levels.map((level) => (standardNumber(level, '.') ?? standardNumber(level, ',')) !== undefined);
  const row = codes.findIndex((code) => numeric[code]);
  const problem = `, but only ${quoted(tally.onlyWord)} in its first rows. Leave those cells empty`;
  return row < 0 ? undefined : { row, problem };
}
