import { mix32 } from '../../src/system/random.js';

/** Seeded numbers in [0, 1). */
export function uniform(seed) {
  let draws = 0;
  return () => mix32(mix32(seed) + Math.imul(++draws, 0x9e3779b9)) / 2 ** 32;
}

export function shuffled(items, random) {
  const result = [...items];
  for (let k = result.length - 1; k > 0; k--) {
    const other = Math.floor(random() * (k + 1));
    [result[k], result[other]] = [result[other], result[k]];
  }
  return result;
}
