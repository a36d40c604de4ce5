/** The points with low ≤ value < high on every axis. */
export interface Box {
  low: Float64Array;
  high: Float64Array;
}

/** A node of up to this many points is never divided. */
export const LEAF_POINTS = 32;
/** Looking at one point at random takes about as long as moving this many. */
const MOVES_PER_MISS = 16;
const PIVOT_SAMPLE = 15;
const BLOCK = 512;

// A node's words: its range of `points`, its first child or 0, its misses, and then those on each axis.
const FROM = 0;
const TO = 1;
const CHILD = 2;
const MISSES = 3;
const VOTES = 4;

function enlarged<Values extends Int32Array | Float64Array>(values: Values, into: Values): Values {
  into.set(values);
  return into;
}

/**
 * A forest of k-d trees that grows where it is searched. A node is divided only once the points that searches have
 * looked at in vain there have cost as much as dividing it, and along the axis that ruled most of them out. So wide
 * searches build nothing, and narrow ones build a tree to suit them, in n log n.
 */
export class RangeTree {
  private readonly width: number;
  private nodes: Int32Array;
  /** For each node and axis, a value at or below its points and one at or above them. */
  private bounds: Float64Array;
  private count: number;
  private readonly block = new Float64Array(BLOCK);

  /** Root k has `points` from `rootStarts[k]` to the next. A point is an index into each of `axes`. They get reordered. */
  constructor(
    private readonly axes: readonly Float64Array[],
    readonly points: Int32Array,
    rootStarts: Int32Array,
  ) {
    this.width = VOTES + axes.length;
    this.count = rootStarts.length - 1;
    const capacity = this.count + 2 + Math.ceil((4 * points.length) / LEAF_POINTS);
    this.nodes = new Int32Array(this.width * capacity);
    this.bounds = new Float64Array(2 * axes.length * capacity);
    for (let root = 0; root < this.count; root++)
      this.nodes.set(rootStarts.subarray(root, root + 2), this.width * root);
    for (let k = 0; k < 2 * axes.length * this.count; k++) this.bounds[k] = k % 2 ? Infinity : -Infinity;
  }

  /** The most bytes for each point. */
  static bytesPerPoint(axes: number): number {
    return 4 + (4 * (4 * (VOTES + axes) + 16 * axes)) / LEAF_POINTS;
  }

  from(node: number): number {
    return this.nodes[this.width * node + FROM];
  }

  to(node: number): number {
    return this.nodes[this.width * node + TO];
  }

  /** Whether a point of `node` is in the box. If not, that counts against the node. */
  holds(box: Box, node: number, point: number): boolean {
    const { axes, nodes } = this;
    const at = this.width * node;
    let misses = 0;
    for (let axis = 0; axis < axes.length; axis++) {
      const value = axes[axis][point];
      const miss = +(value < box.low[axis]) | +(value >= box.high[axis]);
      nodes[at + VOTES + axis] += miss;
      misses |= miss;
    }
    nodes[at + MISSES] += misses;
    return misses === 0;
  }

  /**
   * Nodes that hold every point that `cover` has in the box: its children, and theirs, until there are `most` or none
   * has any.
   */
  narrow(cover: number[], box: Box, most: number): number[] {
    for (let nodes = cover; ; ) {
      const next: number[] = [];
      let hasDescended = false;
      for (const node of nodes) {
        const child = this.childOf(node);
        if (child === 0) {
          if (this.meets(box, node)) next.push(node);
          continue;
        }
        hasDescended = true;
        if (this.meets(box, child)) next.push(child);
        if (this.meets(box, child + 1)) next.push(child + 1);
      }
      if (!hasDescended || next.length >= most) return next;
      nodes = next;
    }
  }

  private meets({ low, high }: Box, node: number): boolean {
    const { bounds } = this;
    for (let axis = 0, at = 2 * low.length * node; axis < low.length; axis++, at += 2)
      if (bounds[at] >= high[axis] || bounds[at + 1] < low[axis]) return false;
    return true;
  }

  private childOf(node: number): number {
    const at = this.width * node;
    const size = this.nodes[at + TO] - this.nodes[at + FROM];
    if (this.nodes[at + CHILD] === 0 && size > LEAF_POINTS && MOVES_PER_MISS * this.nodes[at + MISSES] >= size)
      this.divide(node);
    return this.nodes[at + CHILD];
  }

  /** Where all its points are equal on the chosen axis, the node only gets exact bounds there. */
  private divide(node: number): void {
    const { width, axes } = this;
    const at = width * node;
    let axis = 0;
    for (let other = 1; other < axes.length; other++)
      if (this.nodes[at + VOTES + other] > this.nodes[at + VOTES + axis]) axis = other;
    this.nodes.fill(0, at + MISSES, at + width);
    const from = this.from(node);
    const to = this.to(node);
    const stride = 2 * axes.length;
    let threshold = this.nearMedian(axes[axis], from, to);
    let middle = this.partition(node, axis, threshold);
    if (middle === from || middle === to) {
      threshold = this.bounds[stride * node + 2 * axis + 1];
      if (threshold === this.bounds[stride * node + 2 * axis]) return;
      middle = this.partition(node, axis, threshold);
    }
    if (width * (this.count + 2) > this.nodes.length) {
      this.nodes = enlarged(this.nodes, new Int32Array(2 * this.nodes.length));
      this.bounds = enlarged(this.bounds, new Float64Array(2 * this.bounds.length));
    }
    const { nodes, bounds } = this;
    nodes[at + CHILD] = this.count;
    for (let side = 0; side < 2; side++) {
      const child = this.count++;
      nodes[width * child + FROM] = side ? middle : from;
      nodes[width * child + TO] = side ? to : middle;
      bounds.copyWithin(stride * child, stride * node, stride * (node + 1));
      bounds[stride * child + 2 * axis + 1 - side] = threshold;
    }
  }

  /** The median of a sample, or just above it where its ties then balance the sides better. */
  private nearMedian(values: Float64Array, from: number, to: number): number {
    const sample = this.block.subarray(0, PIVOT_SAMPLE);
    for (let k = 0; k < PIVOT_SAMPLE; k++)
      sample[k] = values[this.points[from + Math.floor((((k + 0.5) * 0.6180339887) % 1) * (to - from))]];
    const median = sample.sort()[PIVOT_SAMPLE >> 1];
    const isLow = sample.indexOf(median) < PIVOT_SAMPLE - 1 - sample.lastIndexOf(median);
    return isLow ? median + Math.abs(median) * Number.EPSILON + Number.MIN_VALUE : median;
  }

  /** Brings the points below `threshold` to the front, and returns where the rest start. Finds the node's exact bounds. */
  private partition(node: number, axis: number, threshold: number): number {
    const { points, block } = this;
    const values = this.axes[axis];
    const to = this.to(node);
    let middle = this.from(node);
    let least = Infinity;
    let most = -Infinity;
    for (let start = middle; start < to; start += BLOCK) {
      const length = Math.min(BLOCK, to - start);
      // Fetched apart, so that the cache misses overlap.
      for (let k = 0; k < length; k++) block[k] = values[points[start + k]];
      for (let k = 0; k < length; k++) {
        const value = block[k];
        if (value < least) least = value;
        if (value > most) most = value;
        const point = points[start + k];
        points[start + k] = points[middle];
        points[middle] = point;
        middle += +(value < threshold);
      }
    }
    const at = 2 * (this.axes.length * node + axis);
    this.bounds[at] = least;
    this.bounds[at + 1] = most;
    return middle;
  }
}
