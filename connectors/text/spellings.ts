/** How people and programs write numbers, gaps and truth. Every function takes trimmed text. */

export type DecimalMark = '.' | ',';

/** Listed case by case, since "Na" and "Nan" are words. */
const MISSING = new Set(['', ...'. NA na N/A n/a #N/A <NA> NULL Null null \\N NaN nan NAN NaT'.split(' ')]);

export const isMissing = (text: string): boolean => MISSING.has(text);

/** Stata's `.a` to `.z`, SAS's `.A` to `.Z` and `._`, and what SPSS leaves in a spreadsheet. */
export const isMissingCode = (text: string): boolean => /^(?:\.[a-zA-Z_]|#NULL!)$/.test(text);

/** For a message. */
export const quoted = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

/** 1, 0, or NaN where the text is neither true nor false. */
export function booleanValue(text: string): number {
  const word = text.length <= 5 ? text.toLowerCase() : '';
  return word === 'true' ? 1 : word === 'false' ? 0 : Number.NaN;
}

function numberPattern(mark: DecimalMark): RegExp {
  const separator = `[${mark === '.' ? ',' : '.'} '’\u00a0\u202f\u2009]`;
  // Groups of three, or the Indian 12,34,567.
  const grouped = `[1-9]\\d{0,2}(${separator})(?:(?:\\d{3}\\3)*|(?:\\d{2}\\3)+)\\d{3}`;
  return new RegExp(`^([-+−–]?)(${grouped}|\\d*)(?:[${mark}](\\d*))?(e[-+]?\\d+)?$`, 'i');
}

const NUMBER = { '.': numberPattern('.'), ',': numberPattern(',') };
const LONGEST_NUMBER = 1100;

/** A number as JavaScript reads it, digit for digit: `−1.234,50` gives `-1234.50`. Undefined for anything else. */
export function standardNumber(text: string, mark: DecimalMark): string | undefined {
  if (text.length > LONGEST_NUMBER) return undefined;
  const match = NUMBER[mark].exec(text);
  if (!match) return /^[-+−]?(inf|infinity|∞)$/i.test(text) ? `${/^[-−]/.test(text) ? '-' : ''}Infinity` : undefined;
  const [, sign, whole, separator, fraction, exponent = ''] = match;
  if (!whole && !fraction) return undefined;
  const digits = separator ? whole.replaceAll(separator, '') : whole;
  return `${sign && sign !== '+' ? '-' : sign}${digits}${fraction === undefined ? '' : `.${fraction}`}${exponent}`;
}

/**
 * pandas writes whole numbers as `7.0`, in a column that has gaps. Past 2⁵³ that shows a rounded double, and stays.
 * `7.00` is taken for 7 only in a column that is all `whole`, since 250.0 and 250.00 are two diagnoses.
 */
export function withoutZeroFraction(number: string, whole: boolean): string {
  const [, digits, zeros] = /^(-?\d+)\.(0+)$/.exec(number) ?? [];
  return digits && (zeros.length > 1 ? whole : Number.isSafeInteger(Number(digits))) ? digits : number;
}

/** Whether a column of numbers or booleans could give this cell as another text. */
export function mayBeRespelled(text: string): boolean {
  if (!Number.isNaN(booleanValue(text))) return text !== text.toLowerCase();
  return (['.', ','] as const).some((mark) => withoutZeroFraction(standardNumber(text, mark) ?? text, true) !== text);
}

export function isInt64(text: string): boolean {
  return /^(0|-?[1-9]\d{0,18})$/.test(text) && (text.length < 19 || BigInt.asIntN(64, BigInt(text)) === BigInt(text));
}

const FIGURE = "\\d[\\d.,'\\s]{0,30}";
const AMOUNT = new RegExp(
  `^(?:[-+−]?${FIGURE}[%\\p{Sc}]|[-+−(]?\\p{Sc}\\s?[-−]?${FIGURE}\\)?|\\(\\d[\\d,]{0,20}(?:\\.\\d+)?\\)|${FIGURE}-)$`,
  'u',
);

/** `12%`, `$1,200`, `(3.5)` or `3.5-`: a quantity, though not one that has a single reading. */
export const isAmount = (text: string): boolean => AMOUNT.test(text);
