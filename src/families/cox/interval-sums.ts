import type { ScratchAllocator } from '../../kernels/scratch-allocator.js';

const SHIFT = 4;
const BLOCK = 1 << SHIFT;

/**
 * Products with the matrix that says which row is at risk at which time, in linear time and with no subtraction. A
 * running total from which leaving rows are subtracted loses every digit once a large risk has passed through it.
 *
 * A row's run of times is the tail of one block, whole blocks, and the head of another. The whole blocks are two
 * entries of a disjoint sparse table: at level k, the parts on either side of a multiple of 2ᵏ.
 */
export class IntervalSums {
  private readonly blocks: number;
  private readonly levels: number;
  private readonly heads: Float64Array;
  private readonly tails: Float64Array;
  /** levels × blocks. Level 0 holds single blocks. */
  private readonly table: Float64Array;

  constructor(
    private readonly first: Int32Array,
    private readonly last: Int32Array,
    private readonly times: number,
    allocator: ScratchAllocator,
  ) {
    this.blocks = Math.ceil(times / BLOCK);
    this.levels = 32 - Math.clz32(this.blocks);
    this.heads = allocator.doubles(times);
    this.tails = allocator.doubles(times);
    this.table = allocator.doubles(this.levels * this.blocks);
  }

  /** byTime[t] = Σ byRow[i] over the rows at risk at t. A row in no risk set must hold 0. */
  sumOverRows(byRow: Float64Array, byTime: Float64Array): void {
    const { first, last, times, blocks, heads, tails, table } = this;
    for (const sums of [byTime, heads, tails, table]) sums.fill(0);
    for (let row = 0; row < first.length; row++) {
      const value = byRow[row];
      if (value === 0) continue;
      const low = (first[row] >> SHIFT) + 1;
      const high = (last[row] >> SHIFT) - 1;
      if (high < low - 1) {
        for (let time = first[row]; time <= last[row]; time++) byTime[time] += value;
        continue;
      }
      tails[first[row]] += value;
      heads[last[row]] += value;
      if (low === high) table[low] += value;
      else if (low < high) {
        const level = (31 - Math.clz32(low ^ high)) * blocks;
        table[level + low] += value;
        table[level + high] += value;
      }
    }
    for (let level = 1; level < this.levels; level++) {
      const at = level * blocks;
      const half = 1 << level;
      for (let middle = half; middle < blocks; middle += 2 * half) {
        for (let block = middle - half, sum = 0; block < middle; block++) {
          sum += table[at + block];
          table[block] += sum;
        }
        for (let block = Math.min(middle + half, blocks) - 1, sum = 0; block >= middle; block--) {
          sum += table[at + block];
          table[block] += sum;
        }
      }
    }
    for (let from = 0; from < times; from += BLOCK) {
      const to = Math.min(from + BLOCK, times);
      for (let time = from, sum = table[from >> SHIFT]; time < to; time++) {
        sum += tails[time];
        byTime[time] += sum;
      }
      for (let time = to - 1, sum = 0; time >= from; time--) {
        sum += heads[time];
        byTime[time] += sum;
      }
    }
  }

  /** byRow[i] += factor[i] · Σ byTime[t] over the times at which i is at risk. A row in no risk set needs factor 0. */
  addOverTimes(byTime: Float64Array, factor: Float64Array, byRow: Float64Array): void {
    const { first, last, blocks, heads, tails, table } = this;
    this.tabulate(byTime);
    for (let row = 0; row < first.length; row++) {
      if (factor[row] === 0) continue;
      const low = (first[row] >> SHIFT) + 1;
      const high = (last[row] >> SHIFT) - 1;
      let sum = 0;
      if (high < low - 1) for (let time = first[row]; time <= last[row]; time++) sum += byTime[time];
      else sum = tails[first[row]] + heads[last[row]];
      if (low === high) sum += table[low];
      else if (low < high) {
        const level = (31 - Math.clz32(low ^ high)) * blocks;
        sum += table[level + low] + table[level + high];
      }
      byRow[row] += factor[row] * sum;
    }
  }

  private tabulate(byTime: Float64Array): void {
    const { times, blocks, heads, tails, table } = this;
    for (let from = 0; from < times; from += BLOCK) {
      const to = Math.min(from + BLOCK, times);
      for (let time = from, sum = 0; time < to; time++) heads[time] = sum += byTime[time];
      for (let time = to - 1, sum = 0; time >= from; time--) tails[time] = sum += byTime[time];
      table[from >> SHIFT] = tails[from];
    }
    for (let level = 1; level < this.levels; level++) {
      const at = level * blocks;
      const half = 1 << level;
      for (let middle = half; middle < blocks; middle += 2 * half) {
        const end = Math.min(middle + half, blocks);
        for (let block = middle - 1, sum = 0; block >= middle - half; block--) table[at + block] = sum += table[block];
        for (let block = middle, sum = 0; block < end; block++) table[at + block] = sum += table[block];
      }
    }
  }
}
