import type { Heap } from '../kernels/allocators.js';
import { MAX_BLOCK_SIZE } from '../passes/moment-passes.js';
import { type BlockDiagonal, diagonalOf } from './block-diagonal.js';
import { type Hessian, worthLearning } from './hessian.js';
import { solveLinear } from './vectors.js';
import type { PackedBlocks, WorkingPenalty } from './working-penalty.js';

const MAX_PROXIMAL_STEPS = 30;
/** How many of the latest steps are learnt again when the memory is full. */
const KEPT_STEPS = 3;
/** Newton's method on the dual gets a new derivative where a step left more than this share of the mismatch. */
const SLOW_PROGRESS = 0.25;

/** The residual that `moveWorst` leaves, in tolerances. */
const SLACK = 0.7;

/** The even columns of F are added to the Hessian, and the odd ones taken off. */
const signOf = (column: number): number => (column % 2 === 0 ? 1 : -1);

/** H = B + F·J·Fᵀ, where B is block diagonal and J = diag(±1): limited-memory BFGS, for when a matrix would cost too much. */
export class LowRankHessian implements Hessian {
  private readonly size: number;
  private readonly work: Float64Array;
  private readonly packed: PackedBlocks;
  /** F, column after column. */
  private readonly factors: Float64Array;
  private readonly mostColumns: number;
  private width = 0;
  /** Three with a place for each coefficient, and two for each column of F. */
  private readonly vectors: Float64Array[];
  private readonly derivative: Float64Array;
  private latest: [Float64Array, Float64Array][] = [];

  /** It remembers up to `steps` steps. The blocks have been enlarged by the factor `spread`. */
  constructor(
    private readonly heap: Heap,
    private readonly blocks: BlockDiagonal,
    steps: number,
    private readonly spread: number,
  ) {
    const { layout, values, common } = blocks;
    const size = layout.members.length;
    const most = 2 * (steps + Number(common !== undefined));
    const lists = [layout.starts, layout.members, layout.offsets];
    const spareLength = MAX_BLOCK_SIZE * (4 + MAX_BLOCK_SIZE + 8 * most);
    const lengths = [
      size * most,
      values.length,
      spareLength,
      most * most,
      size,
      size,
      size,
      most,
      most,
      ...lists.map(({ length }) => Math.ceil(length / 2)),
    ];
    this.work = heap.zeros(lengths.reduce((sum, length) => sum + length));
    let end = 0;
    const [factors, base, spare, derivative, ...rest] = lengths.map((length) => {
      end += length;
      return this.work.subarray(end - length, end);
    });
    const [starts, members, offsets] = lists.map((list, k) => {
      heap.arena.intsAt(rest[5 + k].byteOffset, list.length).set(list);
      return rest[5 + k].byteOffset;
    });
    base.set(values);
    this.size = size;
    this.packed = {
      blocks: [starts, members, offsets, layout.starts.length - 1, base.byteOffset],
      diagonal: diagonalOf({ layout, values }),
      spare: spare.byteOffset,
    };
    this.factors = factors;
    this.mostColumns = most;
    this.vectors = rest.slice(0, 5);
    this.derivative = derivative;
    this.forget();
  }

  // At the minimum, the move δ is the proximal step under B alone for the score less F·pull, where pull = J·Fᵀδ. That is
  // a piecewise linear equation in a few unknowns, which Newton's method solves (Becker, Fadili and Ochs, 2019).
  minimise(
    result: Float64Array,
    resultScore: Float64Array,
    penalty: WorkingPenalty,
    goal: number,
    residual: number,
  ): number {
    const { size, width, packed, derivative } = this;
    const [beta, score, moves, , moved] = this.vectors;
    const columns = Array.from({ length: width }, (_, column) => column);
    beta.set(result);
    score.set(resultScore);
    moved.fill(0);
    let pull = columns.map(() => 0);
    let [steps, derivatives] = [0, 0];
    const setPull = (next: number[]): void => {
      this.addColumns(
        score,
        next.map((value, t) => pull[t] - value),
      );
      pull = next;
    };
    const mismatchAt = (next: number[]): number[] => {
      setPull(next);
      penalty.proximalStep(packed, beta, score, moves, goal / 4);
      this.addProducts(moved, moves);
      steps++;
      return columns.map((t) => moved[t] - signOf(t) * pull[t]);
    };
    let best = pull;
    let mismatch = mismatchAt(best);
    const enough = (Math.hypot(...mismatch) * goal) / residual;
    for (let progress = 1; Math.hypot(...mismatch) > enough && steps < MAX_PROXIMAL_STEPS; ) {
      if (progress > SLOW_PROGRESS) {
        penalty.proximalDerivative(packed, this.factors, width, beta, derivative);
        derivatives++;
      }
      const entry = (a: number, b: number): number =>
        derivative[Math.max(a, b) * width + Math.min(a, b)] + (a === b ? signOf(a) : 0);
      const change = solveLinear(
        columns.map((a) => columns.map((b) => entry(a, b))),
        mismatch,
      );
      progress = Infinity;
      for (
        let length = 1;
        !(progress < 1) && steps < MAX_PROXIMAL_STEPS && change.every(Number.isFinite);
        length /= 3
      ) {
        const next = best.map((value, t) => value + length * change[t]);
        const left = mismatchAt(next);
        progress = Math.hypot(...left) / Math.hypot(...mismatch);
        if (progress < 1) [best, mismatch] = [next, left];
      }
      if (!(progress < 1)) break;
    }
    setPull(columns.map((t) => signOf(t) * moved[t]));
    result.set(beta);
    resultScore.set(score);
    return size * (steps * (15 + width) + (derivatives * width * width) / 6);
  }

