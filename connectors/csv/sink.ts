import type { Field, Sink } from '../../src/table/source.js';
import { createLineSink } from '../text/line-sink.js';
import { isMissing, isMissingCode } from '../text/spellings.js';

const FORMULA = /^(?:[\t\r]|\s*[-=+@－＝＋＠])/;
const SIGNED_NUMBER = /^[-+][\d.,]+(?:e[-+]?\d+)?$/i;
/** Every usual delimiter, since a spreadsheet may split on another than ours. */
const NEEDS_QUOTES = /[",;\t\r\n]|^\s|\s$/;

/** A leading apostrophe keeps a spreadsheet from running text as a formula, and quotes keep the word NA a word. */
function escaped(text: string): string {
  const inert = FORMULA.test(text) && !SIGNED_NUMBER.test(text) ? `'${text}` : text;
  const looksMissing = text !== '' && text.length <= 6 && (isMissing(text) || isMissingCode(text));
  return looksMissing || NEEDS_QUOTES.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** Writes CSV, or TSV with a tab as `delimiter`. A missing value is an empty cell. */
export function createCsvSink(location: string, fields: readonly Field[], delimiter = ','): Promise<Sink> {
  // A row whose only cell is empty must not be a blank line, which readers skip.
  const line = (cells: readonly string[]): string => `${cells.join(delimiter) || '""'}\n`;
  const cell = (text: string | null): string => (text === null ? '' : escaped(text));
  return createLineSink(location, fields, {
    start: line(fields.map(({ name }) => escaped(name))),
    end: '',
    cell,
    line,
  });
}
