import { InputError } from '../../src/errors.js';
import { MB } from '../../src/system/byte-size.js';
import type { Cells } from '../text/cells.js';
import { MAX_RECORD_BYTES } from '../text/limits.js';

const QUOTE = 34;
const BACKSLASH = 92;
const SPACE = 32;
const LF = 10;
const CR = 13;
const WORD_BYTES = 4;
const OPENING_BYTES = 24;
const READ_AHEAD = 2 ** 18;

/** A record that cannot be split, perhaps only because the delimiter was a wrong guess. */
export class CsvError extends InputError {}

export interface Dialect {
  delimiter: string;
  /** Any run of spaces is one delimiter. */
  aligned: boolean;
}

/**
 * Splits bytes into records as RFC 4180 does, with any line ending, and copies the wanted cells. It works on bytes,
 * since parsers that make a string of every cell are slower and leave much garbage.
 */
export class CsvScanner {
  /** The line on which the last record began. */
  line = 0;
  /** The last record's number of cells. */
  width = 0;
  /** Its cells up to the last one that is not blank. */
  filledWidth = 0;
  /** The bytes of all records so far. */
  scanned = 0;
  /** Once the input has ended: how its last record that is not blank begins. */
  lastOpening = '';

  private readonly delimiter: number;
  private readonly aligned: boolean;
  private lastStart = -1;
  private nextLine = 1;
  private window = Buffer.allocUnsafeSlow(2 * READ_AHEAD);
  private source = new DataView(this.window.buffer);
  private position = 0;
  private end = 0;
  private ended = false;
  private readonly chunks: AsyncIterator<Uint8Array>;
  private rest: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly name: string,
    chunks: AsyncIterable<Uint8Array>,
    { delimiter, aligned }: Dialect,
  ) {
    this.delimiter = delimiter.charCodeAt(0);
    this.aligned = aligned;
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  /** Whether the last record ran to the very end of the input, with no line break. */
  get unterminated(): boolean {
    return this.position > this.end;
  }

  /** Call when `scan` fails. False at the end of the input. */
  async refill(): Promise<boolean> {
    const { lastStart } = this;
    if (lastStart >= 0)
      this.lastOpening = this.window.toString('latin1', lastStart, Math.min(this.end, lastStart + OPENING_BYTES));
    this.lastStart = -1;
    if (this.ended) return false;
    const pending = this.end - this.position;
    this.checkLength(pending);
    // Doubling keeps the rescanning of a long record linear.
    const wanted = Math.min(Math.max(READ_AHEAD, 2 * pending), MAX_RECORD_BYTES + 2);
    const window =
      wanted + WORD_BYTES <= this.window.length ? this.window : Buffer.allocUnsafeSlow(wanted + WORD_BYTES);
    this.window.copy(window, 0, this.position, this.end);
    [this.window, this.position, this.end] = [window, 0, pending];
    this.source = new DataView(window.buffer);
    while (this.end < wanted && !this.ended) {
      if (this.rest.length === 0) {
        const next = await this.chunks.next();
        if (next.done) this.ended = true;
        else this.rest = next.value;
      }
      const taken = this.rest.subarray(0, wanted - this.end);
      window.set(taken, this.end);
      this.end += taken.length;
      this.rest = this.rest.subarray(taken.length);
    }
    // This stops the scan of a cell, so that no byte needs a bounds check.
    window[this.end] = LF;
    return true;
  }

  /**
   * Reads one record into the next row of `cells`, which the caller then counts or not. Cell k is kept where `keep[k]`
   * is 1. Marks the quoted cells, and the caller clears the marks. False where the window holds no whole record.
   * With `escapes`, a backslash keeps a quote from closing its cell. Between spaces it always does, since RFC 4180
   * would split `"5\" tall"` in two without failing.
   */
  scan(cells: Cells, keep: Uint8Array, escapes = this.delimiter === SPACE): boolean {
    const { window, source, end, delimiter, ended, aligned } = this;
    const skipsSpaces = delimiter !== SPACE || aligned;
    const delimiters = Math.imul(delimiter, 0x01010101);
    let at = this.position;
    if (at >= end) return false;
    let cell = cells.rows * cells.width;
    cells.reserve(cell, end - at + WORD_BYTES);
    const { bytes, view: target, offsets } = cells;
    let out = offsets[cell] | 0;
    let width = 0;
    let filledWidth = 0;
    let breaks = 0;
    let byte: number;
    do {
      const start = out;
      byte = window[at++];
      while (byte === SPACE && skipsSpaces) byte = window[at++];
      if (byte === QUOTE) {
        if (width < keep.length && keep[width] === 1) cells.quoted[cell] = 1;
        for (;;) {
          if (at >= end)
            return (
              ended && this.rescan(cells, keep, escapes, at, 0, 'a quote is never closed, so the file may be cut off')
            );
          byte = window[at++];
          if (byte === QUOTE) {
            byte = window[at++];
            if (byte !== QUOTE) break;
          } else if (byte === LF || (byte === CR && window[at] !== LF)) breaks++;
          else if (escapes && byte === BACKSLASH && window[at] === QUOTE) byte = window[at++];
          bytes[out++] = byte;
        }
        while (byte === SPACE && delimiter !== SPACE) byte = window[at++];
        if (byte !== delimiter && byte !== LF && byte !== CR)
          return this.rescan(cells, keep, escapes, at, breaks, 'text follows a closing quote');
      } else {
        // Four bytes at a time, while none of them is the delimiter or a control character.
        for (at--; ; at += 4, out += 4) {
          const word = source.getInt32(at, true);
          const others = word ^ delimiters;
          const stops = (((word - 0x0e0e0e0e) & ~word) | ((others - 0x01010101) & ~others)) & 0x80808080;
          target.setInt32(out, word, true);
          if (stops === 0) continue;
          const before = (31 - Math.clz32(stops & -stops)) >> 3;
          at += before;
          out += before;
          break;
        }
        for (byte = window[at++]; byte !== delimiter && byte !== LF && byte !== CR; byte = window[at++]) {
          bytes[out++] = byte;
        }
      }
      while (out > start && bytes[out - 1] <= SPACE && bytes[out - 1] >= 9) out--;
      if (out > start) filledWidth = width + 1;
      if (width < keep.length && keep[width] === 1) offsets[++cell] = out;
      else out = start;
      width++;
    } while (byte === delimiter);
    if (byte === CR && window[at] === LF) at++;
    if (at > end && !ended) return false;

    if (filledWidth > 0) this.lastStart = this.position;
    this.scanned += at - this.position;
    this.position = at;
    this.line = this.nextLine;
    this.nextLine += breaks + 1;
    this.width = aligned ? Math.max(1, filledWidth) : width;
    this.filledWidth = filledWidth;
    return true;
  }

  private checkLength(length: number): void {
    if (length <= MAX_RECORD_BYTES) return;
    throw new InputError(
      `${this.name}, line ${this.nextLine} is longer than the limit of ${MAX_RECORD_BYTES / MB} MB. Look for a quote that is never closed.`,
    );
  }

  /** R's write.table puts a backslash before a quote in a cell. A record is read so only where RFC 4180 fails, at `at`. */
  private rescan(
    cells: Cells,
    keep: Uint8Array,
    escapes: boolean,
    at: number,
    breaks: number,
    problem: string,
  ): boolean {
    if (!escapes && this.window.subarray(this.position, at).includes('\\"')) {
      cells.quoted.fill(0, cells.rows * cells.width, (cells.rows + 1) * cells.width);
      return this.scan(cells, keep, true);
    }
    const lines = breaks > 0 ? `lines ${this.nextLine} to ${this.nextLine + breaks}` : `line ${this.nextLine}`;
    throw new CsvError(`${this.name}, ${lines}: ${problem}. Inside a quoted cell, write a quote as "".`);
  }
}
