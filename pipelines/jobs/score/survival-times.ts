import * as z from 'zod/mini';
import { timeValue } from '../../../connectors/text/dates.js';
import { InputError } from '../../../src/errors.js';
import { MILLISECONDS_IN, type Unit } from '../../../src/prediction/new-data.js';
import { brief } from '../../../src/system/printable.js';
import { someOf } from '../../../src/system/some-of.js';
import { type Kind, numbers } from '../../runtime/options/option-kinds.js';

/** A number on the scale of the model's time column, or a date in ISO 8601. */
export type Time = number | string;

function asTime(value: unknown): unknown {
  if (value instanceof Date) return value.toJSON()?.replace('T00:00:00.000Z', '');
  if (typeof value !== 'string') return value;
  return z.safeParse(numbers().schema, value).data?.[0] ?? value.trim();
}

const listOf = (value: unknown): unknown[] => (typeof value === 'string' ? value.split(',') : [value].flat());

export const timesKind: Kind<Time[], Time | Date | readonly (Time | Date)[]> = {
  schema: z.pipe(
    z.pipe(
      z.any().check(z.meta({ type: ['number', 'string', 'array'], items: { type: ['number', 'string'] } })),
      z.transform((value: unknown) => listOf(value).map(asTime)),
    ),
    z
      .array(z.union([z.number(), z.string().check(z.refine((text) => !Number.isNaN(timeValue(text))))]))
      .check(z.minLength(1)) as z.ZodMiniType<Time[], unknown[]>,
  ),
  expects: 'one or more numbers, or dates such as 2016-01-31, separated by commas',
  placeholder: 'TIMES',
  repeats: 'joined',
};

/** On the scale of the model's times. `unit` is theirs, where they were dates or timestamps. */
export function timeAsNumber(time: Time, unit: Unit): number {
  if (typeof time === 'number') return time;
  if (unit) return timeValue(time) / MILLISECONDS_IN[unit];
  throw new InputError(`--times has the date ${time}, but the model's times are plain numbers. Give a number.`);
}

/** For times that lie far outside those of the events, such as days for a model of years or of dates. */
export function distantTimeWarnings(times: readonly Time[], eventTimes: Float64Array, unit: Unit): string[] {
  const first = eventTimes.reduce((least, time) => Math.min(least, time), Infinity);
  const last = eventTimes.reduce((most, time) => Math.max(most, time), -Infinity);
  const span = last - first || Math.abs(last);
  const isDistant = (time: number): boolean =>
    time > last + span / 2 || time < first - span || (time > 0 && time < first / 100);
  const distant = times.filter((time) => isDistant(timeAsNumber(time, unit)));
  if (distant.length === 0) return [];
  const shown = (time: number): string =>
    unit ? new Date(time * MILLISECONDS_IN[unit]).toJSON()?.slice(0, 10) : brief(time);
  const advice =
    unit && distant.some((time) => typeof time === 'number')
      ? `The model's times are dates, so a number means ${unit} since 1970. Give dates, such as ${shown(last)}.`
      : 'Check the unit.';
  return [
    `--times ${someOf(distant.map(String))} is far outside the times of the model's events, from ${shown(first)} to ${shown(last)}. Survival is 1 before them and flat after them. ${advice}`,
  ];
}
