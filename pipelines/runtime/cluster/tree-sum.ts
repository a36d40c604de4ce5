// Shards' sums are added as the leaves of one fixed binary tree. A worker adds up the whole subtrees that it has, and the
// driver the rest, so few sums travel and no bit of the total depends on who had which shard.

/** The whole subtrees that make up the leaves `first` … `end` − 1, in order, each as its first leaf and its width. */
export function subtrees(first: number, end: number): [first: number, width: number][] {
  const found: [number, number][] = [];
  for (let at = first; at < end; ) {
    let width = 1;
    while (at % (2 * width) === 0 && at + 2 * width <= end) width *= 2;
    found.push([at, width]);
    at += width;
  }
  return found;
}

function addTo(total: Float64Array, part: Float64Array): void {
  for (let k = 0; k < total.length; k++) total[k] += part[k];
}

export class TreeSum {
  private readonly nodes: { first: number; width: number; sums: Float64Array }[] = [];

  /** Subtrees must come in order. `sums` is kept, and later ones are added into it. */
  add(first: number, width: number, sums: Float64Array): void {
    const left = this.nodes.at(-1);
    if (left?.width !== width || left.first % (2 * width) !== 0) {
      this.nodes.push({ first, width, sums });
      return;
    }
    addTo(left.sums, sums);
    this.nodes.pop();
    this.add(left.first, 2 * width, left.sums);
  }

  /** The sums of each whole subtree so far, in the order of `subtrees`. */
  get sums(): Float64Array[] {
    return this.nodes.map(({ sums }) => sums);
  }

  addUpInto(total: Float64Array): void {
    for (const sums of this.sums) addTo(total, sums);
  }
}
