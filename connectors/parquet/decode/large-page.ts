import type { ByteWindow } from '../byte-window.js';
import { decodeSnappyElements, snappyPreambleBytes } from '../codecs/snappy.js';
import type { ColumnType } from '../footer/column-type.js';
import { CODEC, ENCODING, PAGE } from '../format.js';
import type { Scratch } from '../scratch.js';
import type { Page } from './page-body.js';

const LARGE_PAGE_BYTES = 2_000_000;
/** Snappy's usual compressors start afresh after this many bytes, although the format does not promise it. */
const FRAGMENT_BYTES = 65_536;
const MAX_STORED_FRAGMENT_BYTES = 80_000;

/** DuckDB makes one page of up to 100 MB of a whole row group's column. Decoding it for each split would be quadratic. */
export function isReadableInParts({ header }: Page, codec: number, { width }: ColumnType): boolean {
  const isPlain =
    header.type === PAGE.data && header.encoding === ENCODING.plain && header.levelEncoding === ENCODING.rle;
  const isSeekable = (codec === CODEC.none || codec === CODEC.snappy) && header.checksum === undefined;
  return header.rawBytes > LARGE_PAGE_BYTES && width > 0 && isPlain && isSeekable;
}

/**
 * Some of a page's decompressed bytes, or undefined where they can be had only from the whole.
 * `fragments` remembers where in the file each fragment so far starts.
 */
export async function readPagePart(
  window: ByteWindow,
  { header, start }: Page,
  codec: number,
  [from, length]: [number, number],
  fragments: number[],
  scratch: Scratch,
): Promise<Uint8Array | undefined> {
  const stored = async (position: number, most: number): Promise<Uint8Array> =>
    (await window.atLeast(position, most)).subarray(0, Math.min(most, start + header.storedBytes - position));
  if (from + length > (codec === CODEC.none ? header.storedBytes : header.rawBytes)) return undefined;
  if (codec === CODEC.none) return stored(start + from, length);
  if (fragments.length === 0) fragments.push(start + snappyPreambleBytes(await stored(start, 8)));
  const [first, end] = [Math.floor(from / FRAGMENT_BYTES), Math.ceil((from + length) / FRAGMENT_BYTES)];
  const raw = scratch.bytes(Math.max(1, end - first) * FRAGMENT_BYTES);
  for (let index = Math.min(first, fragments.length - 1); index < end; index++) {
    const at = Math.max(0, index - first) * FRAGMENT_BYTES;
    const output = raw.subarray(at, at + Math.min(FRAGMENT_BYTES, header.rawBytes - index * FRAGMENT_BYTES));
    const used = decodeSnappyElements(await stored(fragments[index], MAX_STORED_FRAGMENT_BYTES), 0, output);
    if (used < 0) return undefined;
    fragments[index + 1] = fragments[index] + used;
  }
  return raw.subarray(from % FRAGMENT_BYTES, (from % FRAGMENT_BYTES) + length);
}
