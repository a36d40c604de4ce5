import { wordView } from '../scratch.js';
import { copyShort, repeatBytes, SHORT_BYTES } from './copy.js';

/** The tag of a 64-byte copy with a two-byte distance. */
const LONGEST_COPY = (63 << 2) | 2;

/** Decodes a raw Snappy block into a buffer that is reused. False unless it is valid and fills `output` exactly. */
export function decodeSnappy(input: Uint8Array, output: Uint8Array): boolean {
  const view = wordView(input);
  const target = wordView(output);
  const inputLength = input.length | 0;
  const outputLength = output.length | 0;
  let at = 0;
  let written = 0;
  // The block starts with its length, which the page header has already given.
  while (at < inputLength && input[at++] > 127);
  while (at < inputLength) {
    const tag = input[at++];
    const kind = tag & 3;
    const word = view.getInt32(at, true);
    let length = (tag >> 2) + 1;
    if (kind === 0) {
      if (length > 60) {
        at += length - 60;
        length = (length === 64 ? word : word & ((1 << (8 * (length - 60))) - 1)) + 1;
      }
      if (length <= 0 || length > inputLength - at || length > outputLength - written) return false;
      if (length <= 2 * SHORT_BYTES) copyShort(view, at, target, written, length);
      else output.set(input.subarray(at, at + length), written);
      at += length;
    } else {
      const distance = kind === 1 ? ((tag >> 5) << 8) | (word & 0xff) : kind === 2 ? word & 0xffff : word;
      at += kind === 3 ? 4 : kind;
      if (kind === 1) length = ((tag >> 2) & 7) + 4;
      // A long run, such as the zeros of a flag, comes as many copies from one distance: make them one.
      const again = LONGEST_COPY | (distance << 8);
      for (; tag === LONGEST_COPY && at < inputLength && (view.getInt32(at, true) & 0xffffff) === again; at += 3) {
        length += 64;
      }
      if (distance <= 0 || distance > written || length > outputLength - written) return false;
      if (length <= SHORT_BYTES && distance >= 4) copyShort(target, written - distance, target, written, length);
      else repeatBytes(output, distance, written, length);
    }
    written += length;
  }
  return at === inputLength && written === outputLength;
}
