import type { Field, FieldKind } from '../../src/table/source.js';
import type { Cells } from './cells.js';
import { type DateOrder, hasZone, isoDate, localDate, orderShown, type WrittenDate } from './dates.js';
import { durationDays, lacksDays } from './durations.js';
import { plainNumber } from './plain-number.js';
import {
  booleanValue,
  type DecimalMark,
  isAmount,
  isInt64,
  isMissing,
  isMissingCode,
  standardNumber,
} from './spellings.js';

const POINT = 46;
const COMMA = 44;
const FEW_DURATIONS = 10;
/** A fit refuses a text feature of more levels that are all numbers. */
const FEW_LEVELS = 10;
/** At most one in 16 numbers of 18 digits is a double by chance. */
export const ROUNDED_IDS_TO_TELL = 3;

/** How many of a column's sampled values are of each sort. */
export class Tally {
  integers = 0;
  /** Among the integers: those such as 007, which no 64-bit integer would give back. */
  codes = 0;
  fractions = 0;
  booleans = 0;
  dates = 0;
  timestamps = 0;
  /** Whether any of them names its zone. */
  zoned = false;
  nested = 0;
  words = 0;
  /** Among the words. */
  amounts = 0;
  durations = 0;
  /** Spelled like a date, though there is no such day. */
  falseDates = 0;
  /** The one word that there is, or null once there are two. */
  onlyWord: string | null | undefined;
  /** Whether every number is whole, however it is written. */
  whole = true;
  /** Whether quotes mark the column as text in every sampled file that has values in it. */
  statedText: boolean | undefined;
  /** A date that reads only one way round, one that reads both ways, and one that reads in neither. */
  readonly dateExamples: Partial<Record<DateOrder | 'either' | 'neither', string>> = {};
  dateOrder: DateOrder | undefined;
  /** A few of the whole numbers of 18 digits or more, while every one is what a double or a spreadsheet would leave. */
  roundedIds: Set<string> | null | undefined;

  /** The first few values of a column that is quoted throughout. */
  private readonly quotedValues = new Set<string>();
  private hasDays = false;
  /** The first few durations in whole days; null once there are more, or one has a time of day. */
  private fewDurations: Set<string> | null | undefined;

  /** `firstRules`: dates are ISO 8601 alone, and there are no missing codes. */
  constructor(readonly firstRules = false) {}

  get numbers(): number {
    return this.integers + this.fractions;
  }

  get total(): number {
    return this.numbers + this.booleans + this.dates + this.timestamps + this.nested + this.words;
  }

  /** A few values such as `7 days` and `30 days` are categories. */
  get isDuration(): boolean {
    return this.durations === this.total && this.hasDays && this.fewDurations === null;
  }

  get mostlyDates(): boolean {
    const dates = this.dates + this.timestamps + this.falseDates;
    return dates > 0 && dates * 2 >= this.total;
  }

  /** Of a column that is quoted throughout and all numbers. 0 and 1 give one model either way. */
  get quoted(): Field['quoted'] {
    const values = [...this.quotedValues];
    if (!this.statedText || this.numbers < this.total || this.codes > 0) return undefined;
    if (values.every((value) => value === '0' || value === '1')) return undefined;
    return values.length <= FEW_LEVELS && 2 * values.length <= this.numbers ? 'levels' : 'values';
  }

  /** Whether numbers in quotes stand among words, or are levels such as 250.00 that no number would give back. */
  private get isQuotedText(): boolean {
    if (!this.statedText || this.numbers === 0) return false;
    if (this.numbers < this.total || this.codes > 0) return true;
    return this.quoted === 'levels' && [...this.quotedValues].some((value) => String(Number(value)) !== value);
  }

