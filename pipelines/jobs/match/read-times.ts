import { isNumeric, parseValue } from '../../../connectors/where/value.js';
import { InputError } from '../../../src/errors.js';
import { DAY } from '../../../src/matching/cohort.js';
import { denseValues, type NumberArray } from '../../../src/table/column.js';
import type { Batch, Field } from '../../../src/table/source.js';

/** Whether times are dates and timestamps or plain numbers, and the column that shows it. */
export interface Clock {
  calendar: boolean;
  shownBy: string;
}

/** Text is read as the first typed column is, and as dates where there is none. */
export function clockOf(...fields: Field[]): Clock {
  const { name, kind } = fields.find((field) => field.kind !== 'text') ?? fields[0];
  return { calendar: !isNumeric(kind), shownBy: name };
}

/** A length of time as the user gave it, in the units in which times are held. */
export const lengthOn = ({ calendar }: Clock, length: number): number => (calendar ? Math.round(length * DAY) : length);

/** A column of times as it was read, with NaN for a missing one. `timeAt` gives them in common units. */
export interface Times {
  values: NumberArray;
  /** Microseconds in one of its units, or 0 for plain numbers. */
  scale: number;
}

export const timeAt = ({ values, scale }: Times, row: number): number =>
  scale === 0 ? values[row] : Math.round(values[row] * scale);

function mixedError(batch: Batch, row: number, name: string, held: string, clock: Clock): InputError {
  const wanted = clock.calendar ? 'dates such as 2024-01-31' : 'numbers';
  const reason = clock.shownBy === name ? `it must hold ${wanted}` : `"${clock.shownBy}" holds ${wanted}`;
  return new InputError(
    `${batch.locate(row)}: column "${name}" holds ${held}, but ${reason}. Dates cannot be mixed with numbers.`,
  );
}

async function parseTimes(batch: Batch, name: string, clock: Clock): Promise<Float64Array> {
  const { codes, levels } = await batch.text(name);
  const kind = clock.calendar ? 'timestamp' : 'number';
  const parsed = levels.map((level) => (level.trim() === '' ? Number.NaN : parseValue(level.trim(), kind)));
  const values = new Float64Array(batch.rows);
  for (let row = 0; row < values.length; row++) {
    const value = codes[row] < 0 ? Number.NaN : parsed[codes[row]];
    if (value === undefined) throw mixedError(batch, row, name, `"${levels[codes[row]].slice(0, 40)}"`, clock);
    values[row] = Number(value);
  }
  return values;
}

/** Valid until the batch's next read. An empty column fits any clock, since a file cannot tell its type. */
export async function readTimes(batch: Batch, { name, kind }: Field, clock: Clock): Promise<Times> {
  if (kind === 'text') return { values: await parseTimes(batch, name, clock), scale: clock.calendar ? 1000 : 0 };
  const values = denseValues(await batch.numbers(name));
  const row = isNumeric(kind) === clock.calendar ? values.findIndex((value) => !Number.isNaN(value)) : -1;
  if (row >= 0) throw mixedError(batch, row, name, clock.calendar ? `the number ${values[row]}` : 'a date', clock);
  return { values, scale: kind === 'date' ? DAY : kind === 'timestamp' ? 1000 : 0 };
}

/** Every time of a column, in common units. */
export function copyTimes(times: Times, into: Float64Array): Float64Array {
  const { values, scale } = times;
  const copy = into.subarray(0, values.length);
  copy.set(values);
  if (scale > 0) for (let row = 0; row < copy.length; row++) copy[row] = Math.round(copy[row] * scale);
  return copy;
}
