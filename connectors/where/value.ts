import type { FieldKind } from '../../src/table/source.js';

/** Dates are days and timestamps are milliseconds since 1970; booleans are 0 and 1. */
export type Value = number | bigint | string;

export const DAY_MS = 86_400_000;

export const isNumeric = (kind: FieldKind): boolean => kind === 'number' || kind === 'integer' || kind === 'boolean';

const NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const WHOLE_NUMBER = /^([-+]?\d{1,400})(\.0*)?$/;
const INSTANT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:\.(\d{1,9}))?)? ?(Z|[-+]\d\d(?::?\d\d)?)?)?$/;

/** Microseconds since 1970 of an ISO 8601 date or time. One with no zone is in UTC, never the machine's own. */
export function parseMicroseconds(text: string): bigint | undefined {
  const match = INSTANT.exec(text);
  if (!match) return undefined;
  const [, date, minutes = '00:00', seconds = ':00', fraction = '', zone = 'Z'] = match;
  const offset = zone === 'Z' ? zone : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  const milliseconds = Date.parse(`${date}T${minutes}${seconds}${offset}`);
  // Date.parse rolls 30 February over into March.
  if (Number.isNaN(milliseconds) || new Date(date).getUTCDate() !== Number(date.slice(8))) return undefined;
  return BigInt(milliseconds) * 1000n + BigInt(fraction.padEnd(6, '0').slice(0, 6));
}

/** A number where that is exact, so that equal integers are also identical. */
function compactInteger(value: bigint): number | bigint {
  const rounded = Number(value);
  return Number.isSafeInteger(rounded) ? rounded : value;
}

/** What `text` means in a column of this kind, or undefined where it means nothing. */
export function parseValue(text: string, kind: FieldKind): Value | undefined {
  if (kind === 'text') return text;
  if (kind === 'date' || kind === 'timestamp') {
    const microseconds = parseMicroseconds(text);
    return microseconds === undefined ? undefined : Number(microseconds) / (kind === 'date' ? 1000 * DAY_MS : 1000);
  }
  if (/^(true|false)$/i.test(text)) return Number(text.length === 4);
  const whole = kind === 'integer' ? WHOLE_NUMBER.exec(text) : null;
  if (whole) return compactInteger(BigInt(whole[1]));
  return NUMBER.test(text) ? Number(text) : undefined;
}

/** Surrogates stand for code points above all others. */
const codePointRank = (unit: number): number => (unit >= 0xd800 && unit < 0xe000 ? unit + 0x10000 : unit);

/** Negative, zero or positive. Text goes by code point, as UTF-8 bytes do; a bigint against a number is exact. */
export function compareValues(a: Value, b: Value): number {
  if (typeof a !== 'string' || typeof b !== 'string') return a < b ? -1 : a > b ? 1 : 0;
  for (let k = 0; k < a.length && k < b.length; k++) {
    if (a[k] !== b[k]) return codePointRank(a.charCodeAt(k)) - codePointRank(b.charCodeAt(k));
  }
  return a.length - b.length;
}

/** The index of the first of the sorted `values` that is not below `value`. */
export function lowerBound(values: readonly Value[], value: Value): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compareValues(values[middle], value) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
