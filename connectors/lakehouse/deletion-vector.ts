import { gzipSync } from 'node:zlib';
import { RoaringBitmap32 } from 'roaring-wasm';
import { openBytes } from '../bytes/open-bytes.js';
import { damaged } from './storage.js';
import type { DeletionVector } from './table.js';
import { decodeZ85 } from './z85.js';

const PORTABLE_MAGIC = 1_681_511_377;
/** The layout of the first writers. The protocol's own example has it, with the header big-endian. */
const EARLY_MAGIC = 1_681_511_376;

/** A gzip stream ends with the CRC-32 and the length of its content. `zlib.crc32` needs Node 20.15. */
const crc32 = (bytes: Buffer): number => gzipSync(bytes, { level: 0 }).subarray(-8).readUInt32LE();

/** In a file, a vector lies between its length and its checksum. */
async function bytesOf(vector: DeletionVector, signal: AbortSignal | undefined): Promise<Buffer | undefined> {
  if ('z85' in vector) return decodeZ85(vector.z85)?.subarray(0, vector.bytes);
  const source = await openBytes(vector.location, { signal });
  try {
    if (vector.offset + vector.bytes + 8 > source.size) return undefined;
    const framed = Buffer.alloc(vector.bytes + 8);
    await source.read(framed, vector.offset);
    const bytes = framed.subarray(4, -4);
    const isIntact = framed.readUInt32BE() === bytes.length && framed.readUInt32BE(bytes.length + 4) === crc32(bytes);
    return isIntact ? bytes : undefined;
  } finally {
    await source.close();
  }
}

/** The bitmap of the first 2³² rows. Any further one shows as a wrong count. */
function firstBitmap(bytes: Buffer): RoaringBitmap32 | undefined {
  try {
    const isPortable = bytes.readUInt32LE() === PORTABLE_MAGIC && bytes.readUInt32LE(12) === 0;
    const isEarly = bytes.readUInt32LE() === EARLY_MAGIC || bytes.readUInt32BE() === EARLY_MAGIC;
    if (!isPortable && !isEarly) return undefined;
    return RoaringBitmap32.deserialize(bytes.subarray(isPortable ? 16 : 12), 'portable');
  } catch {
    return undefined;
  }
}

/** Calls `mark` with the number of each row that the vector deletes from `file`. */
export async function readDeletionVector(
  vector: DeletionVector,
  file: string,
  mark: (row: number) => void,
  signal: AbortSignal | undefined,
): Promise<void> {
  if (vector.rows === 0) return;
  const bytes = await bytesOf(vector, signal);
  const bitmap = bytes && firstBitmap(bytes);
  try {
    if (bitmap?.size !== vector.rows) {
      const place = 'location' in vector ? vector.location : `The deletion vector of ${file}`;
      throw damaged(place, 'it does not hold the deleted rows that the log describes');
    }
    for (const row of bitmap) mark(row);
  } finally {
    bitmap?.dispose();
  }
}
