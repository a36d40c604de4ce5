/** A bijection on 32-bit integers in which every input bit reaches every output bit (MurmurHash3's finaliser). */
export function mix32(value: number): number {
  let mixed = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}

const ROUNDS = 8;

/**
 * Where `index` lands in a seeded shuffle of 0 … count − 1, in constant memory: a Feistel network on the next even
 * power of two, applied again until the result is in range.
 */
export function shuffledPosition(index: number, count: number, seed: number): number {
  const half = 2 ** Math.max(2, Math.ceil(Math.log2(count) / 2));
  let position = index;
  do {
    let left = Math.floor(position / half);
    let right = position % half;
    for (let round = 0; round < ROUNDS; round++) {
      const next = left ^ (mix32(right ^ mix32(seed + Math.imul(round + 1, 0x9e3779b9))) & (half - 1));
      left = right;
      right = next;
    }
    position = left * half + right;
  } while (position >= count);
  return position;
}
