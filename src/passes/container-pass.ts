import type { ColumnList } from '../store/open-block.js';
import type { Pass } from './block-work.js';

/** Only as many of a block's rows are looked at as have this many entries between them. */
const MAX_ENTRIES = 1_500_000;

/** The bits of the largest place in a list of columns. */
export const placeBits = (columns: number): number => 32 - Math.clz32(columns - 1);

/**
 * For each flag, the blocks' votes on which other flag contains it: their total weight, and the weight behind each bit of
 * the other's place in the list. Sums cannot hold a list of candidates, but a majority for each bit spells out the winner.
 */
export const containerPass: Pass<{ targets: ColumnList; shares: Float64Array }> = {
  size: ({ targets: { columns } }) => columns.length * (1 + placeBits(columns.length)),

  add(block, _family, { targets, shares }, sums) {
    const { stack, rows } = block;
    const { kernels } = block.arena;
    const columns = targets.columns.length;
    const panels = block.panels(targets, false);
    const spare = stack.take(2 * rows + 2);
    const starts = stack.ints(rows + 1).fill(0);
    panels((table, _first, count) => kernels.countRowFlags(table, count, rows, starts.byteOffset, spare));
    let limit = 0;
    for (; limit < rows && starts[limit] + starts[limit + 1] <= MAX_ENTRIES; limit++)
      starts[limit + 1] += starts[limit];
    const ends = stack.ints(rows + 1);
    ends.set(starts);
    const [lists, hits, evidences] = [starts[limit], columns, 2 * columns].map((length) => stack.take(4 * length));
    panels((table, first, count) =>
      kernels.listRowFlags(table, first, count, rows, limit, ends.byteOffset, lists, spare),
    );
    const bits = placeBits(columns);
    panels((table, first, count) =>
      kernels.voteForContainers(
        table,
        first,
        count,
        rows,
        limit,
        starts.byteOffset,
        lists,
        shares.byteOffset,
        hits,
        evidences,
        bits,
        sums.byteOffset,
        spare,
      ),
    );
  },
};
