import type { ColumnList } from '../store/open-block.js';
import type { Pass } from './block-work.js';
import { SampleWeights } from './samples.js';

export const BAND_SUMS = 5;

/** For each column: the rows beyond ± its limit; and of those within, the zeros, the others, Σx and Σx². */
export const bandPass: Pass<{ targets: ColumnList; limits: Float64Array }> = {
  size: ({ targets }) => BAND_SUMS * targets.columns.length,

  add(block, _family, { targets, limits }, sums) {
    const weights = new SampleWeights(block).of(null);
    const values = block.stack.doubles(block.stride);
    const panels = block.panels(targets, false);
    panels((table, first, count) => {
      for (let k = 0; k < count; k++) {
        block.arena.kernels.expandColumn(table, k, block.stride, values.byteOffset);
        const [at, limit] = [BAND_SUMS * (first + k), limits[first + k]];
        for (let row = 0; row < block.rows; row++) {
          const x = values[row];
          if (weights[row] === 0) continue;
          if (Math.abs(x) > limit) sums[at]++;
          else {
            sums[at + (x === 0 ? 1 : 2)]++;
            sums[at + 3] += x;
            sums[at + 4] += x * x;
          }
        }
      }
    });
  },
};
