import type { FieldKind } from '../../src/table/source.js';
import type { Cells } from './cells.js';
import { plainNumber } from './plain-number.js';
import {
  booleanValue,
  type DecimalMark,
  hasTimeOfDay,
  isAmount,
  isInt64,
  isLocalDate,
  standardNumber,
  timeValue,
} from './spellings.js';

const POINT = 46;
const COMMA = 44;

/** How many of a column's sampled values are of each sort. */
export class Tally {
  integers = 0;
  /** Among the integers: those such as 007, which no 64-bit integer would give back. */
  codes = 0;
  fractions = 0;
  booleans = 0;
  dates = 0;
  timestamps = 0;
  nested = 0;
  words = 0;
  /** Among the words. */
  amounts = 0;
  localDates = 0;
  /** The one word that there is, or null once there are two. */
  onlyWord: string | null | undefined;

  get numbers(): number {
    return this.integers + this.fractions;
  }

  get total(): number {
    return this.numbers + this.booleans + this.dates + this.timestamps + this.nested + this.words;
  }

  /** Numbers win ties, and win against any amount of one word, so that a stray word is an error and not a level. */
  get kind(): FieldKind {
    const { numbers, booleans, total } = this;
    if (this.nested * 2 > total) return 'other';
    if (booleans > 0 && booleans * 2 >= total && booleans > numbers) return 'boolean';
    if (numbers * 2 >= total || (numbers > 0 && this.onlyWord && numbers + this.words === total)) {
      if (this.integers === 0 || this.fractions > 0) return 'number';
      return this.codes > 0 ? 'text' : 'integer';
    }
    if ((this.dates + this.timestamps) * 2 >= total) return this.timestamps > 0 ? 'timestamp' : 'date';
    return 'text';
  }

  addText(text: string): void {
    if (!Number.isNaN(booleanValue(text))) this.booleans++;
    else if (!Number.isNaN(timeValue(text))) this[hasTimeOfDay(text) ? 'timestamps' : 'dates']++;
    else {
      this.words++;
      if (isAmount(text)) this.amounts++;
      else if (isLocalDate(text)) this.localDates++;
      this.onlyWord = this.onlyWord === undefined || this.onlyWord === text ? text : null;
    }
  }
}

/** How many of a column's values are numbers with only one of the two decimal marks. `1,234` is one with either. */
export interface MarkEvidence {
  points: number;
  commas: number;
}

/** Adds one column of a sample to its tally. */
export function tallyColumn(sample: Cells, column: number, tally: Tally): MarkEvidence {
  const evidence = { points: 0, commas: 0 };
  const { bytes, offsets } = sample;
  for (let row = 0, cell = column; row < sample.rows; row++, cell += sample.width) {
    const start = offsets[cell];
    const end = offsets[cell + 1];
    if (sample.isNested(cell)) tally.nested++;
    else if (sample.isDouble(cell)) tally[Number.isSafeInteger(sample.double(cell)) ? 'integers' : 'fractions']++;
    else if (isDigits(bytes, start, end)) {
      tally.integers++;
      if ((end - start > 18 || (end - start > 1 && bytes[start] === 48)) && !isInt64(sample.text(cell))) tally.codes++;
    } else if (isPointNumber(bytes, start, end)) {
      tally.fractions++;
      if (!mayBeGrouped(bytes, start, end)) evidence.points++;
    } else {
      const text = sample.value(cell);
      if (text === null) continue;
      const withPoint = standardNumber(text, '.');
      const withComma = standardNumber(text, ',');
      const number = withPoint ?? withComma;
      if (number === undefined) tally.addText(text);
      else tally[/^-?\d+$/.test(number) && (withComma ?? number) === number ? 'integers' : 'fractions']++;
      if (number !== withComma && withComma === undefined) evidence.points++;
      if (number !== withPoint) evidence.commas++;
    }
  }
  return evidence;
}

function isDigits(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] < 48 || bytes[at] > 57) return false;
  return end > start;
}

/** Whether a number with a point is one such as `1.234`, whose point may only mark the thousands. */
function mayBeGrouped(bytes: Buffer, start: number, end: number): boolean {
  const first = isDigits(bytes, start, start + 1) ? start : start + 1;
  const point = end - 4;
  return (
    bytes[point] === POINT &&
    point > first &&
    point - first <= 3 &&
    bytes[first] !== 48 &&
    isDigits(bytes, point + 1, end)
  );
}

function isPointNumber(bytes: Buffer, start: number, end: number): boolean {
  return !Number.isNaN(plainNumber(bytes, start, end, POINT)) && Number.isNaN(plainNumber(bytes, start, end, COMMA));
}

/**
 * `either`: nothing tells, so `1,234` and `1.234` are both refused.
 * `likely point`: nothing tells, but the format makes `1.234` safe; `1,234` is refused.
 */
export type Notation = DecimalMark | 'either' | 'likely point';

/** A column speaks for itself first, so that an unused column of codes such as `1,2` cannot change another's values. */
export function chooseNotation(own: MarkEvidence, file: MarkEvidence, delimiter: string | undefined): Notation {
  if (own.points > 0 && own.points >= own.commas) return '.';
  if (own.commas > 0) return delimiter !== ';' && file.points > 0 ? '.' : ',';
  if (file.points > 0 && file.commas === 0) return '.';
  if (delimiter === ';') return file.commas > 0 && file.points === 0 ? ',' : 'either';
  return file.commas > 0 && file.points === 0 ? 'either' : 'likely point';
}
