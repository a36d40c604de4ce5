import type { TextReader } from '../text/encoding.js';

const PIECE_BYTES = 2 ** 15;

/** The bytes at the end of `bytes` that begin a UTF-8 character and do not finish it. */
function unfinished(bytes: Buffer): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back];
    if (byte < 0x80) return 0;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? back : 0;
  }
  return 0;
}

/** Text in pieces small enough that their tokens die young. */
export async function* textPieces(chunks: AsyncIterable<Uint8Array>, reader: TextReader): AsyncGenerator<string> {
  let held = Buffer.alloc(0);
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += PIECE_BYTES) {
      const bytes = Buffer.concat([held, chunk.subarray(start, start + PIECE_BYTES)]);
      const end = bytes.length - unfinished(bytes);
      held = bytes.subarray(end);
      yield reader.read(bytes, 0, end);
    }
  }
  yield reader.read(held, 0, held.length);
}
