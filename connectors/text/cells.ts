import { MB } from '../../src/system/byte-size.js';
import type { TextReader } from './encoding.js';

/** First bytes that UTF-8 never has. They mark the cells of row objects that are not text. */
const DOUBLE_TAG = 0xff;
const NESTED_TAG = 0xfe;
/** The tag and the value. */
const DOUBLE_BYTES = 9;

const USUAL_BYTES = 16 * MB;
const MOST_BYTES = 64 * MB;

/**
 * The cells of some rows, packed row after row in one reused buffer, so that reading makes no string for a number.
 * Cell `row * width + column` lies between `offsets[cell]` and `offsets[cell + 1]`.
 */
export class Cells {
  bytes = Buffer.allocUnsafeSlow(2 ** 16);
  readonly offsets: Uint32Array;
  /** By cell: 1 where it was in quotes, or was a string among other values. */
  readonly quoted: Uint8Array;
  /** Where each row is in its file, such as its line. */
  readonly places: Float64Array;
  rows = 0;
  view = new DataView(this.bytes.buffer);

  /** Without a `reader` the cells come from JavaScript values, and may be tagged. */
  constructor(
    readonly width: number,
    private readonly capacity: number,
    private readonly reader?: TextReader,
  ) {
    this.offsets = new Uint32Array(width * capacity + 1);
    this.quoted = new Uint8Array(width * capacity);
    this.places = new Float64Array(capacity);
  }

  /** Long cells end a batch early. */
  get full(): boolean {
    return (
      this.rows === this.capacity || this.offsets[this.rows * this.width] > (this.rows < 64 ? MOST_BYTES : USUAL_BYTES)
    );
  }

  /** Makes room for `length` bytes from the start of `cell`. */
  reserve(cell: number, length: number): void {
    const used = this.offsets[cell];
    if (used + length <= this.bytes.length) return;
    // Pages that are never written cost nothing, so one large step is cheaper than many doublings.
    const larger = Buffer.allocUnsafeSlow(Math.max(used + length, 2 * this.bytes.length, USUAL_BYTES + 2 * MB));
    this.bytes.copy(larger, 0, 0, used);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }

  putText(cell: number, text: string): void {
    this.reserve(cell, 3 * text.length);
    this.offsets[cell + 1] = this.offsets[cell] + (text ? this.bytes.write(text, this.offsets[cell]) : 0);
  }

  /** `spelling` is kept beside the value where it shows that an id may have lost digits. */
  putDouble(cell: number, value: number, spelling = ''): void {
    this.reserve(cell, DOUBLE_BYTES + spelling.length);
    this.bytes[this.offsets[cell]] = DOUBLE_TAG;
    this.view.setFloat64(this.offsets[cell] + 1, value, true);
    const end = this.offsets[cell] + DOUBLE_BYTES;
    this.offsets[cell + 1] = end + (spelling ? this.bytes.write(spelling, end, 'latin1') : 0);
  }

  putNested(cell: number): void {
    this.reserve(cell, 1);
    this.bytes[this.offsets[cell]] = NESTED_TAG;
    this.offsets[cell + 1] = this.offsets[cell] + 1;
  }

  isDouble(cell: number): boolean {
    return this.hasTag(cell, DOUBLE_TAG);
  }

  isNested(cell: number): boolean {
    return this.hasTag(cell, NESTED_TAG);
  }

  double(cell: number): number {
    return this.view.getFloat64(this.offsets[cell] + 1, true);
  }

  /** Trimmed. */
  text(cell: number): string {
    if (this.isDouble(cell)) return String(this.double(cell));
    const start = this.offsets[cell];
    const end = this.offsets[cell + 1];
    return (this.reader?.read(this.bytes, start, end) ?? this.bytes.toString('utf8', start, end)).trim();
  }

  /** Whether a double has its spelling beside it. */
  isSpelled(cell: number): boolean {
    return this.offsets[cell + 1] - this.offsets[cell] > DOUBLE_BYTES;
  }

  /** A double as it was written. One past 2⁵³ gets an exponent, so that its digits are not taken for exact ones. */
  spelling(cell: number): string {
    if (this.isSpelled(cell))
      return this.bytes.toString('latin1', this.offsets[cell] + DOUBLE_BYTES, this.offsets[cell + 1]);
    const value = this.double(cell);
    return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
  }

  private hasTag(cell: number, tag: number): boolean {
    return !this.reader && this.offsets[cell + 1] > this.offsets[cell] && this.bytes[this.offsets[cell]] === tag;
  }
}

/** One file or stream of untyped rows. */
export interface CellTable {
  name: string;
  origin: 'delimited' | 'json' | 'objects';
  /** An empty name marks a column that is left out. */
  columns: readonly string[];
  /** The first rows, with every column. Gone once `read` starts. */
  sample: Cells | undefined;
  /** Of a delimited file: a clue to its decimal mark. */
  delimiter?: string;
  /** Every row, with the columns at these rising positions. One `Cells` is filled again and again. */
  read(positions: readonly number[]): AsyncIterable<Cells>;
  locate(place: number): string;
}
