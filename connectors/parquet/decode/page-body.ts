import { decompress } from '../codecs/decompress.js';
import { Damage, Unsupported } from '../fault.js';
import { CODEC, ENCODING, PAGE } from '../format.js';
import type { Scratch } from '../scratch.js';
import { loaded } from './page-code.js';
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

/** Divides bytes into a first part, whose length stands in front, and the rest. */
export function splitPrefixed(bytes: Uint8Array): [Uint8Array, Uint8Array] {
  const end = 4 + ((bytes[0] | (bytes[1] << 8) | (bytes[2] << 16) | (bytes[3] << 24)) >>> 0);
  if (end > bytes.length) throw new Damage('a page is cut off');
  return [bytes.subarray(4, end), bytes.subarray(end)];
}

/** Checks and decompresses the page that `bytes` starts with. Call `loadCodeFor` first. */
export function readPageBody(
  bytes: Uint8Array,
  header: PageHeader,
  codec: number,
  hasLevels: boolean,
  scratch: Scratch,
): PageBody {
  const { storedBytes, checksum } = header;
  const { zlib } = loaded;
  // Node has crc32 from 20.15.
  if (checksum !== undefined && zlib?.crc32 && zlib.crc32(bytes.subarray(0, storedBytes)) !== checksum)
    throw new Damage('a page does not match its checksum');
  const levelBytes = header.repetitionBytes + header.definitionBytes;
  let data = bytes.subarray(levelBytes, storedBytes);
  if (codec !== CODEC.none && (header.isCompressed || header.isMisflagged)) {
    const raw = scratch.bytes(header.rawBytes - levelBytes);
    // Writers leave an empty page uncompressed.
    if (raw.length > 0) decompress(codec, data, raw);
    data = raw;
  }
  if (!hasLevels) return { levels: undefined, data };
  if (header.type === PAGE.dataV2) return { levels: bytes.subarray(header.repetitionBytes, levelBytes), data };
  if (header.levelEncoding !== ENCODING.rle)
    throw new Unsupported('stores its nulls in the obsolete BIT_PACKED encoding');
  const [levels, rest] = splitPrefixed(data);
  return { levels, data: rest };
}
