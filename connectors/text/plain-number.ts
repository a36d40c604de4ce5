const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const ZERO = 48;
const PLUS = 43;
const MINUS = 45;
const SPLITTER = 2 ** 27 + 1;

/** a·b − fl(a·b), exactly (Dekker, 1971). */
function productError(a: number, b: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  return aHigh * bHigh - a * b + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/** (head·scale + tail) / divisor, correctly rounded; NaN where twice the precision is too little to be sure of that. */
function longQuotient(head: number, scale: number, tail: number, divisor: number): number {
  const high = head * scale;
  const quotient = high / divisor;
  const remainder = high - quotient * divisor - productError(quotient, divisor) + (productError(head, scale) + tail);
  const correction = remainder / divisor;
  const doubt = quotient * 2 ** -80;
  const value = quotient + (correction + doubt);
  return value === quotient + (correction - doubt) ? value : Number.NaN;
}

/**
 * The double nearest to bytes such as `-12.5e3`, where `mark` is the decimal mark's byte; NaN for anything else.
 * The usual cases make no string: up to 15 digits and a power of ten up to 22 are both exact, so one division rounds
 * correctly (Clinger, 1990).
 */
export function plainNumber(bytes: Buffer, start: number, end: number, mark: number): number {
  if (start === end) return Number.NaN;
  let at = start;
  const sign = bytes[at] === MINUS ? -1 : 1;
  if (sign < 0 || bytes[at] === PLUS) at++;
  const first = at;
  let markAt = -1;
  let head = 0;
  let tail = 0;
  let tailDigits = 0;
  for (; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) {
      if (head < 1e14) head = head * 10 + digit;
      else {
        tail = tail * 10 + digit;
        tailDigits++;
      }
    } else if (bytes[at] === mark && markAt < 0) markAt = at;
    else break;
  }
  if (at - first <= (markAt < 0 ? 0 : 1)) return Number.NaN;
  let places = markAt < 0 ? 0 : at - markAt - 1;
  if (at < end) places -= exponent(bytes, at, end);
  if (Number.isNaN(places)) return Number.NaN;

  if (places >= 0 && places <= 22 && tailDigits <= 5) {
    const divisor = POWERS_OF_TEN[places];
    const value = tailDigits === 0 ? head / divisor : longQuotient(head, POWERS_OF_TEN[tailDigits], tail, divisor);
    if (!Number.isNaN(value)) return sign * value;
  }
  return Number(bytes.toString('latin1', start, end).replace(',', '.'));
}

function exponent(bytes: Buffer, start: number, end: number): number {
  if (bytes[start] !== 101 && bytes[start] !== 69) return Number.NaN;
  const signed = bytes[start + 1] === MINUS || bytes[start + 1] === PLUS;
  const first = start + (signed ? 2 : 1);
  let value = first < end ? 0 : Number.NaN;
  for (let at = first; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit < 0 || digit > 9) return Number.NaN;
    value = value * 10 + digit;
  }
  return bytes[start + 1] === MINUS ? -value : value;
}
