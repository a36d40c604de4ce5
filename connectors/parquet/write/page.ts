import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { writeRleBitPackedHybrid } from 'hyparquet-writer/src/encoding.js';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';
import { snappyCompressor } from 'hysnappy';
import { ENCODING, PAGE } from '../format.js';

const SAMPLE_BYTES = 2048;
/** A shorter page has nothing to gain. */
const LEAST_COMPRESSED_BYTES = 64;

const snappyCompress = snappyCompressor();

/** The pages of one column chunk, as they will stand in the file. */
export class ChunkBuffer {
  readonly bytes = new ByteWriter(64);
  values = 0;
  rawBytes = 0;

  clear(): void {
    rewind(this.bytes);
    this.values = 0;
    this.rawBytes = 0;
  }
}

export function rewind(writer: ByteWriter): ByteWriter {
  writer.index = 0;
  writer.offset = 0;
  return writer;
}

/** Appends levels with their length in front. A number stands for that many ones. */
export function appendLevels(page: ByteWriter, levels: Uint8Array | number, bitWidth: number): void {
  const start = page.index;
  page.appendUint32(0);
  if (typeof levels === 'number') {
    page.appendVarInt(levels * 2);
    page.appendUint8(1);
  } else writeRleBitPackedHybrid(page, levels, bitWidth);
  page.view.setUint32(start, page.index - start - 4, true);
}

/** Valid Snappy that is one literal: measured doubles do not compress, and trying costs most of the writing time. */
function literalPrefix(length: number): Uint8Array {
  const prefix = new ByteWriter(16);
  prefix.appendVarInt(length);
  prefix.appendUint8(63 << 2);
  prefix.appendUint32(length - 1);
  return prefix.getBytes();
}

/** Adds a version 1 data page of `values` plain values, whose levels and values are in `body`. */
export function appendPage(chunk: ChunkBuffer, body: Uint8Array, values: number): void {
  const sample = body.subarray(-SAMPLE_BYTES);
  const compresses = body.length >= LEAST_COMPRESSED_BYTES && snappyCompress(sample).length < 0.8 * sample.length;
  const parts = compresses ? [snappyCompress(body)] : [literalPrefix(body.length), body];
  const start = chunk.bytes.index;
  serializeTCompactProtocol(chunk.bytes, {
    field_1: PAGE.data,
    field_2: body.length,
    field_3: parts.reduce((sum, part) => sum + part.length, 0),
    field_5: { field_1: values, field_2: ENCODING.plain, field_3: ENCODING.rle, field_4: ENCODING.rle },
  });
  chunk.rawBytes += chunk.bytes.index - start + body.length;
  chunk.values += values;
  for (const part of parts) chunk.bytes.appendBytes(part);
}
