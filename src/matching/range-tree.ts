/** The points with low ≤ value < high on every axis. */
export interface Box {
  low: Float64Array;
  high: Float64Array;
}

/** A node of up to this many points is never divided. */
export const LEAF_POINTS = 32;
/** Looking at one point at random takes about as long as moving this many. */
const MOVES_PER_MISS = 24;
const PIVOT_SAMPLE = 15;

// A node's words: its range of points, its first child or 0, its misses, and then those on each axis.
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
 * A k-d tree that grows where it is searched. A node is divided only once the points that searches have
 * looked at in vain there have cost as much as dividing it, and along the axis that ruled most of them out. So wide
 * searches build nothing, and narrow ones build a tree to suit them, in n log n.
 */
export class RangeTree {
  private readonly width: number;
  private nodes: Int32Array;
  /** For each node and axis, a value at or below its points and one at or above them. */
  private bounds: Float64Array;
  private count = 1;
  private readonly sample = new Float64Array(PIVOT_SAMPLE);

  /** A point is a record of `axes` values and then a label. The records get reordered. Node 0 is the root. */
  constructor(
    private readonly axes: number,
    private readonly records: Float64Array,
  ) {
    const points = records.length / (axes + 1);
    const capacity = 3 + Math.ceil((4 * points) / LEAF_POINTS);
    this.width = VOTES + axes;
    this.nodes = new Int32Array(this.width * capacity);
    this.nodes[TO] = points;
    this.bounds = new Float64Array(2 * axes * capacity);
    for (let k = 0; k < 2 * axes; k++) this.bounds[k] = k % 2 ? Infinity : -Infinity;
  }

  /** The most bytes for each point. */
  static bytesPerPoint(axes: number): number {
    return (4 * (4 * (VOTES + axes) + 16 * axes)) / LEAF_POINTS;
  }

  from(node: number): number {
    return this.nodes[this.width * node + FROM];
  }

  to(node: number): number {
    return this.nodes[this.width * node + TO];
  }

  labelAt(place: number): number {
    return this.records[(this.axes + 1) * place + this.axes] | 0;
  }

  /** Whether a point of `node` is in the box. If not, that counts against the node. */
  holds(box: Box, node: number, place: number): boolean {
    const { axes, nodes, records } = this;
    const at = this.width * node;
    let misses = 0;
    for (let axis = 0; axis < axes; axis++) {
      const value = records[(axes + 1) * place + axis];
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
    for (let other = 1; other < axes; other++)
      if (this.nodes[at + VOTES + other] > this.nodes[at + VOTES + axis]) axis = other;
    this.nodes.fill(0, at + MISSES, at + width);
    const from = this.from(node);
    const to = this.to(node);
    const stride = 2 * axes;
    let threshold = this.nearMedian(axis, from, to);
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
  private nearMedian(axis: number, from: number, to: number): number {
    const { sample } = this;
    for (let k = 0; k < PIVOT_SAMPLE; k++) {
      const place = from + Math.floor((((k + 0.5) * 0.6180339887) % 1) * (to - from));
      sample[k] = this.records[(this.axes + 1) * place + axis];
    }
    const median = sample.sort()[PIVOT_SAMPLE >> 1];
    const isLow = sample.indexOf(median) < PIVOT_SAMPLE - 1 - sample.lastIndexOf(median);
    return isLow ? median + Math.abs(median) * Number.EPSILON + Number.MIN_VALUE : median;
  }

  /** Brings the points below `threshold` to the front, and returns where the rest start. If none or all are, the node gets exact bounds. */
  private partition(node: number, axis: number, threshold: number): number {
    const { records, bounds } = this;
    const stride = this.axes + 1;
    const from = stride * this.from(node);
    const to = stride * this.to(node);
    const middle = partitionRecords(records, stride, axis, from, to, threshold);
    if (middle === from || middle === to) {
      const at = 2 * (this.axes * node + axis);
      bounds[at] = Infinity;
      bounds[at + 1] = -Infinity;
      for (let k = from + axis; k < to; k += stride) {
        bounds[at] = Math.min(bounds[at], records[k]);
        bounds[at + 1] = Math.max(bounds[at + 1], records[k]);
      }
    }
    return middle / stride;
  }
}

const BLOCK = 128;
const misplacedLow = new Int32Array(BLOCK);
const misplacedHigh = new Int32Array(BLOCK);

function swapRecords(records: Float64Array, stride: number, one: number, other: number): void {
  for (let k = 0; k < stride; k++) {
    const value = records[one + k];
    records[one + k] = records[other + k];
    records[other + k] = value;
  }
}

/** Lists the records of a block that are below the threshold, or those that are not, and returns how many. */
function listBlock(
  records: Float64Array,
  stride: number,
  axis: number,
  from: number,
  threshold: number,
  below: number,
  into: Int32Array,
): number {
  let count = 0;
  for (let k = 0, at = from; k < BLOCK; k++, at += stride) {
    into[count] = at;
    count += +(records[at + axis] >= threshold) ^ below;
  }
  return count;
}

/** Hoare's partition of the doubles `from` … `to`, in blocks so that no branch depends on a value. */
function partitionRecords(
  records: Float64Array,
  stride: number,
  axis: number,
  from: number,
  to: number,
  threshold: number,
): number {
  const step = BLOCK * stride;
  let low = from;
  let high = to;
  for (let lows = 0, highs = 0; high - low >= 2 * step; ) {
    if (lows === 0) lows = listBlock(records, stride, axis, low, threshold, 0, misplacedLow);
    if (highs === 0) highs = listBlock(records, stride, axis, high - step, threshold, 1, misplacedHigh);
    while (lows > 0 && highs > 0) swapRecords(records, stride, misplacedLow[--lows], misplacedHigh[--highs]);
    if (lows === 0) low += step;
    if (highs === 0) high -= step;
  }
  return partitionFew(records, stride, axis, low, high, threshold);
}

function partitionFew(
  records: Float64Array,
  stride: number,
  axis: number,
  from: number,
  to: number,
  threshold: number,
): number {
  let low = from;
  for (let at = from; at < to; at += stride) {
    if (records[at + axis] >= threshold) continue;
    swapRecords(records, stride, low, at);
    low += stride;
  }
  return low;
}
