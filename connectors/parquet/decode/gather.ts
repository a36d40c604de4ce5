import { badIndex } from './builder.js';
import { BITS_PER_LOAD, type Runs } from './hybrid.js';

// Looks dictionary indices up while they are unpacked. Each type has its own loops, since shared ones would box values.

/** A repeated value is worth a call to `fill` from this many on. */
const LONG_RUN = 32;

export function gatherDoubles(runs: Runs, dictionary: Float64Array, into: Float64Array, count: number): void {
  for (let first = 0, end = 0; first < count; first = end) {
    end = first + runs.take(count - first);
    if (runs.isPacked) unpackDoubles(runs, dictionary, into, first, end);
    else if (runs.value >>> 0 >= dictionary.length) throw badIndex();
    else if (end - first >= LONG_RUN) into.fill(dictionary[runs.value], first, end);
    else for (let k = first; k < end; k++) into[k] = dictionary[runs.value];
  }
}

function unpackDoubles(runs: Runs, dictionary: Float64Array, into: Float64Array, first: number, end: number): void {
  const { view, width } = runs;
  const mask = (1 << width) - 1;
  for (let k = first, { bit } = runs; k < end; k++, bit += width) {
    const index = width > BITS_PER_LOAD ? runs.packedAt(bit) : (view.getInt32(bit >>> 3, true) >> (bit & 7)) & mask;
    if (index >>> 0 >= dictionary.length) throw badIndex();
    into[k] = dictionary[index];
  }
}

const halvesOf = (values: BigInt64Array): Int32Array =>
  new Int32Array(values.buffer, values.byteOffset, 2 * values.length);

/** Copies by halves, so that no BigInt is made for a row. */
export function gatherIntegers(runs: Runs, dictionary: BigInt64Array, into: BigInt64Array, count: number): void {
  const [known, halves] = [halvesOf(dictionary), halvesOf(into)];
  for (let first = 0, end = 0; first < count; first = end) {
    end = first + runs.take(count - first);
    if (runs.isPacked) unpackPairs(runs, known, halves, first, end);
    else if (runs.value >>> 0 >= dictionary.length) throw badIndex();
    else if (end - first >= LONG_RUN) into.fill(dictionary[runs.value], first, end);
    else repeatPair(known[2 * runs.value], known[2 * runs.value + 1], halves, first, end);
  }
}

function repeatPair(low: number, high: number, into: Int32Array, first: number, end: number): void {
  for (let at = 2 * first; at < 2 * end; at += 2) {
    into[at] = low;
    into[at + 1] = high;
  }
}

function unpackPairs(runs: Runs, dictionary: Int32Array, into: Int32Array, first: number, end: number): void {
  const { view, width } = runs;
  const mask = (1 << width) - 1;
  const size = dictionary.length >> 1;
  for (let at = 2 * first, { bit } = runs; at < 2 * end; at += 2, bit += width) {
    const index = width > BITS_PER_LOAD ? runs.packedAt(bit) : (view.getInt32(bit >>> 3, true) >> (bit & 7)) & mask;
    if (index >>> 0 >= size) throw badIndex();
    into[at] = dictionary[index << 1];
    into[at + 1] = dictionary[(index << 1) + 1];
  }
}
