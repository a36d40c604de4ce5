import { wordView } from '../scratch.js';
import { copyShort, repeatBytes, SHORT_BYTES } from './copy.js';

/**
 * Decodes an LZ4 block to `output` from `first` on, and may repeat what is before that. Both buffers are in a Scratch.
 * Returns where the output ends, or NaN where the block is not valid or does not fit.
 */
export function appendLz4Block(input: Uint8Array, output: Uint8Array, first: number): number {
  const view = wordView(input);
  const target = wordView(output);
  let at = 0;
  let written = first;
  const extended = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more && at < input.length; more = input[at++] === 255) length += input[at];
    return length;
  };
  while (at < input.length) {
    const token = input[at++];
    const literals = extended(token >> 4);
    if (literals > input.length - at || literals > output.length - written) return Number.NaN;
    if (literals <= 2 * SHORT_BYTES) copyShort(view, at, target, written, literals);
    else output.set(input.subarray(at, at + literals), written);
    at += literals;
    written += literals;
    if (at + 2 > input.length) break;
    const distance = input[at] | (input[at + 1] << 8);
    at += 2;
    const length = extended(token & 15) + 4;
    if (distance === 0 || distance > written || length > output.length - written) return Number.NaN;
    if (length <= SHORT_BYTES && distance >= 4) copyShort(target, written - distance, target, written, length);
    else repeatBytes(output, distance, written, length);
    written += length;
  }
  return at === input.length ? written : Number.NaN;
}

/** False unless the block is valid and fills `output` exactly. */
export const decodeLz4Block = (input: Uint8Array, output: Uint8Array): boolean =>
  appendLz4Block(input, output, 0) === output.length;

/** Hadoop puts the two sizes, big-endian, before each block. */
function decodeHadoopBlocks(input: Uint8Array, output: Uint8Array): boolean {
  const view = wordView(input);
  let [at, written] = [0, 0];
  while (at + 8 <= input.length) {
    const [writtenEnd, end] = [written + view.getUint32(at), at + 8 + view.getUint32(at + 4)];
    if (!decodeLz4Block(input.subarray(at + 8, end), output.subarray(written, writtenEnd))) return false;
    [at, written] = [end, writtenEnd];
  }
  return at === input.length && written === output.length;
}

/** Under the older LZ4 codec some writers framed their blocks, and some did not. */
export function decodeLegacyLz4(input: Uint8Array, output: Uint8Array): boolean {
  return decodeHadoopBlocks(input, output) || decodeLz4Block(input, output);
}