  moveWorst(beta: Float64Array, score: Float64Array, penalty: WorkingPenalty): boolean {
    const {
      layout: { starts, members, offsets },
      values,
      common,
    } = this.blocks;
    if (!common) return false;
    // A few coefficients overshoot less than all of them together.
    const spread = Math.sqrt(this.spread);
    for (let block = 0; block + 1 < starts.length; block++) {
      const first = starts[block];
      const count = starts[block + 1] - first;
      for (let sweep = 0, moved = true; moved && sweep < count; sweep++) {
        moved = false;
        for (let a = 0; a < count; a++) {
          const k = members[first + a];
          const row = offsets[block] + a * count;
          const move = penalty.leastMove(k, beta[k], score[k], values[row + a] / spread, SLACK);
          if (move === 0) continue;
          moved = true;
          beta[k] += move;
          for (let b = 0; b < count; b++) score[members[first + b]] -= (move * values[row + b]) / spread;
        }
      }
    }
    return true;
  }

  learn(step: Float64Array, gradientChange: Float64Array): void {
    if (this.width === this.mostColumns) {
      const kept = this.latest.slice(-Math.max(1, Math.min(KEPT_STEPS, this.mostColumns / 4)));
      this.forget();
      for (const pair of kept) this.learn(...pair);
    }
    if (this.add(step, gradientChange))
      this.latest = [...this.latest, [step, gradientChange] as [Float64Array, Float64Array]].slice(-KEPT_STEPS);
  }

  /** Back to what the data said. */
  forget(): void {
    this.width = 0;
    this.latest = [];
    const { common } = this.blocks;
    if (common) this.add(common.direction, common.product);
  }

  release(): void {
    this.heap.release(this.work);
  }

  /** target += F · weights */
  private addColumns(target: Float64Array, weights: readonly number[]): void {
    const { size, width, factors, vectors } = this;
    vectors[3].set(weights);
    this.heap.arena.kernels.combineColumns(
      target.byteOffset,
      factors.byteOffset,
      size,
      vectors[3].byteOffset,
      width,
      size,
    );
  }

  /** target += Fᵀ · vector */
  private addProducts(target: Float64Array, vector: Float64Array): void {
    const { size, width, factors } = this;
    this.heap.arena.kernels.dotRows(target.byteOffset, factors.byteOffset, size, vector.byteOffset, width, size);
  }

  /** The BFGS update: H + y·yᵀ / sᵀy − Hs·(Hs)ᵀ / sᵀHs. */
  private add(step: Float64Array, gradientChange: Float64Array): boolean {
    const { size, width } = this;
    const { kernels } = this.heap.arena;
    const [s, y, product, , projection] = this.vectors;
    const withStep = (vector: Float64Array): number => kernels.dot(s.byteOffset, vector.byteOffset, size);
    s.set(step);
    y.set(gradientChange);
    kernels.multiplyBlocks(...this.packed.blocks, s.byteOffset, product.byteOffset);
    const scale = withStep(product);
    this.addProducts(projection.fill(0), s);
    this.addColumns(
      product,
      Array.from({ length: width }, (_, t) => signOf(t) * projection[t]),
    );
    const [observed, modelled] = [withStep(y), withStep(product)];
    if (!worthLearning(observed, modelled, scale)) return false;
    const added = this.factors.byteOffset + 8 * width * size;
    kernels.fill(added, 0, 2 * size);
    kernels.addScaled(added, y.byteOffset, 1 / Math.sqrt(observed), size);
    kernels.addScaled(added + 8 * size, product.byteOffset, 1 / Math.sqrt(modelled), size);
    this.width += 2;
    return true;
  }
}
