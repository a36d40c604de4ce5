import { parseMicroseconds } from '../where/value.js';

/** How people and programs write dates and times. Every function takes trimmed text. */

/** Of a date in figures that ends in its year, such as 01/02/2024. */
export type DateOrder = 'dayFirst' | 'monthFirst';

export interface WrittenDate {
  /** Milliseconds since 1970 by each order, or NaN. The two are equal where the spelling leaves no choice. */
  dayFirst: number;
  monthFirst: number;
  hasTime: boolean;
  /** The year has two digits, so its century is a guess. */
  shortYear: boolean;
}

const LONGEST_DATE = 48;
/** Years below this are 20xx and the rest 19xx, as in Excel. */
const CENTURY_PIVOT = 30;
const MONTHS = 'january february march april may june july august september october november december'.split(' ');

const WEEKDAY = '(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\\.?,? )?';
const YEAR = '(?<year>\\d{4}|\\d\\d)';
const DAY = '(?<day>\\d\\d?)(?:st|nd|rd|th|\\.)?';
const MONTH = '(?<month>[a-z]{3,9})\\.?';
/** SAS puts a colon before the time. */
const TIME =
  '(?:(?:[T:]|,? )(?<hour>\\d\\d?)(?<rest>:\\d\\d(?::\\d\\d(?:\\.\\d{1,9})?)?)\\s?(?<half>[ap]m)? ?(?<zone>Z|UTC|GMT|[-+]\\d\\d(?::?\\d\\d)?)?)?';
const SPELLINGS = [
  `(?<first>\\d\\d?)(?<mark>[-/]|\\. ?)(?<second>\\d\\d?)\\k<mark>${YEAR}`,
  `${DAY}[-/ ]?${MONTH}(?:[-/]|,? )?${YEAR}`,
  `${MONTH}[-/ ]${DAY}(?:[-/]|,? )${YEAR}`,
  '(?<year>\\d{4})(?<mark>[-/]|\\.(?=\\d\\d\\.\\d\\d))(?<month>\\d\\d?|[a-z]{3,9})\\k<mark>(?<day>\\d\\d?)',
].map((date) => new RegExp(`^${WEEKDAY}${date}${TIME}$`, 'i'));

/** Milliseconds since 1970 of an ISO 8601 date or time, or of one with slashes. NaN for anything else. */
function isoValue(text: string): number {
  return text.length > LONGEST_DATE
    ? Number.NaN
    : Number(parseMicroseconds(text.replaceAll('/', '-').replace(/UTC$/, 'Z'))) / 1000;
}

const twoDigits = (value: number): string => String(value).padStart(2, '0');

/** 0 where it is no month. */
const monthNumber = (month: string): number =>
  Number(month) || 1 + MONTHS.findIndex((name) => name.startsWith(month.toLowerCase()));

function isoTimeOf({ hour, rest, half, zone = '' }: Record<string, string | undefined>): string {
  if (hour === undefined) return '';
  const hours = half && Number(hour) <= 12 ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  return `T${twoDigits(hours)}${rest}${/^[-+]/.test(zone) ? zone : ''}`;
}

export function isoDate(text: string): WrittenDate | undefined {
  const value = isoValue(text);
  if (Number.isNaN(value)) return undefined;
  return { dayFirst: value, monthFirst: value, hasTime: text.length > 'yyyy-mm-dd'.length, shortYear: false };
}

/** `12/22/2020 1:05 PM`, `22.12.2020`, `22DEC2020`, `Dec 22, 2020` and the like, whether or not there is such a day. */
export function localDate(text: string): WrittenDate | undefined {
  if (text.length > LONGEST_DATE) return undefined;
  let parts: Record<string, string> | undefined;
  for (const spelling of SPELLINGS) parts ??= spelling.exec(text)?.groups;
  if (!parts) return undefined;
  const shortYear = parts.year.length === 2;
  const year = shortYear ? `${Number(parts.year) < CENTURY_PIVOT ? 20 : 19}${parts.year}` : parts.year;
  const time = isoTimeOf(parts);
  const on = (month: number, day: number): number => isoValue(`${year}-${twoDigits(month)}-${twoDigits(day)}${time}`);
  const hasTime = time !== '';
  if (parts.month === undefined) {
    const [first, second] = [Number(parts.first), Number(parts.second)];
    return { dayFirst: on(second, first), monthFirst: on(first, second), hasTime, shortYear };
  }
  const month = monthNumber(parts.month);
  if (month === 0) return undefined;
  const value = on(month, Number(parts.day));
  return { dayFirst: value, monthFirst: value, hasTime, shortYear };
}

/** Whether a time ends in its zone, and so is an instant. */
export const hasZone = (time: string): boolean =>
  /:\d\d[\d.]*\s?(?:[ap]m)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)$/i.test(time);

/** The one order in which this is a date, if there is just one. */
export function orderShown({ dayFirst, monthFirst }: WrittenDate): DateOrder | undefined {
  if (Number.isNaN(dayFirst) === Number.isNaN(monthFirst)) return undefined;
  return Number.isNaN(dayFirst) ? 'monthFirst' : 'dayFirst';
}

/** Milliseconds since 1970. NaN where there is no such day, or where the order matters and is not known. */
export function dateValue(date: WrittenDate, order?: DateOrder): number {
  if (order) return date[order];
  const shown = orderShown(date);
  return shown || date.dayFirst === date.monthFirst ? date[shown ?? 'dayFirst'] : Number.NaN;
}

/** Milliseconds since 1970 of a date or time that needs no other row to be understood. NaN for anything else. */
export function timeValue(text: string): number {
  const date = isoDate(text) ?? localDate(text);
  return date && !date.shortYear ? dateValue(date) : Number.NaN;
}
