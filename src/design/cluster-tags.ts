import { mix32 } from '../system/random.js';
import type { Column } from '../table/column.js';
import { KeyEncoder } from '../workspace/record-keys.js';

function hashWords(words: Int32Array, length: number, lane: number): number {
  const salt = Math.imul(lane + 1, 0x9e3779b9);
  let hash = mix32(salt);
  for (let k = 0; k < length; k++) hash = mix32(mix32(hash ^ words[k]) + salt);
  return hash;
}

/**
 * Writes one half of each row's 106-bit tag, which stands for its cluster, so that no list of clusters is ever kept.
 * Among two billion clusters, the chance that any two share a tag is below 1e-13. A half is above 0, or NaN for no value.
 */
export function writeClusterTags(column: Column, half: number, out: Float64Array): void {
  const key = new KeyEncoder([column]);
  for (let row = 0; row < out.length; row++) {
    const isBlank = column.type === 'text' && !column.levels[column.codes[row]]?.trim();
    const length = isBlank ? 0 : key.encode(row);
    const high = hashWords(key.words, length, 2 * half) >>> 11;
    out[row] = length === 0 ? Number.NaN : 1 + high * 2 ** 32 + hashWords(key.words, length, 2 * half + 1);
  }
}
