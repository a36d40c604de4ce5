import type { RecordBatch } from 'apache-arrow/fb/record-batch';
import { MB } from '../../src/system/byte-size.js';
import type { Cursor } from './cursor.js';
import type { Decompressor } from './decompress.js';
import { type IpcField, present } from './metadata.js';
import type { Spool } from './spool.js';
import { type ArrowBatch, type ArrowColumn, checkRange, Damage, MAX_BUFFER_BYTES, type Region, Type } from './types.js';

const NOT_COMPRESSED = -1;
const MAX_ROWS = 2 ** 31;

/** The body of one message, which starts at the cursor. */
export interface Body {
  cursor: Cursor;
  length: number;
  spool: Spool;
  decompressor: Decompressor;
}

function bufferLoader(
  batch: RecordBatch,
  { cursor, length: bodyLength, spool, decompressor }: Body,
): (index: number) => Promise<Region> {
  const bodyStart = cursor.position;
  const codec = batch.compression()?.codec();
  return async (index) => {
    checkRange(index, 1, batch.buffersLength());
    const buffer = present(batch.buffers(index));
    let length = Number(buffer.length());
    const first = spool.align();
    if (length === 0) return spool.region(first);
    checkRange(Number(buffer.offset()), length, bodyLength);
    if (bodyStart + Number(buffer.offset()) < cursor.position) throw new Damage('its buffers overlap');
    cursor.position = bodyStart + Number(buffer.offset());
    let size = NOT_COMPRESSED;
    if (codec !== undefined) {
      checkRange(0, 8, length);
      size = Number((await cursor.read(8)).readBigInt64LE());
      length -= 8;
    }
    if (codec === undefined || size === NOT_COMPRESSED) await cursor.pass(length, (piece) => spool.append(piece));
    else if (size < 0 || Math.max(size, length) > MAX_BUFFER_BYTES) {
      throw new Damage(`a compressed buffer declares ${size} bytes, and the limit is ${MAX_BUFFER_BYTES / MB} MB`);
    } else if (size > 0) spool.append(await decompressor.run(codec, length, size, (input) => cursor.fill(input)));
    return spool.region(first);
  };
}

/** Loads the columns at `positions` into the spool, and passes over the rest without decompressing them. */
export async function loadRecordBatch(
  batch: RecordBatch,
  body: Body,
  fields: readonly IpcField[],
  positions: readonly number[],
): Promise<ArrowBatch> {
  const rows = Number(batch.length());
  checkRange(0, rows, MAX_ROWS);
  const load = bufferLoader(batch, body);
  const wanted = new Set(positions);
  const columns = new Map<number, ArrowColumn>();
  let [node, buffer, view] = [0, 0, 0];
  body.spool.size = 0;
  for (const [position, { type, footprint }] of fields.entries()) {
    let count = footprint.buffers;
    for (let k = 0; k < footprint.views; k++) count += Number(present(batch.variadicBufferCounts(view++)));
    checkRange(buffer, count, batch.buffersLength());
    checkRange(node, footprint.nodes, batch.nodesLength());
    if (wanted.has(position)) {
      const counts = present(batch.nodes(node));
      if (Number(counts.length()) !== rows) throw new Damage('its columns differ in length');
      const validity = type.typeId !== Type.Null && counts.nullCount() !== 0n ? await load(buffer) : undefined;
      const buffers: Region[] = [];
      for (let k = 1; k < count; k++) buffers.push(await load(buffer + k));
      columns.set(position, { type, validity, bitOffset: 0, buffers });
    }
    node += footprint.nodes;
    buffer += count;
  }
  if (node !== batch.nodesLength() || buffer !== batch.buffersLength())
    throw new Damage('a record batch does not fit the schema');
  return { rows, columns: positions.map((position) => columns.get(position) as ArrowColumn) };
}
