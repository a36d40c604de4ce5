import { mix32 } from '../system/random.js';
import { type Box, LEAF_POINTS, type RangeTree } from './range-tree.js';

const FIRST_COVER = 8;
const BLOCK = 12;

/** Chris Doty-Humphrey's sfc32. Studies follow from a seed through it, so it must never change. */
export class Random {
  private readonly state: Int32Array;

  constructor(seed: number) {
    this.state = Int32Array.of(mix32(seed), mix32(seed + 0x9e3779b9), mix32(~seed), 1);
    for (let k = 0; k < 16; k++) this.bits();
  }

  /** A whole number from 0 to `count` − 1. */
  below(count: number): number {
    return Math.floor((((this.bits() >>> 0) * 2 ** 16 + (this.bits() >>> 16)) / 2 ** 48) * count);
  }

  private bits(): number {
    const { state } = this;
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return result;
  }
}

/**
 * Draws points of a box without replacement, by rejection. Each draw is even over some nodes that hold all of the box's
 * points, so each that is accepted is even over those, whichever nodes they are. When draws fail, the nodes are narrowed,
 * and when few points are left in them, those are listed.
 */
export class ControlSampler {
  /** 1 for the labels that the set already has. */
  private readonly isTaken: Uint8Array;
  private readonly ends: number[] = [];
  private readonly nodes = new Int32Array(BLOCK);
  private readonly places = new Int32Array(BLOCK);
  private readonly labels = new Int32Array(BLOCK);

  constructor(
    private readonly tree: RangeTree,
    private readonly random: Random,
    labels: number,
  ) {
    this.isTaken = new Uint8Array(labels);
  }

  /** `wanted` of the labels of the points in the box that are not `own`, or all if there are fewer. */
  draw(box: Box, own: number, wanted: number): number[] {
    const { tree, isTaken, random } = this;
    const chosen: number[] = [];
    isTaken[own] = 1;
    let cover = tree.narrow([0], box, wanted === Infinity ? Infinity : FIRST_COVER);
    for (;;) {
      const size = this.measure(cover);
      if (size > 2 * wanted) this.tryDraws(cover, box, chosen, wanted);
      if (chosen.length === wanted) break;
      if (size <= LEAF_POINTS * cover.length + 2 * wanted) {
        const rest = this.list(cover, box);
        const isAll = chosen.length + rest.length <= wanted;
        for (let k = 0; k < rest.length && chosen.length < wanted; k++) {
          const pick = isAll ? k : k + random.below(rest.length - k);
          chosen.push(rest[pick]);
          rest[pick] = rest[k];
        }
        break;
      }
      cover = tree.narrow(cover, box, cover.length + 1);
    }
    isTaken[own] = 0;
    for (const label of chosen) isTaken[label] = 0;
    return chosen;
  }

  /** The number of points in `cover`. Leaves the running totals in `ends`. */
  private measure(cover: readonly number[]): number {
    let size = 0;
    for (let k = 0; k < cover.length; k++) {
      size += this.tree.to(cover[k]) - this.tree.from(cover[k]);
      this.ends[k] = size;
    }
    return size;
  }

  private tryDraws(cover: readonly number[], box: Box, chosen: number[], wanted: number): void {
    const { tree, isTaken, nodes, places, labels } = this;
    for (let tries = 4 * wanted + 2 * cover.length; tries > 0; tries -= BLOCK) {
      for (let k = 0; k < BLOCK; k++) this.propose(cover, k);
      // Fetched apart, so that the cache misses overlap.
      for (let k = 0; k < BLOCK; k++) labels[k] = tree.labelAt(places[k]);
      for (let k = 0; k < BLOCK; k++) {
        if (!tree.holds(box, nodes[k], places[k]) || isTaken[labels[k]]) continue;
        isTaken[labels[k]] = 1;
        if (chosen.push(labels[k]) === wanted) return;
      }
    }
  }

  /** Puts a random point of `cover` at `places[k]`, and its node at `nodes[k]`. */
  private propose(cover: readonly number[], k: number): void {
    const { ends } = this;
    const rank = this.random.below(ends[cover.length - 1]);
    let low = 0;
    for (let high = cover.length - 1; low < high; ) {
      const middle = (low + high) >>> 1;
      if (ends[middle] <= rank) low = middle + 1;
      else high = middle;
    }
    this.nodes[k] = cover[low];
    this.places[k] = this.tree.to(cover[low]) - (ends[low] - rank);
  }

  private list(cover: readonly number[], box: Box): number[] {
    const { tree, isTaken } = this;
    const found: number[] = [];
    for (const node of cover)
      for (let place = tree.from(node), to = tree.to(node); place < to; place++)
        if (tree.holds(box, node, place) && !isTaken[tree.labelAt(place)]) found.push(tree.labelAt(place));
    return found;
  }
}
