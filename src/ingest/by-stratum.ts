import { mix32 } from '../system/random.js';
import { type GroupingJob, maxBlocksFor } from './grouping-job.js';
import type { PartitionRows } from './partition-rows.js';

// Cox's sums add up only over whole strata. So for a cluster, strata are dealt into groups by their keys' hashes, and no
// block mixes two groups. A row stays in its partition and keeps its rank, and so its fold.

const MIN_GROUPS = 8;
const MAX_GROUPS = 64;

export function strataGroupsFor({ layout, partitionBits, columns }: GroupingJob): number {
  if (layout.roles.set.length === 0) return 1;
  const wanted = Math.min(MAX_GROUPS, Math.max(MIN_GROUPS, 2 ** partitionBits));
  return Math.min(wanted, maxBlocksFor(columns));
}

function groupOf(keys: PartitionRows['keys'], row: number, groups: number): number {
  let hash = 0;
  if (keys) for (let at = keys.ends[row]; at < keys.ends[row + 1]; at++) hash = mix32(hash + keys.bytes[at] + 1);
  return (hash >>> 0) % groups;
}

/** Sorts `order` and `ranks` by group, and adds the groups' starts to `cuts`. Returns the new cuts and each block's group. */
export function sortByStratum(
  { keys }: PartitionRows,
  order: Int32Array,
  ranks: Int32Array,
  cuts: readonly number[],
  groups: number,
): { cuts: number[]; groups: number[] } {
  const found = order.map((row) => groupOf(keys, row, groups));
  const next = new Int32Array(groups + 1);
  for (const group of found) next[group + 1]++;
  for (let group = 0; group < groups; group++) next[group + 1] += next[group];
  const merged = [...new Set([...cuts, ...next])].sort((a, b) => a - b);
  const [rows, oldRanks] = [order.slice(), ranks.slice()];
  found.forEach((group, k) => {
    order[next[group]] = rows[k];
    ranks[next[group]++] = oldRanks[k];
  });
  return { cuts: merged, groups: merged.slice(0, -1).map((first) => groupOf(keys, order[first], groups)) };
}
