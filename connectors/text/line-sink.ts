import { type Column, columnLength } from '../../src/table/column.js';
import type { Field, Sink } from '../../src/table/source.js';
import { createOutput } from '../bytes/create-output.js';
import { textReader } from './value-text.js';

/** How a text format writes rows. */
export interface LineFormat {
  start: string;
  end: string;
  /** `text` is null where the value is missing. */
  cell(text: string | null, column: number): string;
  /** `row` counts from the first write. */
  line(cells: readonly string[], row: number): string;
}

const FLUSH_LENGTH = 2 ** 17;

export const isJsonNumber = (text: string): boolean => /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i.test(text);

/** A sink of UTF-8 text, gzipped where the location ends in `.gz`. */
export async function createLineSink(location: string, fields: readonly Field[], format: LineFormat): Promise<Sink> {
  const zlib = /\.gz$/i.test(location) ? await import('node:zlib') : undefined;
  const output = await createOutput(location);
  let pending = format.start;
  let written = 0;

  function flush(): Promise<void> {
    const bytes = Buffer.from(pending);
    pending = '';
    // A gzip file may be a series of members.
    return output.write(zlib ? zlib.gzipSync(bytes) : bytes);
  }

  return {
    async write(columns: readonly Column[]): Promise<void> {
      const readers = fields.map((field, k) => textReader(columns[k], field));
      const rows = columns.length > 0 ? columnLength(columns[0]) : 0;
      const cells = fields.map(() => '');
      for (let row = 0; row < rows; row++) {
        for (let k = 0; k < cells.length; k++) cells[k] = format.cell(readers[k](row), k);
        pending += format.line(cells, written++);
        if (pending.length >= FLUSH_LENGTH || row === rows - 1) await flush();
      }
    },
    async finish(): Promise<void> {
      pending += format.end;
      await flush();
      await output.finish();
    },
    abort: (): Promise<void> => output.abort(),
  };
}
