/** pandas' `3 days 04:00:00` and `-1 days +23:00:00`, and Python's `1 day, 4:00:00`. */
const CLOCK = /^(-?\d{1,9}) days?(?:,? \+?(\d\d?):(\d\d):(\d\d(?:\.\d{1,9})?))?$/;
/** Python, DuckDB and PostgreSQL leave out the days where there are none. */
const HOURS = /^(\d{1,9}):(\d\d):(\d\d(?:\.\d{1,9})?)$/;
/** ISO 8601 with no months or years, whose lengths vary. It needs its time part, since P3D may be a code. */
const ISO = /^(-?)P(?:(-?\d{1,9})D)?T(?=\d)(?:(\d{1,12})H)?(?:(\d{1,12})M)?(?:(\d{1,15}(?:\.\d{1,9})?)S)?$/;

const DAY_SECONDS = 86_400;

const inDays = ([days, hours, minutes, seconds]: (string | undefined)[]): number =>
  (Number(days ?? 0) * DAY_SECONDS + Number(hours ?? 0) * 3600 + Number(minutes ?? 0) * 60 + Number(seconds ?? 0)) /
  DAY_SECONDS;

/** Such a text is a duration only among others that have days, since it may be a time of day. */
export const lacksDays = (text: string): boolean => HOURS.test(text);

/** The days that a trimmed text spells, or NaN. */
export function durationDays(text: string): number {
  const clock = CLOCK.exec(text);
  if (clock) return inDays(clock.slice(1));
  const hours = HOURS.exec(text);
  if (hours) return inDays([undefined, ...hours.slice(1)]);
  const iso = ISO.exec(text);
  return iso ? (iso[1] ? -1 : 1) * inDays(iso.slice(2)) : Number.NaN;
}
