import type { ColumnList } from '../store/open-block.js';
import type { Pass } from './block-work.js';
import { SampleWeights } from './samples.js';

/** For each column: in how many blocks a case lies above a control of its set, and in how many below. */
export const separationPass: Pass<{ targets: ColumnList }> = {
  size: ({ targets }) => 2 * targets.columns.length,

  add(block, family, { targets }, sums) {
    const { arena, setStarts, setCases, sets } = block;
    const weights = new SampleWeights(block).of(null).byteOffset;
    const casesAreControls = family.setRule?.casesAreControls === true;
    const panels = block.panels(targets, true);
    panels((table, first, count) => {
      arena.kernels.countOrders(
        table,
        count,
        weights,
        setStarts,
        setCases,
        sets,
        casesAreControls,
        sums.byteOffset + 16 * first,
      );
    });
  },
};
