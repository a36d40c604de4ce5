import { type Arena, FIRST_FREE_ADDRESS, newArena } from '../../src/kernels/arena.js';

// Kernels are quicker than JavaScript, but reach only an arena, so they work on copies of pages.

/** The copies are not worth making of few bytes, and would not fit of very many. */
const LEAST_BYTES = 2048;
const MOST_BYTES = 2 ** 22;
/** Kernels may go a little past the end of either side. */
const SLACK_BYTES = 128;

const INPUT = FIRST_FREE_ADDRESS;
const OUTPUT = INPUT + MOST_BYTES + SLACK_BYTES;

let arena: Arena | undefined;

/** Whether a kernel should be used where the longer of input and output has this length. */
export const suitsKernel = (bytes: number): boolean => bytes >= LEAST_BYTES && bytes <= MOST_BYTES;

/** Shared memory is copied a word at a time only where both sides are aligned alike. */
const alignedAs = (address: number, { byteOffset }: ArrayBufferView): number => address + (byteOffset & 7);

function arenaWith(input: Uint8Array): Arena {
  arena ??= newArena(OUTPUT + MOST_BYTES + SLACK_BYTES);
  arena.bytes.set(input, alignedAs(INPUT, input));
  return arena;
}

/** Returns where Snappy's elements end in `input` once they have filled `output`, or −1. */
export function snappyInKernel(input: Uint8Array, output: Uint8Array): number {
  const own = arenaWith(input);
  const used = own.kernels.decodeSnappy(
    alignedAs(INPUT, input),
    input.length,
    alignedAs(OUTPUT, output),
    output.length,
  );
  output.set(own.bytesAt(alignedAs(OUTPUT, output), output.length));
  return used;
}

/** Lists `firstRow` + k for each of `count` bits that differs from `zero`. Returns how many, or −1 if `rows` is too short. */
export function listBitsInKernel(
  bits: Uint8Array,
  count: number,
  zero: number,
  firstRow: number,
  rows: Int32Array,
): number {
  const own = arenaWith(bits);
  const at = alignedAs(OUTPUT, rows);
  const found = own.kernels.listBits(alignedAs(INPUT, bits), count, zero, firstRow, at, rows.length);
  if (found > 0) rows.set(own.intsAt(at, found));
  return found;
}
