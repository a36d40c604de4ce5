import { type PackedBlocks, WorkingPenalty } from './working-penalty.js';

/** Coefficients that share the term ‖weights∘β‖₂. */
interface Group {
  members: number[];
  weights: number[];
}

const MAX_ROOT_STEPS = 60;

function normOf(members: readonly number[], termOf: (k: number, a: number) => number): number {
  let sum = 0;
  for (let a = 0; a < members.length; a++) sum += termOf(members[a], a) ** 2;
  return Math.sqrt(sum);
}

const sizeOf = ({ members, weights }: Group, beta: Float64Array): number =>
  normOf(members, (k, a) => weights[a] * beta[k]);

/**
 * The minimum of Σ (½·curvature·β² − pull·β) + ‖weights∘β‖₂ is β = pull / (curvature + weight² / r), where r is that norm.
 * Returns r, by Newton's method on 1 / ‖weights∘β / r‖ = 1. That is concave in r, so the steps rise to the root from 0.
 */
function proximalSize({ members, weights }: Group, pulls: readonly number[], curvatures: readonly number[]): number {
  let size = 0;
  for (let step = 0; step < MAX_ROOT_STEPS; step++) {
    let [squares, slope] = [0, 0];
    for (let a = 0; a < members.length; a++) {
      const divisor = curvatures[a] * size + weights[a] ** 2;
      const square = ((weights[a] * pulls[a]) / divisor) ** 2;
      squares += square;
      slope += (square * curvatures[a]) / divisor;
    }
    const rise = ((Math.sqrt(squares) - 1) * squares) / slope;
    if (!(rise > 1e-14 * size)) break;
    size += rise;
  }
  return size;
}

/** The group lasso over the working coefficients at one λ. The kernels see a grouped coefficient as having no lasso term. */
export class WorkingGroupPenalty extends WorkingPenalty {
  private readonly groups: Group[] = [];

  /** Turns these coefficients' lasso terms into one group's, times `root`. The tolerance then holds for its residuals' norm. */
  addGroup(members: number[], root: number): void {
    this.groups.push({ members, weights: members.map((k) => root * this.l1[k]) });
    for (const k of members) {
      this.l1[k] = 0;
      this.perTolerance[k] *= root;
    }
  }

  override change(from: Float64Array, to: Float64Array): number {
    let sum = super.change(from, to);
    for (const group of this.groups) {
      // As a difference of squares, so that a small change is not lost.
      const squares = group.members.reduce(
        (total, k, a) => total + group.weights[a] ** 2 * (to[k] - from[k]) * (to[k] + from[k]),
        0,
      );
      if (squares !== 0) sum += squares / (sizeOf(group, to) + sizeOf(group, from));
    }
    return sum;
  }

  override residual(beta: Float64Array, score: Float64Array): number {
    const left = score.slice();
    for (const group of this.groups) {
      const { members, weights } = group;
      const size = sizeOf(group, beta);
      const held = size === 0 ? Math.min(1, 1 / normOf(members, (k, a) => score[k] / weights[a])) : 0;
      for (const [a, k] of members.entries())
        left[k] -= size === 0 ? held * score[k] : (weights[a] ** 2 * beta[k]) / size;
    }
    return super.residual(beta, left);
  }

  override sweepDense(
    matrix: Float64Array,
    beta: Float64Array,
    score: Float64Array,
    sweeps: number,
    goal: number,
    moves: Float64Array,
  ): number {
    let [residual, moved] = [Infinity, 0];
    for (let sweep = 0; sweep < sweeps && residual > goal; sweep++) {
      for (const group of this.groups) moved += this.stepGroup(group, matrix, beta, score);
      this.asRidges(
        this.groups.map(() => 0),
        beta,
        () => super.sweepDense(matrix, beta, score, 1, goal, moves),
      );
      moved += moves[0];
      residual = this.residual(beta, score);
    }
    moves[0] = moved;
    return residual;
  }

  override proximalStep(
    packed: PackedBlocks,
    beta: Float64Array,
    score: Float64Array,
    moves: Float64Array,
    goal: number,
  ): void {
    const { diagonal } = packed;
    const sizes = this.groups.map((group) =>
      proximalSize(
        group,
        group.members.map((k) => score[k] + diagonal[k] * beta[k]),
        group.members.map((k) => diagonal[k] + this.l2[k]),
      ),
    );
    this.asRidges(sizes, undefined, () => super.proximalStep(packed, beta, score, moves, goal));
  }

