import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { bytesOf } from '../../../src/system/bytes-of.js';
import { type Column, columnLength, type NumberArray } from '../../../src/table/column.js';
import { keyReader } from '../../../src/table/keys.js';
import type { Field } from '../../../src/table/source.js';
import { PHYSICAL } from '../format.js';
import { appendLevels, appendPage, type ChunkBuffer, rewind } from './page.js';
import { type ParquetField, physicalOf } from './schema.js';
import { asNumbers, integerReader, misfit } from './values.js';

const PAGE_ROWS = 131_072;

/** Encodes the rows from `start` that `present` has room for, marks those with a value, and returns their bytes. */
type Encode = (start: number, present: Uint8Array) => Uint8Array;

/** Turns columns into plain pages, in buffers that it reuses. */
export class ColumnEncoder {
  private readonly page = new ByteWriter();
  private readonly strings = new ByteWriter();
  private readonly present = new Uint8Array(PAGE_ROWS);
  private readonly doubles = new Float64Array(PAGE_ROWS);

  append(chunk: ChunkBuffer, column: Column, field: ParquetField): void {
    const rows = columnLength(column);
    const encode = this.encoderFor(column, field);
    for (let start = 0; start < rows; start += PAGE_ROWS) {
      const present = this.present.subarray(0, Math.min(PAGE_ROWS, rows - start)).fill(1);
      const values = encode(start, present);
      appendLevels(rewind(this.page), present.includes(0) ? present : present.length, 1);
      this.page.appendBytes(values);
      appendPage(chunk, this.page.getBytes(), present.length);
    }
  }

  private encoderFor(column: Column, field: ParquetField): Encode {
    const type = physicalOf(field);
    if (type === PHYSICAL.bytes) return this.textEncoder(keyReader(column));
    if (
      type === PHYSICAL.int64 &&
      field.kind === 'integer' &&
      column.type === 'integer' &&
      !column.missing?.includes(1)
    ) {
      return (start, { length }) => bytesOf(column.values.subarray(start, start + length));
    }
    if (type === PHYSICAL.int64) return this.int64Encoder(integerReader(column, field));
    if (type === PHYSICAL.boolean && column.type === 'sparse' && column.values.every((value) => value === 1)) {
      return this.flagEncoder(column.rows);
    }
    const values = asNumbers(column, field);
    return (start, present) => {
      const kept = this.keepPresent(values, start, present);
      if (type === PHYSICAL.double) return bytesOf(kept);
      return type === PHYSICAL.int32 ? narrowToInt32(kept, field) : packBooleans(kept, field);
    };
  }

  private keepPresent(values: NumberArray, start: number, present: Uint8Array): Float64Array {
    const { doubles } = this;
    let count = 0;
    for (let row = 0; row < present.length; row++) {
      const value = values[start + row];
      if (Number.isNaN(value)) present[row] = 0;
      else doubles[count++] = value;
    }
    return doubles.subarray(0, count);
  }

  private flagEncoder(ones: Uint32Array): Encode {
    let next = 0;
    return (start, { length }) => {
      const bytes = new Uint8Array(this.doubles.buffer, 0, Math.ceil(length / 8)).fill(0);
      for (; next < ones.length && ones[next] < start + length; next++)
        bytes[(ones[next] - start) >> 3] |= 1 << (ones[next] & 7);
      return bytes;
    };
  }

  private int64Encoder(read: (row: number) => bigint | null): Encode {
    const integers = new BigInt64Array(this.doubles.buffer);
    return (start, present) => {
      let count = 0;
      for (let row = 0; row < present.length; row++) {
        const value = read(start + row);
        if (value === null) present[row] = 0;
        else integers[count++] = value;
      }
      return new Uint8Array(integers.buffer, 0, 8 * count);
    };
  }

  private textEncoder(read: (row: number) => string | null): Encode {
    return (start, present) => {
      const strings = rewind(this.strings);
      let bytes = Buffer.from(strings.buffer);
      for (let row = 0; row < present.length; row++) {
        const text = read(start + row);
        if (text === null) {
          present[row] = 0;
          continue;
        }
        strings.ensure(4 + 3 * text.length);
        if (bytes.length < strings.buffer.byteLength) bytes = Buffer.from(strings.buffer);
        const length = writeUtf8(bytes, text, strings.index + 4);
        strings.appendUint32(length);
        strings.index += length;
      }
      return strings.getBytes();
    };
  }
}

/** Short ASCII is copied by hand, which spares a call into the runtime. */
function writeUtf8(bytes: Buffer, text: string, at: number): number {
  for (let k = 0; k < text.length; k++) {
    const unit = text.charCodeAt(k);
    if (unit > 127 || text.length > 64) return bytes.write(text, at);
    bytes[at + k] = unit;
  }
  return text.length;
}

/** Works in place: each output lands at or before its input. */
function narrowToInt32(values: Float64Array, field: Field): Uint8Array {
  const integers = new Int32Array(values.buffer);
  for (let k = 0; k < values.length; k++) {
    const value = values[k];
    if ((value | 0) !== value) throw misfit(field, value);
    integers[k] = value;
  }
  return new Uint8Array(values.buffer, 0, 4 * values.length);
}

/** Works in place: each output lands at or before its input. */
function packBooleans(values: Float64Array, field: Field): Uint8Array {
  const bytes = new Uint8Array(values.buffer, 0, Math.ceil(values.length / 8));
  for (let k = 0; k < values.length; k++) {
    const value = values[k];
    if (value !== 0 && value !== 1) throw misfit(field, value);
    bytes[k >> 3] = k & 7 ? bytes[k >> 3] | (value << (k & 7)) : value;
  }
  return bytes;
}