  /** Numbers win ties, and win against any amount of one word, so that a stray word is an error and not a level. */
  get kind(): FieldKind {
    const { numbers, booleans, total } = this;
    if (this.nested * 2 > total) return 'other';
    if (this.isDuration) return 'number';
    if (booleans > 0 && booleans * 2 >= total && booleans > numbers) return 'boolean';
    if (numbers * 2 >= total || (numbers > 0 && this.onlyWord && numbers + this.words === total)) {
      if (this.isQuotedText) return 'text';
      if (this.integers === 0 || this.fractions > 0) return 'number';
      return this.codes > 0 ? 'text' : 'integer';
    }
    const { dayFirst, monthFirst, either, neither } = this.dateExamples;
    const isInDoubt = neither ?? (this.dateOrder ? undefined : (either ?? dayFirst ?? monthFirst));
    if (!this.mostlyDates || isInDoubt) return 'text';
    return this.timestamps > 0 ? 'timestamp' : 'date';
  }

  addText(text: string): void {
    if (!Number.isNaN(booleanValue(text))) {
      this.booleans++;
      return;
    }
    if (/\d/.test(text)) {
      const date = isoDate(text) ?? (this.firstRules ? undefined : localDate(text));
      if (date && this.addDate(date, text)) return;
      if (isAmount(text)) this.amounts++;
      else if (!this.firstRules && !Number.isNaN(durationDays(text))) this.addDuration(text);
    }
    this.words++;
    this.onlyWord = this.onlyWord === undefined || this.onlyWord === text ? text : null;
  }

  addQuoted(sample: Cells, column: number): void {
    for (let row = 0; row < sample.rows && this.quotedValues.size <= FEW_LEVELS; row++) {
      const text = sample.text(row * sample.width + column);
      if (!isMissing(text) && !isMissingCode(text)) this.quotedValues.add(text);
    }
  }

  addLongInteger(digits: string): void {
    if (this.roundedIds === null) return;
    const double = Number(digits);
    const isRounded = String(double) === digits || (Number.isFinite(double) && BigInt(double) === BigInt(digits));
    this.roundedIds = isRounded ? (this.roundedIds ?? new Set()) : null;
    if (this.roundedIds && this.roundedIds.size < ROUNDED_IDS_TO_TELL) this.roundedIds.add(digits);
  }

  private addDuration(text: string): void {
    this.durations++;
    this.hasDays ||= !lacksDays(text);
    if (this.fewDurations === null) return;
    this.fewDurations = (this.fewDurations ?? new Set<string>()).add(text);
    if (!/days?$/.test(text) || this.fewDurations.size > FEW_DURATIONS) this.fewDurations = null;
  }

  /** False where there is no such day. */
  private addDate(date: WrittenDate, text: string): boolean {
    if (Number.isNaN(date.dayFirst) && Number.isNaN(date.monthFirst)) {
      this.falseDates++;
      // Ids such as 12-34-56 must stay text. A date that begins with its year is a mistake among dates.
      if (!/^\d{4}/.test(text)) this.dateExamples.neither ??= text;
      return false;
    }
    this[date.hasTime ? 'timestamps' : 'dates']++;
    this.zoned ||= date.hasTime && hasZone(text);
    if (date.dayFirst !== date.monthFirst) this.dateExamples[orderShown(date) ?? 'either'] ??= text;
    return true;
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
    else if (sample.isDouble(cell)) {
      tally[Number.isSafeInteger(sample.double(cell)) ? 'integers' : 'fractions']++;
      tally.whole &&= Number.isInteger(sample.double(cell));
    } else if (isDigits(bytes, start, end)) {
      tally.integers++;
      if (end - start >= 18) tally.addLongInteger(sample.text(cell));
      if ((end - start > 18 || (end - start > 1 && bytes[start] === 48)) && !isInt64(sample.text(cell))) tally.codes++;
    } else if (isPointNumber(bytes, start, end)) {
      tally.fractions++;
      tally.whole &&= Number.isInteger(plainNumber(bytes, start, end, POINT));
      if (!mayBeGrouped(bytes, start, end)) evidence.points++;
    } else {
      const text = sample.text(cell);
      if (isMissing(text) || (!tally.firstRules && isMissingCode(text))) continue;
      const withPoint = standardNumber(text, '.');
      const withComma = standardNumber(text, ',');
      const number = withPoint ?? withComma;
      if (number === undefined) tally.addText(text);
      else tally[/^-?\d+$/.test(number) && (withComma ?? number) === number ? 'integers' : 'fractions']++;
      if (number !== undefined) tally.whole &&= Number.isInteger(Number(number));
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
