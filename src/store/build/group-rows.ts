import { splitKey } from '../../design/key-bytes.js';
import { type Layout, MAX_SET_ROWS } from '../../design/layout.js';
import { InputError } from '../../errors.js';
import type { DataCounts } from '../../prediction/fitted.js';
import { UNIT_KINDS } from '../manifest.js';
import { MAX_PARTITION_ROWS, MISSING, type PartitionRows } from './partition-rows.js';

/** The rows that are kept, unit by unit, in the order of (hash, key). A matched set has its cases first. */
export interface Grouping {
  order: Int32Array;
  /** Where each unit starts in `order`, and the end. */
  starts: Int32Array;
  cases: Int32Array;
  kinds: Int32Array;
  dropped: DataCounts['dropped'];
}

function compareKeys({ bytes, ends }: NonNullable<PartitionRows['keys']>, a: number, b: number): number {
  const lengthA = ends[a + 1] - ends[a];
  const lengthB = ends[b + 1] - ends[b];
  for (let k = 0; k < lengthA && k < lengthB; k++) {
    const difference = bytes[ends[a] + k] - bytes[ends[b] + k];
    if (difference !== 0) return difference;
  }
  return lengthA - lengthB;
}

/** The usable rows by hash, then in input order. */
function sortByHash({ count, hashes, unusable }: PartitionRows): Int32Array {
  const packed = new Float64Array(count);
  let usable = 0;
  for (let row = 0; row < count; row++) if (!unusable[row]) packed[usable++] = hashes[row] * MAX_PARTITION_ROWS + row;
  packed.subarray(0, usable).sort();
  const sorted = new Int32Array(usable);
  for (let k = 0; k < usable; k++) sorted[k] = packed[k] & (MAX_PARTITION_ROWS - 1);
  return sorted;
}

/** The end of the set that starts at `first`. Where different keys share a hash, sorts their rows by key. */
function endOfSet(sorted: Int32Array, first: number, { hashes, keys }: PartitionRows): number {
  if (!keys) throw new Error('Sets need keys.');
  let end = first + 1;
  let mixed = false;
  for (; end < sorted.length && hashes[sorted[end]] === hashes[sorted[first]]; end++) {
    mixed ||= compareKeys(keys, sorted[first], sorted[end]) !== 0;
  }
  if (!mixed) return end;
  sorted.subarray(first, end).sort((a, b) => compareKeys(keys, a, b) || a - b);
  end = first + 1;
  while (compareKeys(keys, sorted[first], sorted[end]) === 0) end++;
  return end;
}

function checkSet(sorted: Int32Array, first: number, end: number, rows: PartitionRows, layout: Layout): void {
  const refuse = (fault: string): never => {
    const { bytes, ends } = rows.keys as NonNullable<PartitionRows['keys']>;
    throw new InputError(
      `Set ${splitKey(bytes.subarray(ends[sorted[first]], ends[sorted[first] + 1])).join(', ')} ${fault}.`,
    );
  };
  const varies = (values: Float64Array | undefined): boolean => {
    if (values) for (let k = first + 1; k < end; k++) if (values[sorted[k]] !== values[sorted[first]]) return true;
    return false;
  };
  if (end - first > MAX_SET_ROWS) {
    refuse(`has ${end - first} rows, and the limit is ${MAX_SET_ROWS}. Check that --set names the right columns`);
  }
  if (layout.matched && varies(rows.roles.get('weights'))) {
    refuse(`has different values in the weight column "${layout.roles.weights}". A weight belongs to the whole set`);
  }
  if (layout.matched && varies(rows.roles.get('cluster'))) {
    refuse(`has different values in the cluster column "${layout.roles.cluster}". A set must lie in one cluster`);
  }
  if (varies(rows.roles.get('fold'))) {
    refuse(`has different values in the fold column "${layout.roles.fold}". A set must be held out whole`);
  }
}

function kindOfUnit({ matched, unit, outcome }: Layout, cases: number, firstOutcome: number): number {
  if (matched) return Math.min(cases - 1, UNIT_KINDS - 1);
  if (outcome.type === 'number') return 0;
  if (outcome.type !== 'label') return Number(cases > 0);
  return unit === 'row' ? firstOutcome % UNIT_KINDS : 0;
}

export function groupRows(rows: PartitionRows, layout: Layout): Grouping {
  const sorted = sortByHash(rows);
  const outcome = rows.roles.get('outcome') as Float64Array;
  const order = new Int32Array(sorted.length);
  const starts = new Int32Array(sorted.length + 1);
  const cases = new Int32Array(sorted.length);
  const kinds = new Int32Array(sorted.length);
  const dropped = { rowsMissing: 0, setsWithoutCase: 0, setsWithoutControl: 0, rowsInDroppedSets: 0 };
  for (let row = 0; row < rows.count; row++) if (rows.unusable[row] === MISSING) dropped.rowsMissing++;

  let units = 0;
  for (let first = 0, end = 0; first < sorted.length; first = end) {
    end = layout.unit === 'set' ? endOfSet(sorted, first, rows) : first + 1;
    if (end - first > 1) checkSet(sorted, first, end, rows, layout);
    let found = 0;
    for (let k = first; k < end; k++) if (outcome[sorted[k]] > 0.5) found++;
    if (layout.matched && (found === 0 || found === end - first)) {
      dropped[found === 0 ? 'setsWithoutCase' : 'setsWithoutControl']++;
      dropped.rowsInDroppedSets += end - first;
      continue;
    }
    let nextCase = starts[units];
    let nextControl = nextCase + found;
    for (let k = first; k < end; k++) order[outcome[sorted[k]] > 0.5 ? nextCase++ : nextControl++] = sorted[k];
    cases[units] = found;
    kinds[units] = kindOfUnit(layout, found, outcome[sorted[first]]);
    starts[++units] = nextControl;
  }
  return {
    order: order.subarray(0, starts[units]),
    starts: starts.subarray(0, units + 1),
    cases: cases.subarray(0, units),
    kinds: kinds.subarray(0, units),
    dropped,
  };
}
