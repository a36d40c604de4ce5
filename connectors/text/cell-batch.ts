import { InputError } from '../../src/errors.js';
import type { Column, IntegerColumn, NumberColumn, TextColumn } from '../../src/table/column.js';
import type { Batch, Field } from '../../src/table/source.js';
import { EXACT_MILLISECONDS, exactTimestamps } from '../../src/table/time.js';
import { DAY_MS, parseMicroseconds } from '../where/value.js';
import { cellLevels } from './cell-levels.js';
import type { Cells } from './cells.js';
import type { Warn } from './concatenate.js';
import { dateValue, isoDate, localDate } from './dates.js';
import { durationDays } from './durations.js';
import { falseCategory } from './false-categories.js';
import { type Notation, ROUNDED_IDS_TO_TELL, type Tally } from './infer.js';
import { readPlainIntegers } from './plain-integers.js';
import { plainNumber } from './plain-number.js';
import {
  booleanValue,
  isInt64,
  isMissing,
  isMissingCode,
  quoted,
  standardNumber,
  withoutZeroFraction,
} from './spellings.js';

export interface CellColumn extends Field {
  /** Its place in a row of the batch's cells. */
  slot: number;
  notation: Notation;
  /** Absent where the user has said that the column is text. */
  tally?: Tally;
}

/** How one file's cells are read. */
export interface CellRules {
  /** A quoted "NA" in a column of text is a value. */
  quotesProtect: boolean;
  /** `readingVersion` is 1. */
  firstRules: boolean;
  locate(place: number): string;
  warn: Warn;
}

/** `level` has one spelling for each value. `key` also shows how a JSON number was written. */
type Spelling = 'level' | 'key' | 'written';

const EXPECTED: Record<string, string> = {
  boolean: 'true or false',
  date: 'a date such as 2024-01-31',
  timestamp: 'a time such as 2024-01-31T12:00:00Z',
};

/** A digit is never taken for a mark, so with `either` only whole numbers are plain. */
const MARK_BYTES: Record<Notation, number> = { '.': 46, 'likely point': 46, ',': 44, either: 48 };

/** Turns cells into columns when they are asked for. One object serves every batch of a file, to reuse its arrays. */
export class CellBatch implements Batch {
  /** Column after column: every cell that is a plain number, and NaN for the rest. */
  private plain: Float64Array | undefined;
  private parsed = false;
  private readonly warned = new Set<string>();
  private readonly doubles: Float64Array;
  private readonly codes: Int32Array;

  constructor(
    private readonly cells: Cells,
    /** In the order of their slots. */
    private readonly columns: ReadonlyMap<string, CellColumn>,
    private readonly rules: CellRules,
  ) {
    this.doubles = new Float64Array(cells.places.length);
    this.codes = new Int32Array(cells.places.length);
  }

  /** Call whenever the cells have been filled again. */
  renew(): this {
    this.parsed = false;
    return this;
  }

  get rows(): number {
    return this.cells.rows;
  }

  get warn(): Warn {
    return this.rules.warn;
  }

  locate(row: number): string {
    return this.rules.locate(this.cells.places[row]);
  }

  async numbers(name: string): Promise<NumberColumn> {
    const column = this.column(name);
    const { rows } = this;
    const values = this.doubles.subarray(0, rows);
    if (column.kind in EXPECTED) values.fill(Number.NaN);
    else values.set(this.plainNumbers().subarray(column.slot * rows, (column.slot + 1) * rows));
    this.fillSpelled(column, values);
    return { type: 'dense', values };
  }

  async text(name: string): Promise<TextColumn> {
    const column = this.column(name);
    const text = this.levels(column, 'level');
    const doubt = column.kind === 'text' && column.tally && falseCategory(column.tally, text);
    if (!doubt) return text;
    const problem = `${quoted(text.levels[text.codes[doubt.row]])}${doubt.problem}`;
    throw this.fault(column, doubt.row, `${problem}, or name the column in --categorical if it holds categories.`);
  }

