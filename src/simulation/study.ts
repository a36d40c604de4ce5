import { checkpoint } from '../system/checkpoint.js';
import { Shuffle } from '../system/random.js';
import type { Column, SparseColumn } from '../table/column.js';
import { MAX_BATCH_ROWS } from '../table/source.js';
import { drawCases } from './draw-cases.js';
import { keyOf, normalOf, randomBits, uniformOf } from './draws.js';

export interface StudyDesign {
  sets: number;
  size: number;
  cases: number;
  features: number;
  /** The coefficients of the first features. The rest have none. */
  effects: readonly number[];
  seed: number;
  shuffle: boolean;
  /** The share of ones, for 0/1 features. Without it they are standard normal. */
  density?: number;
  /** Between each feature and the next. */
  correlation: number;
}

const BATCH_BYTES = 48_000_000;
const [ROWS, FEATURES, CASES] = [0, 1, 2];

function fillNormal(
  rowKeys: Int32Array,
  key: number,
  correlation: number,
  previous: Float64Array,
  values: Float64Array,
): void {
  const fresh = Math.sqrt(1 - correlation * correlation);
  for (let row = 0; row < rowKeys.length; row++) {
    values[row] = correlation * previous[row] + fresh * normalOf(randomBits(rowKeys[row], key));
  }
}

/** Turns one flag into the next. `bounds` are the chances of a 1 after a 0 and after a 1, out of 2³¹. */
function advanceFlags(rowKeys: Int32Array, key: number, bounds: Int32Array, flags: Float64Array): void {
  const [afterZero, afterOne] = bounds;
  for (let row = 0; row < rowKeys.length; row++) {
    flags[row] = randomBits(rowKeys[row], key) >>> 1 < (flags[row] === 0 ? afterZero : afterOne) ? 1 : 0;
  }
}

/** Writes one feature of some rows, given the feature before it. `previous` may be `values` itself, and is for flags. */
function fillFeature(
  design: StudyDesign,
  feature: number,
  rowKeys: Int32Array,
  previous: Float64Array,
  values: Float64Array,
): void {
  const { density } = design;
  const key = keyOf(keyOf(design.seed, FEATURES), feature);
  const correlation = feature === 0 ? 0 : design.correlation;
  if (density === undefined) {
    fillNormal(rowKeys, key, correlation, previous, values);
  } else {
    const chances = [(1 - correlation) * density, (1 - correlation) * density + correlation];
    advanceFlags(
      rowKeys,
      key,
      Int32Array.from(chances, (chance) => chance * (2 ** 31 - 1)),
      values,
    );
  }
}

/** One bit for each row, in set order. */
async function caseBits(design: StudyDesign, signal: AbortSignal | undefined): Promise<Uint8Array> {
  const { sets, size, seed } = design;
  const bits = new Uint8Array(Math.ceil((sets * size) / 8));
  const [chances, isCase] = [new Float64Array(size), new Uint8Array(size)];
  const [rowStream, caseStream] = [keyOf(seed, ROWS), keyOf(seed, CASES)];
  const setsAtOnce = Math.ceil(8192 / size);
  let [setKey, draws] = [0, 0];
  const uniform = (): number => uniformOf(randomBits(setKey, keyOf(caseStream, ~draws++)));
  for (let firstSet = 0; firstSet < sets; firstSet += setsAtOnce) {
    const count = Math.min(setsAtOnce, sets - firstSet);
    const rowKeys = new Int32Array(count * size).map((_, row) => keyOf(rowStream, firstSet * size + row));
    const [values, eta] = [new Float64Array(rowKeys.length), new Float64Array(rowKeys.length)];
    for (const [feature, effect] of design.effects.entries()) {
      fillFeature(design, feature, rowKeys, values, values);
      for (let row = 0; row < eta.length; row++) eta[row] += effect * values[row];
    }
    for (let set = 0; set < count; set++) {
      setKey = keyOf(caseStream, firstSet + set);
      draws = 0;
      drawCases(eta.subarray(set * size, (set + 1) * size), design.cases, uniform, chances, isCase);
      for (let k = 0, row = (firstSet + set) * size; k < size; k++, row++) bits[row >>> 3] |= isCase[k] << (row & 7);
    }
    await checkpoint(signal);
  }
  return bits;
}

function onesOf(values: Float64Array, spare: Uint32Array): SparseColumn {
  let count = 0;
  for (let row = 0; row < values.length; row++) if (values[row] !== 0) spare[count++] = row;
  return { type: 'sparse', length: values.length, rows: spare.slice(0, count), values: new Uint8Array(count).fill(1) };
}

/** Batches of the set's number from 1, the case mark and the features. Each is valid until the next. */
export async function* simulateStudy(design: StudyDesign, signal?: AbortSignal): AsyncIterable<Column[]> {
  const { size, features, density, seed } = design;
  const total = design.sets * size;
  const bits = await caseBits(design, signal);
  const rowBytes = features * (density === undefined ? 8 : 10 * density);
  const batchRows = Math.min(total, MAX_BATCH_ROWS, Math.ceil(BATCH_BYTES / rowBytes));
  const buffers = Array.from({ length: density === undefined ? features : 1 }, () => new Float64Array(batchRows));
  const spare = new Uint32Array(batchRows);
  const rowStream = keyOf(seed, ROWS);
  const shuffle = new Shuffle(total, seed);
  for (let first = 0; first < total; first += batchRows) {
    const rows = new Int32Array(Math.min(batchRows, total - first)).map((_, k) =>
      design.shuffle ? shuffle.positionOf(first + k) : first + k,
    );
    const rowKeys = rows.map((row) => keyOf(rowStream, row));
    const columns: Column[] = [
      { type: 'dense', values: rows.map((row) => Math.floor(row / size) + 1) },
      { type: 'dense', values: rows.map((row) => (bits[row >>> 3] >>> (row & 7)) & 1) },
    ];
    for (let feature = 0, previous = buffers[0]; feature < features; feature++) {
      const values = buffers[feature % buffers.length].subarray(0, rows.length);
      fillFeature(design, feature, rowKeys, previous, values);
      columns.push(density === undefined ? { type: 'dense', values } : onesOf(values, spare));
      previous = values;
      if (feature % 256 === 0) await checkpoint(signal);
    }
    yield columns;
  }
}
