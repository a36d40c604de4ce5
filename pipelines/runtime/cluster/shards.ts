import { describeFamily } from '../../../src/families/registry.js';
import type { Block, StoreIndex } from '../../../src/store/manifest.js';

/** Enough blocks for a worker's threads to share. */
const SHARD_BLOCKS = 16;
/** Divides evenly among a few workers. */
const MIN_SHARDS = 12;
const MAX_SHARDS = 4096;

/** Shard k is `blocks` from `starts[k]` up to `starts[k + 1]`. Shards follow from the data alone. */
export interface Shards {
  blocks: Block[];
  starts: number[];
}

export function cutIntoShards({ blocks, layout }: StoreIndex): Shards {
  if (describeFamily(layout.family).riskSets) {
    const sorted = blocks.toSorted((a, b) => Number(a.strataGroup) - Number(b.strataGroup));
    const firsts = [...sorted.keys()].filter((k) => k === 0 || sorted[k].strataGroup !== sorted[k - 1].strataGroup);
    return { blocks: sorted, starts: [...firsts, sorted.length] };
  }
  const count = Math.min(blocks.length, MAX_SHARDS, Math.max(MIN_SHARDS, Math.floor(blocks.length / SHARD_BLOCKS)));
  return { blocks, starts: Array.from({ length: count + 1 }, (_, k) => Math.floor((k * blocks.length) / count)) };
}

/** Gives every worker an even share of the shards, and moves as few as that allows. With no worker, nothing moves. */
export function placeShards(
  owners: readonly (string | undefined)[],
  workers: readonly string[],
): (string | undefined)[] {
  if (workers.length === 0) return [...owners];
  const held = new Map(workers.map((worker) => [worker, 0]));
  for (const owner of owners) if (owner !== undefined && held.has(owner)) held.set(owner, Number(held.get(owner)) + 1);
  const busiestFirst = workers.toSorted((a, b) => Number(held.get(b)) - Number(held.get(a)));
  const share = Math.floor(owners.length / workers.length);
  const quota = new Map(busiestFirst.map((worker, k) => [worker, share + Number(k < owners.length % workers.length)]));
  const kept = owners.map((owner) => {
    const left = quota.get(owner ?? '');
    if (owner === undefined || !left) return undefined;
    quota.set(owner, left - 1);
    return owner;
  });
  const vacancies = [...quota].flatMap(([worker, left]) => new Array<string>(left).fill(worker)).reverse();
  return kept.map((owner) => owner ?? vacancies.pop());
}