  async exact(name: string, asWritten = false): Promise<Column> {
    const column = this.column(name);
    const integers = new BigInt64Array(this.doubles.buffer, 0, this.rows);
    const isPlain = (): boolean => column.kind === 'integer' && readPlainIntegers(this.cells, column.slot, integers);
    // Plain integers are written in only one way. Long ones go as text, so that reading them as keys gives the warning below.
    if (asWritten)
      return !column.tally?.roundedIds && isPlain()
        ? { type: 'integer', values: integers }
        : this.levels(column, 'written');
    if (column.kind === 'timestamp') return this.timestamps(column);
    if (column.kind in EXPECTED || (column.kind === 'number' && column.tally?.isDuration)) return this.numbers(name);
    if (column.tally?.roundedIds?.size === ROUNDED_IDS_TO_TELL) {
      const cause = 'has just the digits that a double or a spreadsheet would leave of it';
      this.warnOnce(column, `every long id ${cause}. If they were rounded, different ids have become one.`);
    }
    const spelling = this.rules.firstRules ? 'level' : 'key';
    if (column.kind === 'text') return this.levels(column, spelling);
    if (isPlain()) return { type: 'integer', values: integers };
    const text = this.levels(column, spelling);
    if (column.kind === 'integer' && text.levels.every(isInt64)) return asIntegers(text);
    if (!text.levels.every(isExactDouble)) return text;
    const values = text.levels.map(Number);
    for (let row = 0; row < this.rows; row++) this.doubles[row] = values[text.codes[row]] ?? Number.NaN;
    return { type: 'dense', values: this.doubles.subarray(0, this.rows) };
  }

  /** Far from 1970 a double rounds microseconds, as in 9999-12-31 23:59:59.999999. */
  private async timestamps(column: CellColumn): Promise<Column> {
    const milliseconds = await this.numbers(column.name);
    if (!milliseconds.values.some((value) => Math.abs(value) >= EXACT_MILLISECONDS)) return milliseconds;
    const values = new BigInt64Array(this.rows);
    const missing = Uint8Array.from(milliseconds.values, (value) => Number(Number.isNaN(value)));
    for (const [row, value] of milliseconds.values.entries()) {
      if (!missing[row])
        values[row] = parseMicroseconds(this.value(column, row) ?? '') ?? BigInt(Math.round(value)) * 1000n;
    }
    return exactTimestamps({ type: 'integer', values, missing }, 6);
  }

  /** All columns at once, since going down one column of cells misses the cache at every row. */
  private plainNumbers(): Float64Array {
    this.plain ??= new Float64Array(this.cells.width * this.doubles.length);
    if (!this.parsed) {
      const marks = Uint8Array.from(this.columns.values(), ({ notation }) => MARK_BYTES[notation]);
      parseCells(this.cells, marks, this.plain);
    }
    this.parsed = true;
    return this.plain;
  }

  private fillSpelled(column: CellColumn, values: Float64Array): void {
    const { offsets, width } = this.cells;
    for (let row = 0, cell = column.slot; row < values.length; row++, cell += width) {
      if (Number.isNaN(values[row]) && offsets[cell] < offsets[cell + 1]) values[row] = this.spelledNumber(column, row);
    }
  }

  private column(name: string): CellColumn {
    const column = this.columns.get(name);
    if (!column) throw new Error(`Column "${name}" was not among those asked of the source.`);
    return column;
  }

  private fault(column: CellColumn, row: number, problem: string): InputError {
    return new InputError(`${this.locate(row)}: column "${column.name}" holds ${problem}`);
  }

  private warnOnce({ name }: CellColumn, warning: string): void {
    if (!this.warned.has(name + warning)) this.rules.warn(`In column "${name}", ${warning}`);
    this.warned.add(name + warning);
  }

  /** `asText`: a column that holds nothing but quoted NAs is text to whoever reads it so. */
  private value(column: CellColumn, row: number, asText = false): string | null {
    const { cells, rules } = this;
    const cell = row * cells.width + column.slot;
    if (cells.isNested(cell)) throw this.fault(column, row, 'a list or an object. Flatten it, or --exclude it.');
    const text = cells.text(cell);
    const isProtected = cells.quoted[cell] === 1 && rules.quotesProtect;
    if (isProtected && (column.kind === 'text' || (asText && column.tally?.total === 0))) return text || null;
    if (isMissing(text)) return null;
    if (rules.firstRules || !isMissingCode(text)) return text;
    this.warnOnce(column, 'missing-value codes of Stata, SAS or SPSS, such as .a, were read as missing.');
    return null;
  }

  /** The text as a standard number; undefined where it is none, and null where it could be either of two. */
  private standard({ notation, slot }: CellColumn, row: number, text: string): string | null | undefined {
    if (this.cells.isDouble(row * this.cells.width + slot)) return text;
    if (notation === '.' || notation === ',') return standardNumber(text, notation);
    const withPoint = standardNumber(text, '.');
    const withComma = standardNumber(text, ',');
    if (notation === 'likely point' && !text.includes(',')) return withPoint;
    if (withPoint === undefined) return notation === 'either' ? withComma : undefined;
    return (withComma ?? withPoint) === withPoint ? withPoint : null;
  }

