import { splitKey } from '../design/key-bytes.js';
import { type Layout, MAX_SET_ROWS } from '../design/layout.js';
import { InputError } from '../errors.js';
import type { Address, Kernels } from '../kernels/kernels.js';
import type { DataCounts } from '../model/fitted.js';
import { bytesOf } from '../system/bytes-of.js';
import type { Workspace } from '../workspace/workspace.js';
import { type KernelSpace, withKernelSpace } from './kernel-space.js';
import { MISSING, type PartitionRows } from './partition-rows.js';

/** The rows that are kept, unit by unit, in the order of (hash, key). A matched set has its cases first. */
export interface Grouping {
  order: Int32Array;
  /** Where each unit starts in `order`, and the end. */
  starts: Int32Array;
  cases: Int32Array;
  dropped: DataCounts['dropped'];
}

/** What the kernels need for each row, besides its key. */
const ROW_BYTES = 48;
const FIXED_BYTES = 8192;

/** Where different keys share a hash, sorts their rows by key. */
function sortCollisions(
  kernels: Kernels,
  sorted: Int32Array,
  hashes: Float64Array,
  keys: Address,
  ends: Address,
): void {
  const next = (from: number): number =>
    kernels.firstCollision(sorted.byteOffset, from, sorted.length, hashes.byteOffset, keys, ends);
  for (let first = next(0), end = 0; first < sorted.length; first = next(end)) {
    for (end = first + 1; end < sorted.length && hashes[sorted[end]] === hashes[sorted[first]]; ) end++;
    sorted.subarray(first, end).sort((a, b) => kernels.compareKeys(keys, ends, a, b) || a - b);
  }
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
  if (layout.setRule && varies(rows.roles.get('weights'))) {
    refuse(`has different values in the weight column "${layout.roles.weights}". A weight belongs to the whole set`);
  }
  if (layout.setRule && varies(rows.roles.get('cluster'))) {
    refuse(`has different values in the cluster column "${layout.roles.cluster}". A set must lie in one cluster`);
  }
  if (varies(rows.roles.get('fold'))) {
    refuse(`has different values in the fold column "${layout.roles.fold}". A set must be held out whole`);
  }
}

function checkSets(sorted: Int32Array, bounds: Int32Array, rows: PartitionRows, layout: Layout): void {
  const { weights, cluster, fold } = layout.roles;
  if (sorted.length <= MAX_SET_ROWS && (weights ?? cluster ?? fold) === undefined) return;
  for (let set = 1; set < bounds.length; set++) checkSet(sorted, bounds[set - 1], bounds[set], rows, layout);
}

function countMissing({ unusable }: PartitionRows): number {
  let count = 0;
  for (let row = unusable.indexOf(MISSING); row >= 0; row = unusable.indexOf(MISSING, row + 1)) count++;
  return count;
}

function groupIn({ arena, stack }: KernelSpace, rows: PartitionRows, layout: Layout): Grouping {
  const { kernels } = arena;
  const place = (values: Float64Array | Uint8Array): Address => {
    const address = stack.take(values.byteLength);
    arena.bytes.set(bytesOf(values), address);
    return address;
  };
  const { count } = rows;
  const hashes = arena.doublesAt(place(rows.hashes), count);
  const [list, order, bounds, cases] = [0, 1, 2, 3].map(() => stack.ints(count + 257));
  const usable = kernels.sortByHash(hashes.byteOffset, place(rows.unusable), count, list.byteOffset, order.byteOffset);
  const sorted = list.subarray(0, usable);
  const sets = layout.unit === 'set' ? rows.keys : undefined;
  const [keys, ends] = sets ? [place(sets.bytes), place(sets.ends)] : [0, 0];
  if (sets) sortCollisions(kernels, sorted, hashes, keys, ends);
  const found = kernels.findUnits(sorted.byteOffset, usable, keys, ends, bounds.byteOffset);
  if (sets) checkSets(sorted, bounds.subarray(0, found + 1), rows, layout);

  const outcome = place(rows.roles.get('outcome') as Float64Array);
  const lacking = stack.ints(2).fill(0);
  const units = kernels.orderUnits(
    sorted.byteOffset,
    bounds.byteOffset,
    found,
    outcome,
    layout.setRule !== undefined,
    layout.setRule?.casesAreControls === true,
    order.byteOffset,
    cases.byteOffset,
    lacking.byteOffset,
  );
  return {
    order: order.slice(0, bounds[units]),
    starts: bounds.slice(0, units + 1),
    cases: cases.slice(0, units),
    dropped: {
      rowsMissing: countMissing(rows),
      setsWithoutCase: lacking[0],
      setsWithoutControl: lacking[1],
      rowsInDroppedSets: usable - bounds[units],
    },
  };
}

export function groupRows(workspace: Workspace, rows: PartitionRows, layout: Layout): Grouping {
  const bytes = FIXED_BYTES + ROW_BYTES * rows.count + (rows.keys?.bytes.length ?? 0);
  return withKernelSpace(workspace, bytes, (space) => groupIn(space, rows, layout));
}
