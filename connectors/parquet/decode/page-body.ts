import type { ByteWindow } from '../byte-window.js';
import { decompress } from '../codecs/decompress.js';
import { Damage, Unsupported } from '../fault.js';
import { CODEC, ENCODING, PAGE } from '../format.js';
import { type Scratch, wordView } from '../scratch.js';
import type { PageHeader } from './page-header.js';

export interface Page {
  header: PageHeader;
  /** Where its bytes start in the file, just after the header. */
  start: number;
}

export interface PageBody {
  levels: Uint8Array | undefined;
  data: Uint8Array;
}

let zlib: Partial<typeof import('node:zlib')> | undefined;

async function verify(stored: Uint8Array, checksum: number): Promise<void> {
  zlib ??= await import('node:zlib');
  // Node has crc32 from 20.15.
  if (zlib.crc32 && zlib.crc32(stored) !== checksum) throw new Damage('a page does not match its checksum');
}

/** Divides bytes into a first part, whose length stands in front, and the rest. */
export function splitPrefixed(bytes: Uint8Array): [Uint8Array, Uint8Array] {
  const end = 4 + wordView(bytes).getUint32(0, true);
  if (end > bytes.length) throw new Damage('a page is cut off');
  return [bytes.subarray(4, end), bytes.subarray(end)];
}

/** Fetches, checks and decompresses a page. */
export async function readPageBody(
  window: ByteWindow,
  { header, start }: Page,
  codec: number,
  hasLevels: boolean,
  scratch: Scratch,
): Promise<PageBody> {
  const stored = (await window.atLeast(start, header.storedBytes)).subarray(0, header.storedBytes);
  if (header.checksum !== undefined) await verify(stored, header.checksum);
  const levelBytes = header.repetitionBytes + header.definitionBytes;
  let data = stored.subarray(levelBytes);
  if (codec !== CODEC.none && header.isCompressed) {
    const raw = scratch.bytes(header.rawBytes - levelBytes);
    await decompress(codec, data, raw);
    data = raw;
  }
  if (!hasLevels) return { levels: undefined, data };
  if (header.type === PAGE.dataV2) return { levels: stored.subarray(header.repetitionBytes, levelBytes), data };
  if (header.levelEncoding !== ENCODING.rle)
    throw new Unsupported('stores its nulls in the obsolete BIT_PACKED encoding');
  const [levels, rest] = splitPrefixed(data);
  return { levels, data: rest };
}