  private spelledNumber(column: CellColumn, row: number): number {
    const text = this.value(column, row);
    if (text === null) return Number.NaN;
    const value = this.read(column, row, text);
    if (!Number.isNaN(value)) return value;
    const { dateOrder } = column.tally ?? {};
    if (dateOrder && column.kind in EXPECTED && localDate(text)) {
      const order = `the ${dateOrder === 'dayFirst' ? 'day' : 'month'} first, as other rows have it`;
      throw this.fault(column, row, `${quoted(text)}, which is no date with ${order}. Write dates as 2024-01-31.`);
    }
    if (localDate(text) && column.tally?.dateExamples.either && !dateOrder)
      throw this.fault(
        column,
        row,
        `${quoted(text)}, and no row tells the day from the month. Write dates as 2024-01-31.`,
      );
    const otherMark = standardNumber(text, ',') ? ',' : standardNumber(text, '.') && '.';
    const fix =
      otherMark && !(column.kind in EXPECTED)
        ? `Write every number with one decimal mark, and if that is "${otherMark}" pass --decimal "${otherMark}".`
        : 'Correct it, leave it empty, or remove the row if it holds units or totals; or name the column in --categorical if it holds categories.';
    throw this.fault(column, row, `${quoted(text)}, which is not ${EXPECTED[column.kind] ?? 'a number'}. ${fix}`);
  }

  private read(column: CellColumn, row: number, text: string): number {
    if (column.kind === 'boolean') return text === '0' || text === '1' ? Number(text) : booleanValue(text);
    if (column.kind === 'timestamp' || column.kind === 'date') return this.readDate(column, text);
    if (column.tally?.isDuration) return durationDays(text);
    const standard = this.standard(column, row, text);
    if (standard === null) {
      const readings = `${Number(standardNumber(text, '.'))} or ${Number(standardNumber(text, ','))}`;
      throw this.fault(
        column,
        row,
        `${quoted(text)}, which could be ${readings}. Pass --decimal "." or --decimal ",".`,
      );
    }
    if (standard !== undefined) return Number(standard);
    return column.tally?.total === 0 ? booleanValue(text) : Number.NaN;
  }

  private readDate(column: CellColumn, text: string): number {
    const date = isoDate(text) ?? localDate(text);
    if (!date) return Number.NaN;
    const order = column.tally?.dateOrder;
    // Without an order, a row that shows one cannot vouch for the rows around it.
    const value = order || date.dayFirst === date.monthFirst ? dateValue(date, order) : Number.NaN;
    if (date.shortYear) this.warnOnce(column, 'years of two digits were read as 1930 to 2029.');
    if (column.kind === 'timestamp') return value;
    return date.hasTime && value % DAY_MS !== 0 ? Number.NaN : value / DAY_MS;
  }

  /** No digit is lost: as a level, `1.234,5` is `1234.5` and pandas' `7.0` is `7`, but `007` stays. */
  private level(column: CellColumn, row: number, spelling: Spelling): string | null {
    const text = this.value(column, row, true);
    const cell = row * this.cells.width + column.slot;
    if (text === null) return null;
    if (spelling === 'written') {
      // Beside scores with decimal points, 1.234 from a file with decimal commas would be misread.
      const hasCommas = column.notation === ',' && (column.kind === 'number' || column.kind === 'integer');
      return (hasCommas && this.standard(column, row, text)) || text;
    }
    if (spelling === 'key' && this.cells.isDouble(cell)) return this.cells.spelling(cell);
    if (column.kind === 'text') return text;
    if (column.kind === 'boolean') return ['false', 'true'][this.read(column, row, text)] ?? text;
    const whole = !this.rules.firstRules && column.tally?.whole === true;
    return withoutZeroFraction(this.standard(column, row, text) ?? text, whole);
  }

  private levels(column: CellColumn, spelling: Spelling): TextColumn {
    return cellLevels(this.cells, column, spelling, this.codes, (row) => this.level(column, row, spelling));
  }
}

function parseCells(cells: Cells, marks: Uint8Array, into: Float64Array): void {
  const { bytes, offsets, width, rows } = cells;
  for (let row = 0, cell = 0; row < rows; row++) {
    for (let slot = 0; slot < width; slot++, cell++) {
      into[slot * rows + row] = cells.isDouble(cell)
        ? cells.double(cell)
        : plainNumber(bytes, offsets[cell] | 0, offsets[cell + 1] | 0, marks[slot]);
    }
  }
}

function isExactDouble(level: string): boolean {
  const value = Number(level);
  return String(value) === level && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
}

function asIntegers({ codes, levels }: TextColumn): IntegerColumn {
  const integers = BigInt64Array.from(levels, BigInt);
  const values = new BigInt64Array(codes.length);
  let missing: Uint8Array | undefined;
  for (let row = 0; row < codes.length; row++) {
    if (codes[row] >= 0) values[row] = integers[codes[row]];
    else {
      missing ??= new Uint8Array(codes.length);
      missing[row] = 1;
    }
  }
  return { type: 'integer', values, missing };
}
