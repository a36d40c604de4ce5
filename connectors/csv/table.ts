import { InputError } from '../../src/errors.js';
import { Cells, type CellTable } from '../text/cells.js';
import type { Warn } from '../text/concatenate.js';
import type { Content } from '../text/content.js';
import { asUtf8, TextReader } from '../text/encoding.js';
import { batchRows, sampleRows } from '../text/limits.js';
import type { TextOptions } from '../text/text-source.js';
import { findLayout, type Layout } from './layout.js';
import { CsvScanner } from './scanner.js';

const TOTAL = /^[\s",;|]*(?:grand )?totals?:?"? *[\t,;|]/i;

/** A scanner that has just read the header, whose cells go to `cells`. */
async function scanHeader(
  name: string,
  chunks: AsyncIterable<Uint8Array>,
  layout: Layout,
  cells: Cells,
): Promise<CsvScanner> {
  const scanner = new CsvScanner(name, chunks, layout);
  const keep = new Uint8Array(cells.width).fill(1);
  while (scanner.line < layout.headerLine && (scanner.scan(cells, keep) || (await scanner.refill())));
  return scanner;
}

/** Opens delimited text: CSV, TSV and their kin. */
export async function openCsvTable(raw: Content, options: TextOptions, warn: Warn): Promise<CellTable> {
  const { name, bytes } = await asUtf8(raw, options.encoding);
  const layout = await findLayout({ name, bytes }, options.delimiter);
  const reader = new TextReader(name, warn);
  const header = new Cells(layout.width, 1, reader);
  const sampler = await scanHeader(name, bytes.peek(), layout, header);
  const names = Array.from({ length: sampler.filledWidth }, (_, cell) => header.text(cell));
  const columns = layout.rowNames ? ['', ...names] : names;
  const locate = (line: number): string => `${name}, line ${line}`;
  if (layout.titled) warn(`${locate(layout.headerLine)} was taken as the header, and the lines above it were skipped.`);
  if (layout.rowNames)
    warn(`${name}: each row has one cell more than the header, so its first was taken as a row name, and left out.`);
  if (names.includes('')) warn(`${name}: column ${names.indexOf('') + 1} has no name, and was left out.`);

  function ragged(scanner: CsvScanner): InputError {
    const counts = `${locate(scanner.line)} has ${scanner.width} of the header's ${columns.length} cells`;
    if (scanner.width > columns.length) {
      return new InputError(
        `${locate(scanner.line)} has ${scanner.width} cells, but the header has ${columns.length}. Name every column, and quote any cell that holds ${JSON.stringify(layout.delimiter)}.`,
      );
    }
    if (scanner.unterminated) return new InputError(`${counts}, so the file seems cut off. Copy or export it again.`);
    return new InputError(`${counts}. Complete the line, or remove it if it is a note.`);
  }

  /** Fills `cells` from the start. False once the input has ended. */
  async function fill(scanner: CsvScanner, cells: Cells, keep: Uint8Array): Promise<boolean> {
    cells.quoted.fill(0);
    for (cells.rows = 0; !cells.full; ) {
      if (!scanner.scan(cells, keep)) {
        if (!(await scanner.refill())) return false;
      } else if (scanner.filledWidth > 0) {
        // An extra cell in one row, even an empty one, means that an unquoted delimiter has shifted the rest.
        const tooWide = scanner.filledWidth > layout.width || scanner.width > Math.max(layout.width, layout.rowWidth);
        if (scanner.width < columns.length || tooWide) throw ragged(scanner);
        cells.places[cells.rows++] = scanner.line;
      } else cells.quoted.fill(0, cells.rows * cells.width, (cells.rows + 1) * cells.width);
    }
    return true;
  }

  async function* read(positions: readonly number[]): AsyncGenerator<Cells> {
    const scanner = await scanHeader(name, bytes.drain(), layout, new Cells(0, 1));
    const cells = new Cells(positions.length, batchRows(positions.length), reader);
    const keep = new Uint8Array(columns.length);
    for (const position of positions) keep[position] = 1;
    for (let more = true; more; ) {
      more = await fill(scanner, cells, keep);
      if (cells.rows > 0) yield cells;
    }
    if (TOTAL.test(scanner.lastOpening))
      warn(`The last row of ${name} is called a total, and was read as data. If it sums the others, remove it.`);
  }

  // Bytes of a column that is never used do not deserve the warning about their encoding.
  const sample = new Cells(columns.length, sampleRows(columns.length), new TextReader(name, () => {}));
  await fill(sampler, sample, new Uint8Array(columns.length).fill(1));
  return { name, origin: 'delimited', columns, sample, delimiter: layout.delimiter, read, locate };
}
