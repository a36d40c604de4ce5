/** Coefficients in blocks. Block u has members[starts[u] … starts[u + 1] − 1], rising, and its square at offsets[u]. */
export interface BlockLayout {
  starts: Int32Array;
  members: Int32Array;
  offsets: Int32Array;
}

/** What one cheap pass tells of the Hessian. */
export interface BlockDiagonal {
  layout: BlockLayout;
  values: Float64Array;
  /**
   * The Hessian times a direction that raises all flags alike. A row with many codes has more of every code, which gives
   * the Hessian one eigenvalue many times the others, along about this direction.
   */
  common?: { direction: Float64Array; product: Float64Array };
}

/** Puts coefficients with the same label, from 0 up to `labelCount`, in one block. Without labels, each has its own. */
export function layOutBlocks(size: number, labels?: Int32Array, labelCount: number = 0): BlockLayout {
  const blockOfLabel = new Int32Array(labelCount).fill(-1);
  const blockOf = new Int32Array(size);
  const starts = new Int32Array(size + 1);
  let blocks = 0;
  for (let k = 0; k < size; k++) {
    if (labels && blockOfLabel[labels[k]] < 0) blockOfLabel[labels[k]] = blocks++;
    blockOf[k] = labels ? blockOfLabel[labels[k]] : blocks++;
    starts[blockOf[k] + 1]++;
  }
  const offsets = new Int32Array(blocks + 1);
  for (let block = 0; block < blocks; block++) {
    offsets[block + 1] = offsets[block] + starts[block + 1] ** 2;
    starts[block + 1] += starts[block];
  }
  const members = new Int32Array(size);
  const next = starts.slice(0, blocks);
  for (let k = 0; k < size; k++) members[next[blockOf[k]]++] = k;
  return { starts: starts.slice(0, blocks + 1), members, offsets };
}

/** Visits every entry of every block: its row, its column and its place among the values. */
export function eachEntry(
  { starts, members }: BlockLayout,
  visit: (row: number, column: number, at: number) => void,
): void {
  for (let block = 0, at = 0; block + 1 < starts.length; block++)
    for (let a = starts[block]; a < starts[block + 1]; a++)
      for (let b = starts[block]; b < starts[block + 1]; b++) visit(members[a], members[b], at++);
}

export function diagonalOf({ layout, values }: BlockDiagonal): Float64Array {
  const diagonal = new Float64Array(layout.members.length);
  eachEntry(layout, (row, column, at) => {
    if (row === column) diagonal[row] = values[at];
  });
  return diagonal;
}

/** The part on some coefficients, each times its scale. `places` are theirs in `whole`, whose blocks hold those of `layout`. */
export function restrictBlocks(
  whole: BlockDiagonal,
  layout: BlockLayout,
  places: Int32Array,
  scales: Float64Array,
): BlockDiagonal {
  const { starts, members, offsets } = whole.layout;
  const [rowStarts, ranks] = [new Int32Array(members.length), new Int32Array(members.length)];
  for (let block = 0; block + 1 < starts.length; block++) {
    for (let rank = 0, size = starts[block + 1] - starts[block]; rank < size; rank++) {
      rowStarts[members[starts[block] + rank]] = offsets[block] + rank * size;
      ranks[members[starts[block] + rank]] = rank;
    }
  }
  const values = new Float64Array(layout.offsets[layout.offsets.length - 1]);
  eachEntry(layout, (row, column, at) => {
    values[at] = scales[row] * scales[column] * whole.values[rowStarts[places[row]] + ranks[places[column]]];
  });
  const { common } = whole;
  return {
    layout,
    values,
    common: common && {
      direction: scales.map((_, k) => common.direction[places[k]]),
      product: scales.map((scale, k) => scale * scale * common.product[places[k]]),
    },
  };
}
