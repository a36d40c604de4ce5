/** A bijection on 32-bit integers in which every input bit reaches every output bit (MurmurHash3's finaliser). */
export function mix32(value: number): number {
  let mixed = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}

const ROUNDS = 8;

/**
 * A seeded shuffle of 0 … count − 1 in constant memory: a Feistel network on the next even power of two, applied again
 * until the result is in range. Folds and simulated studies follow from it, so it must never change.
 */
export class Shuffle {
  private readonly half: number;
  private readonly keys = new Int32Array(ROUNDS);

  constructor(
    private readonly count: number,
    seed: number,
  ) {
    this.half = 2 ** Math.max(2, Math.ceil(Math.log2(count) / 2));
    for (let round = 0; round < ROUNDS; round++) this.keys[round] = mix32(seed + Math.imul(round + 1, 0x9e3779b9));
  }

  positionOf(index: number): number {
    const { half, keys } = this;
    const mask = (half - 1) | 0;
    let left = (index / half) | 0;
    let right = index & mask;
    do {
      for (let round = 0; round < ROUNDS; round++) {
        const next = left ^ (mix32(right ^ keys[round]) & mask);
        left = right;
        right = next;
      }
    } while (left * half + right >= this.count);
    return left * half + right;
  }
}
