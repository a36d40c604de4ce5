import { HEAP_ALLOCATOR, type ScratchAllocator } from '../../kernels/scratch-allocator.js';
import { firstAbove } from '../../system/binary-search.js';
import { groupRows, type Timeline } from './timeline.js';

/** The weight of the pairs in which the row with the event has the higher, the lower or the same η. */
export interface PairCounts {
  concordant: number;
  discordant: number;
  tied: number;
}

/** Weights by rank from 1, in a Fenwick tree. */
class RankWeights {
  constructor(private readonly tree: Float64Array) {}

  add(rank: number, weight: number): void {
    for (let node = rank; node < this.tree.length; node += node & -node) this.tree[node] += weight;
  }

  upTo(rank: number): number {
    let sum = 0;
    for (let node = rank; node > 0; node -= node & -node) sum += this.tree[node];
    return sum;
  }
}

export type PairCounter = (eta: Float64Array) => PairCounts;

/**
 * Compares each event with the rows of its stratum that are at risk then and have no event then, as survival's
 * concordance does. A pair weighs the product of its weights. O(n log n) for each η.
 */
export function pairCounter(
  { first, last, event, times }: Timeline,
  weight: Float64Array,
  allocator: ScratchAllocator = HEAP_ALLOCATOR,
): PairCounter {
  const counted = (row: number): boolean => weight[row] !== 0 && last[row] >= 0;
  const ending = groupRows(event.length, times.length, (row) => (counted(row) ? last[row] : -1), allocator);
  const starting = groupRows(event.length, times.length, (row) => (counted(row) ? first[row] : -1), allocator);
  const sorted = allocator.doubles(ending.rows.length);
  const tree = allocator.doubles(sorted.length + 1);
  const rank = allocator.ints(event.length);
  return (eta) => {
    for (let index = 0; index < sorted.length; index++) sorted[index] = eta[ending.rows[index]];
    sorted.sort();
    for (const row of ending.rows) rank[row] = firstAbove(sorted, eta[row]);
    const atRisk = new RankWeights(tree.fill(0));
    const counts = { concordant: 0, discordant: 0, tied: 0 };
    let present = 0;
    const move = (row: number, sign: number): void => {
      atRisk.add(rank[row], sign * weight[row]);
      present += sign;
    };
    for (let time = times.length - 1; time >= 0; time--) {
      const from = ending.starts[time];
      const to = ending.starts[time + 1];
      for (let index = from; index < to; index++) if (event[ending.rows[index]] === 0) move(ending.rows[index], 1);
      // With no row present, the tree holds only what rounding left behind.
      for (let index = from; index < to && present > 0; index++) {
        const row = ending.rows[index];
        if (event[row] === 0) continue;
        const below = atRisk.upTo(rank[row] - 1);
        const notAbove = atRisk.upTo(rank[row]);
        counts.concordant += weight[row] * below;
        counts.tied += weight[row] * (notAbove - below);
        counts.discordant += weight[row] * (atRisk.upTo(sorted.length) - notAbove);
      }
      for (let index = from; index < to; index++) if (event[ending.rows[index]] === 1) move(ending.rows[index], 1);
      for (let index = starting.starts[time]; index < starting.starts[time + 1]; index++)
        move(starting.rows[index], -1);
    }
    return counts;
  };
}
