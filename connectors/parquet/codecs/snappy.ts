import { snappyInKernel, suitsKernel } from '../page-kernels.js';
import { wordView } from '../scratch.js';
import { copyShort, repeatBytes, SHORT_BYTES } from './copy.js';

/** The tag of a 64-byte copy with a two-byte distance. */
const LONGEST_COPY = (63 << 2) | 2;
/** The tag of a literal with a two-byte length. */
const LONG_LITERAL = 61 << 2;

/**
 * Decodes elements from `start` until `output`, which has `done` bytes so far, is exactly full, and
 * returns where they end, or −1.
 * Doubles come as millions of pieces of up to 8 bytes. Those are copied whole and unchecked, into the slack if need be,
 * and `| 0` spares the checks for overflow: together that nearly halves the time.
 */
export function decodeSnappyElements(input: Uint8Array, start: number, output: Uint8Array, done: number = 0): number {
  if (done === 0 && suitsKernel(Math.max(input.length, output.length))) {
    const used = snappyInKernel(input.subarray(start), output);
    return used < 0 ? -1 : start + used;
  }
  const source = wordView(input);
  const target = wordView(output);
  const inputLength = input.length | 0;
  const outputLength = output.length | 0;
  let at = start | 0;
  let written = done | 0;
  while (at < inputLength && written < outputLength) {
    const word = source.getInt32(at, true);
    const kind = word & 3;
    let length = (((word >> 2) & 63) + 1) | 0;
    at = (at + 1) | 0;
    if (kind === 0) {
      if (length <= 8) {
        target.setInt32(written, source.getInt32(at, true), true);
        target.setInt32((written + 4) | 0, source.getInt32((at + 4) | 0, true), true);
      } else {
        const lengthBytes = Math.max(0, length - 60);
        if (lengthBytes > 0) length = ((source.getInt32(at, true) & (-1 >>> (32 - 8 * lengthBytes))) + 1) | 0;
        at = (at + lengthBytes) | 0;
        if (length <= 0 || length > inputLength - at || length > outputLength - written) return -1;
        if (length <= 2 * SHORT_BYTES) copyShort(source, at, target, written, length);
        else output.set(input.subarray(at, at + length), written);
      }
      at = (at + length) | 0;
    } else {
      let distance = (word >> 8) & 0xffff;
      if (kind === 1) {
        length = (((word >> 2) & 7) + 4) | 0;
        distance = ((word & 0xe0) << 3) | (distance & 0xff);
      } else if (kind === 3) {
        distance = source.getInt32(at, true);
        at = (at + 1) | 0;
      }
      at = (at + kind) | 0;
      if (distance <= 0 || distance > written) return -1;
      const from = (written - distance) | 0;
      if (length <= 8 && distance >= 4) {
        target.setInt32(written, target.getInt32(from, true), true);
        target.setInt32((written + 4) | 0, target.getInt32((from + 4) | 0, true), true);
      } else {
        // A long run, such as the zeros of a flag, comes as many copies from one distance: make them one.
        while ((word & 0xff) === LONGEST_COPY && at < inputLength && (source.getInt32(at, true) ^ word) << 8 === 0) {
          length += 64;
          at = (at + 3) | 0;
        }
        if (length > outputLength - written) return -1;
        if (length <= SHORT_BYTES && distance >= 4) copyShort(target, from, target, written, length);
        else repeatBytes(output, distance, written, length);
      }
    }
    written = (written + length) | 0;
  }
  return at <= inputLength && written === outputLength ? at : -1;
}

/** A block starts with its length, which the page header has already given. */
export function snappyPreambleBytes(input: Uint8Array): number {
  for (let at = 0; at < input.length; at++) if (input[at] < 128) return at + 1;
  return 0;
}

/** Decodes a raw Snappy block into a buffer that is reused. False unless it is valid and fills `output` exactly. */
export function decodeSnappy(input: Uint8Array, output: Uint8Array): boolean {
  let at = snappyPreambleBytes(input);
  let written = 0;
  // Bytes that did not compress are a few long literals, which need none of the set-up for elements.
  while (at < input.length && input[at] === LONG_LITERAL) {
    const length = (input[at + 1] | (input[at + 2] << 8)) + 1;
    at += 3 + length;
    if (at > input.length || written + length > output.length) return false;
    output.set(input.subarray(at - length, at), written);
    written += length;
  }
  return (written === output.length ? at : decodeSnappyElements(input, at, output, written)) === input.length;
}
