import type { Field, Sink } from '../../src/table/source.js';
import { createLineSink, isJsonNumber } from '../text/line-sink.js';

/** What JSON has no literal for, such as 007 or Infinity, is written as a string. */
function literal(text: string | null, { kind }: Field): string {
  if (text === null) return 'null';
  const bare =
    kind === 'boolean'
      ? text === 'true' || text === 'false'
      : (kind === 'number' || kind === 'integer') && isJsonNumber(text);
  return bare ? text : JSON.stringify(text);
}

/** Writes one object a line: JSON Lines, or with `array` the elements of one JSON array. */
export function createJsonSink(location: string, fields: readonly Field[], array: boolean): Promise<Sink> {
  const keys = fields.map(({ name }) => `${JSON.stringify(name)}:`);
  return createLineSink(location, fields, {
    start: array ? '[' : '',
    end: array ? '\n]\n' : '',
    cell: (text: string | null, column: number): string => keys[column] + literal(text, fields[column]),
    line: (cells: readonly string[], row: number): string =>
      array ? `${row > 0 ? ',' : ''}\n{${cells.join(',')}}` : `{${cells.join(',')}}\n`,
  });
}