  override proximalDerivative(
    packed: PackedBlocks,
    factors: Float64Array,
    width: number,
    beta: Float64Array,
    out: Float64Array,
  ): void {
    const sizes = this.groups.map((group) => sizeOf(group, beta));
    this.asRidges(sizes, undefined, () => {
      super.proximalDerivative(packed, factors, width, beta, out);
      // A norm has no curvature along its own direction u, so Sherman and Morrison's formula takes that off the ridge's.
      for (const [index, { members, weights }] of this.groups.entries()) {
        if (sizes[index] === 0) continue;
        const u = members.map((k, a) => (weights[a] ** 2 * beta[k]) / sizes[index] ** 1.5);
        const solved = members.map((k, a) => u[a] / (packed.diagonal[k] + this.l2[k]));
        const divisor = members.reduce(
          (sum, k, a) =>
            sum +
            ((solved[a] * beta[k]) / Math.sqrt(sizes[index])) *
              (packed.diagonal[k] + this.l2[k] - weights[a] ** 2 / sizes[index]),
          0,
        );
        const products = Array.from({ length: width }, (_, t) =>
          members.reduce((sum, k, a) => sum + solved[a] * factors[t * this.size + k], 0),
        );
        for (let a = 0; a < width; a++)
          for (let b = 0; b <= a; b++) out[a * width + b] += (products[a] * products[b]) / divisor;
      }
    });
  }

  override addDerivatives(
    beta: Float64Array,
    free: readonly number[],
    score: Float64Array,
    hessian: Float64Array,
  ): void {
    super.addDerivatives(beta, free, score, hessian);
    const places = new Map(free.map((k, place) => [k, place]));
    for (const group of this.groups) {
      const size = sizeOf(group, beta);
      const terms = group.members.flatMap((k, a) =>
        places.has(k) ? { place: places.get(k) as number, ridge: group.weights[a] ** 2 / size, value: beta[k] } : [],
      );
      for (const { place, ridge, value } of terms) {
        score[place] -= ridge * value;
        hessian[place * free.length + place] += ridge;
        for (const other of terms)
          hessian[place * free.length + other.place] -= (ridge * value * other.ridge * other.value) / size;
      }
    }
  }

  /** Runs a kernel with each group as the ridge that has its gradient at this size. A group of size 0 is held at `held`, or at 0. */
  private asRidges(sizes: readonly number[], held: Float64Array | undefined, run: () => void): void {
    const ridges = this.l2.slice();
    for (const [index, { members, weights }] of this.groups.entries()) {
      for (const [a, k] of members.entries()) {
        if (sizes[index] > 0) this.l2[k] += weights[a] ** 2 / sizes[index];
        else this.lower[k] = this.upper[k] = held?.[k] ?? 0;
      }
    }
    run();
    this.l2.set(ridges);
    for (const { members } of this.groups)
      for (const k of members) [this.lower[k], this.upper[k]] = [-Infinity, Infinity];
  }

  /** Lowers the model along one group, by the proximal step of a diagonal that bounds its block. Returns how many moved. */
  private stepGroup(group: Group, matrix: Float64Array, beta: Float64Array, score: Float64Array): number {
    const { members, weights } = group;
    const { size, l2 } = this;
    const atZero = (k: number): number => members.reduce((sum, j) => sum + matrix[k * size + j] * beta[j], score[k]);
    let next = members.map(() => 0);
    if (normOf(members, (k, a) => atZero(k) / weights[a]) > 1) {
      // Gershgorin's bound, on the scale of the diagonal
      const roots = members.map((k) => Math.sqrt(matrix[k * size + k]));
      const bounds = members.map((k, a) =>
        members.reduce((sum, j, b) => sum + (Math.abs(matrix[k * size + j]) * roots[a]) / roots[b], 0),
      );
      const pulls = members.map((k, a) => score[k] + bounds[a] * beta[k]);
      const curvatures = members.map((k, a) => bounds[a] + l2[k]);
      const norm = proximalSize(group, pulls, curvatures);
      next = pulls.map((pull, a) => (pull * norm) / (curvatures[a] * norm + weights[a] ** 2));
    }
    let moved = 0;
    for (const [a, k] of members.entries()) {
      if (next[a] === beta[k]) continue;
      this.heap.arena.kernels.addScaled(score.byteOffset, matrix.byteOffset + 8 * k * size, beta[k] - next[a], size);
      beta[k] = next[a];
      moved++;
    }
    return moved;
  }
}
