import { mix32 } from '../system/random.js';

// Every draw is a function of its row and column, so rows can be made in any order, and made again.

const GOLDEN = 0x9e3779b9;

/** 32 random bits for a pair of keys, each of which is itself well mixed. */
export const randomBits = (first: number, second: number): number =>
  mix32(((mix32(first ^ second) | 0) + first) | 0) | 0;

/** The key of the `index`th member of a stream, such as the rows or the columns under one seed. */
export const keyOf = (stream: number, index: number): number => mix32(mix32(stream) + Math.imul(index + 1, GOLDEN)) | 0;

/** Strictly between 0 and 1. */
export const uniformOf = (bits: number): number => ((bits >>> 0) + 0.5) / 2 ** 32;

// Marsaglia and Tsang's ziggurat: 128 layers of equal area under the normal curve.
const LAYERS = 128;
const TAIL = 3.442619855899;
const LAYER_AREA = 9.91256303526217e-3;
const height = (x: number): number => Math.exp(-0.5 * x * x);

function layerWidths(): Float64Array {
  const widths = new Float64Array(LAYERS + 1);
  widths.set([LAYER_AREA / height(TAIL), TAIL]);
  for (let k = 2; k < LAYERS; k++)
    widths[k] = Math.sqrt(-2 * Math.log(LAYER_AREA / widths[k - 1] + height(widths[k - 1])));
  return widths;
}

const WIDTHS = layerWidths();

function slowPath(x: number, layer: number, bits: number): number {
  let count = 0;
  const uniform = (): number => uniformOf(keyOf(bits, count++));
  if (layer === 0) {
    for (;;) {
      const excess = -Math.log(uniform()) / TAIL;
      if (-2 * Math.log(uniform()) > excess * excess) return Math.sign(x) * (TAIL + excess);
    }
  }
  const [bottom, top] = [height(WIDTHS[layer]), height(WIDTHS[layer + 1])];
  return bottom + uniform() * (top - bottom) < height(x) ? x : normalOf(keyOf(bits, count));
}

/** A standard normal value from 32 random bits. */
export function normalOf(bits: number): number {
  const layer = bits & (LAYERS - 1);
  const x = ((bits >> 7) + 0.5) * 2 ** -24 * WIDTHS[layer];
  return Math.abs(x) < WIDTHS[layer + 1] ? x : slowPath(x, layer, bits);
}
