import { BOUND_BYTES } from '../kernels/column-kinds.js';
import type { Address } from '../kernels/kernels.js';
import type { ColumnList, OpenBlock } from '../store/open-block.js';
import type { Pass } from './block-work.js';
import { SampleWeights } from './samples.js';

const CASE_ABOVE = 1;
const CONTROL_ABOVE = 2;

/** Which orders occur between a case and a control of one set. Most columns show both within a few sets. */
function ordersIn(block: OpenBlock, bound: Address, weights: Float64Array, setOfRow: Int32Array): number {
  const { ints, words, shorts, doubles } = block.arena;
  const [data, entries, values] = [words[bound / 4], ints[bound / 4 + 1], words[bound / 4 + 2]];
  const starts = block.setStarts / 4;
  const cases = block.setCases / 4;
  let orders = 0;
  let entry = 0;
  const listed = (): number => (entry < entries ? shorts[data / 2 + entry] : block.rows);
  const valueAt = (row: number): number => {
    if (entries < 0) return doubles[data / 8 + row];
    if (listed() !== row) return 0;
    entry++;
    return values ? doubles[values / 8 + entry - 1] : 1;
  };
  for (let set = 0; set < block.sets && orders !== CASE_ABOVE + CONTROL_ABOVE && entry !== entries; set++) {
    if (entries >= 0) set = setOfRow[listed()];
    const [start, end] = [ints[starts + set], ints[starts + set + 1]];
    let lowestCase = Infinity;
    let highestCase = -Infinity;
    for (let row = start; row < end; row++) {
      const value = valueAt(row);
      if (row < start + ints[cases + set])
        [lowestCase, highestCase] = [Math.min(lowestCase, value), Math.max(highestCase, value)];
      else if (weights[row] > 0)
        orders |= (highestCase > value ? CASE_ABOVE : 0) | (value > lowestCase ? CONTROL_ABOVE : 0);
    }
  }
  return orders;
}

/** For each column: in how many blocks a case lies above a control of its set, and in how many below. */
export const separationPass: Pass<{ targets: ColumnList }> = {
  size: ({ targets }) => 2 * targets.columns.length,

  add(block, _family, { targets }, sums) {
    const weights = new SampleWeights(block).of(null);
    const starts = block.arena.intsAt(block.setStarts, block.sets + 1);
    const setOfRow = block.stack.ints(block.rows);
    for (let set = 0; set < block.sets; set++)
      for (let row = starts[set]; row < starts[set + 1]; row++) setOfRow[row] = set;
    block.panels(
      targets,
      true,
    )((table, first, count) => {
      for (let k = 0; k < count; k++) {
        const orders = ordersIn(block, table + k * BOUND_BYTES, weights, setOfRow);
        if (orders & CASE_ABOVE) sums[2 * (first + k)]++;
        if (orders & CONTROL_ABOVE) sums[2 * (first + k) + 1]++;
      }
    });
  },
};
