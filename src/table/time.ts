import type { Column, IntegerColumn } from './column.js';

// Files count time in ticks of 10^−digits seconds. Columns count timestamps in milliseconds and durations in days.

export const ticksPerDay = (digits: number): number => 86_400 * 10 ** digits;

/** Below this many milliseconds from 1970, which is until 2109, a double holds every microsecond. */
export const EXACT_MILLISECONDS = 2 ** 42;

/** With no trailing zeros, so that 1.50 is the same key as the double 1.5. */
export function decimalText(unscaled: bigint, scale: number): string {
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  const fraction = digits.slice(-scale).replace(/0+$/, '');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}${fraction && '.'}${fraction}`;
}

/** The nearest double of a timestamp's milliseconds. */
export function millisecondsOf(ticks: bigint, digits: number): number {
  const rounded = Number(ticks);
  if (digits <= 3) return rounded * 10 ** (3 - digits);
  return Math.abs(rounded) < 2 ** 53 ? rounded / 10 ** (digits - 3) : Number(`${ticks}e-${digits - 3}`);
}

/** Timestamps as milliseconds: in doubles where those hold them all, and otherwise in decimal text. */
export function exactTimestamps({ values: ticks, missing }: IntegerColumn, digits: number): Column {
  const values = new Float64Array(ticks.length);
  const perMicrosecond = 10n ** BigInt(Math.max(0, digits - 6));
  let row = 0;
  for (; row < ticks.length; row++) {
    if (missing?.[row]) values[row] = Number.NaN;
    else {
      if (ticks[row] % perMicrosecond !== 0n) break;
      values[row] = millisecondsOf(ticks[row] / perMicrosecond, Math.min(digits, 6));
      if (Math.abs(values[row]) >= EXACT_MILLISECONDS) break;
    }
  }
  if (row === ticks.length) return { type: 'dense', values };
  const levels: string[] = [];
  const codes = new Int32Array(ticks.length).map((_, k) =>
    missing?.[k] ? -1 : levels.push(decimalText(ticks[k], digits - 3)) - 1,
  );
  return { type: 'text', codes, levels };
}

/** The ticks in milliseconds that `exactTimestamps` gave, or undefined for other text. A double holds microseconds. */
export function ticksOf(milliseconds: number | string, digits: 6 | 9): bigint | undefined {
  if (typeof milliseconds === 'number') {
    if (!Number.isFinite(milliseconds)) return undefined;
    const whole = Math.floor(milliseconds);
    const microseconds = BigInt(whole) * 1000n + BigInt(Math.round((milliseconds - whole) * 1000));
    return digits === 6 ? microseconds : microseconds * 1000n;
  }
  const match = /^(-?\d{1,22})(?:\.(\d{1,6}))?$/.exec(milliseconds);
  return match ? BigInt(match[1] + (match[2] ?? '').padEnd(6, '0').slice(0, digits - 3)) : undefined;
}

/** The calendar repeats after 400 years, which carries dates past the range of Date. */
const DAYS_IN_400_YEARS = 146_097;

export function isoDate(days: number): string {
  const cycles = Math.floor(days / DAYS_IN_400_YEARS);
  const text = new Date((days - cycles * DAYS_IN_400_YEARS) * ticksPerDay(3)).toISOString();
  const year = Number(text.slice(0, 4)) + 400 * cycles;
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  return sign + String(Math.abs(year)).padStart(sign ? 6 : 4, '0') + text.slice(4, 10);
}

/** As `toISOString` writes it, with more digits where they are not zeros. `digits` is 3, 6 or 9. */
export function isoTimestamp(ticks: bigint, digits: number): string {
  const second = 10n ** BigInt(digits);
  const day = 86_400n * second;
  const inDay = ((ticks % day) + day) % day;
  const clock = new Date(1000 * Number(inDay / second)).toISOString().slice(10, 20);
  const fraction = String(inDay % second).padStart(digits, '0');
  return `${isoDate(Number((ticks - inDay) / day))}${clock}${fraction.replace(/(?<=^(\d{3})+)(000)+$/, '')}Z`;
}
