import type { Cells, CellTable } from './cells.js';
import { isMissing, standardNumber } from './spellings.js';

/** What one file's quotes say. They say nothing where everything is quoted. */
export interface Quoting {
  /** A quoted "NA" in a column of text is a value. */
  protectsWords: boolean;
  /** By column: it is quoted throughout, though numbers elsewhere are bare. Undefined where it has no value. */
  statesText: (boolean | undefined)[];
}

/** Which sorts of cells one column of a sample has. */
interface Sorts {
  bareNumber: boolean;
  bareWord: boolean;
  bareMissing: boolean;
  quotedValue: boolean;
  quotedMissing: boolean;
  /** Some value is quoted with no delimiter in it, as "1,5" would have. */
  quotedFreely: boolean;
  /** Some number has a fraction. */
  fraction: boolean;
  word: boolean;
}

function sortsIn(sample: Cells, column: number): Sorts {
  const sorts: Sorts = {
    bareNumber: false,
    bareWord: false,
    bareMissing: false,
    quotedValue: false,
    quotedMissing: false,
    quotedFreely: false,
    fraction: false,
    word: false,
  };
  for (let row = 0, cell = column; row < sample.rows; row++, cell += sample.width) {
    const isQuoted = sample.quoted[cell] === 1;
    const addsNothing = isQuoted ? sorts.word && sorts.quotedValue : sorts.bareNumber || sorts.bareWord;
    if (addsNothing) continue;
    const text = sample.isNested(cell) ? '' : sample.text(cell);
    if (text === '') continue;
    if (isMissing(text)) {
      sorts[isQuoted ? 'quotedMissing' : 'bareMissing'] = true;
      continue;
    }
    const number = sorts.word && isQuoted ? undefined : (standardNumber(text, '.') ?? standardNumber(text, ','));
    if (number === undefined) sorts.word = true;
    else sorts.fraction ||= number.includes('.');
    if (!isQuoted) sorts[number === undefined ? 'bareWord' : 'bareNumber'] = true;
    else {
      sorts.quotedValue = true;
      sorts.quotedFreely ||= number === undefined || !/[,\s]/.test(text);
    }
  }
  return sorts;
}

export function findQuoting(sample: Cells, origin: CellTable['origin']): Quoting {
  const columns = Array.from({ length: sample.width }, (_, column) => sortsIn(sample, column));
  const some = (test: (sorts: Sorts) => boolean): boolean => columns.some(test);
  const bareNumbers = some((sorts) => sorts.bareNumber);
  const bareIntegers = some((sorts) => sorts.bareNumber && !sorts.fraction);
  const quotesItsGaps = some((sorts) => sorts.bareNumber && sorts.quotedMissing && !sorts.word);
  // Databases and their drivers give decimals and 64-bit integers as strings, to keep their digits.
  const mayBeCategories = ({ word, fraction }: Sorts): boolean =>
    origin === 'delimited' || word || (origin === 'json' && bareIntegers && !fraction);
  return {
    protectsWords: !quotesItsGaps && some((sorts) => sorts.bareNumber || sorts.bareWord || sorts.bareMissing),
    statesText: columns.map((sorts) => {
      if (sorts.bareNumber || sorts.bareWord) return false;
      return sorts.quotedValue ? bareNumbers && sorts.quotedFreely && mayBeCategories(sorts) : undefined;
    }),
  };
}
