import { type BlockDiagonal, diagonalOf, eachEntry } from './block-diagonal.js';
import type { Coroutine } from './coroutines.js';
import { gramCost, PASS_OVERHEAD, passCost } from './costs.js';
import { DenseHessian } from './dense-hessian.js';
import { clusterFlags } from './flag-clusters.js';
import type { Hessian } from './hessian.js';
import { LowRankHessian } from './low-rank-hessian.js';
import type { Objective, Position } from './objective.js';
import type { SharedHessian } from './shared-hessian.js';
import { pick, placesIn } from './study.js';
import { countNonzero } from './vectors.js';

const MAX_STEPS_REMEMBERED = 24;
/** A diagonal is renewed after this many iterations. That of a rare flag changes quickly. */
const [DIAGONAL_LIFE, FLAG_DIAGONAL_LIFE] = [100, 35];
/** A solve that takes this many iterations on the shared matrix needs its own. */
const MOST_ON_SHARED = 8;
/** A solve that takes this many iterations on flags suggests that some of them overlap. */
const SLOW_ON_FLAGS = 5;
/** From this iteration on, a fit that may be at the edge of its link's range needs a new matrix at every step. */
const SLOW_NEAR_EDGE = 3;
/** Curvature is never taken as less than this share of a standardised column's, so that steps stay finite. */
const LEAST_CURVATURE = 1e-15;
/** About the share of rows that keep much weight in a close fit, and the most that the blocks are enlarged by for that. */
const [WEIGHTY_SHARE, MOST_SPREAD] = [0.2, 1.3];
/** Added to a block's diagonal, as a share of it, since duplicate columns make the block singular. */
const DAMPING = 1e-6;

/**
 * Decides which Hessian a fit uses. It starts with a block diagonal, and pays for a Gram matrix once the iterations that
 * one would have saved have cost as much.
 */
export class HessianStrategy {
  private model: DenseHessian | LowRankHessian | undefined;
  private variables: Int32Array = new Int32Array(0);
  private costs = { pass: 0, gram: 0 };
  private hasFlags = false;
  private wasted = 0;
  /** Iterations since the data last gave the model. */
  private age = 0;
  /** The model is a Gram matrix of these very variables. */
  private whole = false;

  /** `concurrentFits` share the heap and the passes. `unit` is about the curvature of a column of variance 1. */
  constructor(
    private readonly objective: Objective,
    private readonly concurrentFits: number,
    private readonly unit: number,
    private shared?: SharedHessian,
  ) {}

  /** The model is the loss itself. That it has predicted some steps does not show this: columns may be orthogonal. */
  get exact(): boolean {
    return this.whole && this.objective.study.family.quadratic === true;
  }

  /** The Hessian for a step from `position`, in this iteration of a solve. */
  *at(position: Position, iteration: number): Coroutine<Hessian> {
    const { objective, concurrentFits } = this;
    const { study } = objective;
    const { variables, beta } = position;
    const changed = variables !== this.variables || !this.model;
    if (changed) {
      this.costs = { pass: passCost(objective, variables, concurrentFits), gram: gramCost(objective, variables) };
      this.hasFlags = objective.hasManyFlags(variables);
    }
    const shared = this.shared?.admits(objective, position) ? this.shared : undefined;
    const sharers = shared ? concurrentFits : 1;
    const gramFits = 8 * beta.length ** 2 <= study.heap.size / (6 + 2 * concurrentFits);
    const gramIsDue =
      shared?.offersGram(objective, position) ||
      this.wasted >= this.costs.gram / sharers ||
      (study.family.bounded && iteration >= SLOW_NEAR_EDGE) ||
      (changed && this.costs.gram - 2 * PASS_OVERHEAD <= this.sureSaving(variables, sharers) * this.costs.pass);

    if (gramFits && gramIsDue) yield* this.buildGram(position, shared);
    else if (changed && gramFits && this.model instanceof DenseHessian && !this.hasFlags)
      yield* this.extendGram(position, shared);
    else if (changed || (this.model instanceof LowRankHessian && this.isStale(iteration))) {
      if (this.hasFlags && iteration >= SLOW_ON_FLAGS) study.flagClusters ??= yield* clusterFlags(objective);
      yield* this.buildBlocks(position, shared);
    }
    this.variables = variables;
    return this.model as Hessian;
  }

  /** Counts an iteration that a better Hessian might have saved. */
  charge(iteration: number, descentCost: number): void {
    // Many flags need a few iterations whatever the matrix, since rare ones are far from quadratic.
    const beyond = iteration - (this.hasFlags ? 3 : 0);
    const share = beyond <= 0 ? 0 : beyond === 1 ? 0.25 : 1;
    this.wasted += share * (this.costs.pass + descentCost);
    this.age++;
    if (iteration >= MOST_ON_SHARED && this.model instanceof DenseHessian) this.stopSharing();
  }

  /** A step along the path is the best guide to the next; what a diagonal model learnt in easy solves only slows it. */
  learnPathStep(step: Float64Array, gradientChange: Float64Array, easy: boolean): void {
    if (easy && this.model instanceof LowRankHessian) this.model.forget();
    this.learn(step, gradientChange);
  }

  /** An exact model could learn only the rounding of the scores. */
  learn(step: Float64Array, gradientChange: Float64Array): void {
    if (!this.exact) this.model?.learn(step, gradientChange);
  }

  /** After a failed step: starts again from what the data say here. */
  reset(): void {
    this.release();
    this.wasted = Infinity;
  }

  release(): void {
    this.stopSharing();
    this.dropModel();
  }

  private isStale(iteration: number): boolean {
    if (this.age >= DIAGONAL_LIFE) return true;
    if (!this.hasFlags) return false;
    if (iteration >= SLOW_ON_FLAGS && !this.objective.study.flagClusters) return true;
    // Within a solve, a new model would lose what its steps have taught.
    return iteration === 0 && this.age >= FLAG_DIAGONAL_LIFE;
  }

  private stopSharing(): void {
    this.shared?.leave(this.objective);
    this.shared = undefined;
  }

  private dropModel(): void {
    this.model?.release();
    this.model = undefined;
    this.whole = false;
    this.age = 0;
  }

  /** The passes that a matrix is expected to save from the start. */
  private sureSaving(variables: Int32Array, sharers: number): number {
    const { study, summary } = this.objective;
    // A quadratic loss has one exact matrix, which saves every pass of a batch.
    if (study.family.quadratic) return 32 * Math.max(1, sharers / 3);
    // With no variable left out, a step that needs no correction needs no check either.
    const everything = sharers > 1 && variables.length === countNonzero(summary.deviations);
    return everything ? 6 * sharers : Math.max(4, sharers);
  }

  private floorOf({ variables }: Position, k: number): number {
    const { summary, predictors } = this.objective;
    return LEAST_CURVATURE * this.unit * summary.spreads[variables[Math.floor(k / predictors)]] ** 2;
  }

  private *buildGram(position: Position, shared?: SharedHessian): Coroutine<void> {
    const { heap } = this.objective.study;
    const size = position.beta.length;
    this.dropModel();
    const matrix = heap.zeros(size * size);
    const borrowed = shared && (yield* shared.gram(this.objective, position, matrix));
    if (!borrowed) yield* this.objective.gram(position, false, matrix);
    for (let k = 0; k < size; k++) matrix[k * size + k] = Math.max(matrix[k * size + k], this.floorOf(position, k));
    this.model = new DenseHessian(heap, size, matrix);
    this.whole = true;
    this.wasted = 0;
  }

  private *blockDiagonal(position: Position, shared?: SharedHessian): Coroutine<BlockDiagonal> {
    const borrowed = shared && (yield* shared.blockDiagonal(this.objective, position));
    const blocks = borrowed ?? (yield* this.objective.blockDiagonal(position, this.hasFlags));
    const { layout, values } = blocks;
    const damping = values.length > position.beta.length ? 1 + DAMPING : 1;
    eachEntry(layout, (row, column, at) => {
      if (row === column) values[at] = Math.max(damping * values[at], this.floorOf(position, row));
    });
    return blocks;
  }

  /** Keeps the matrix for the variables that stay, and gives the new ones a diagonal. */
  private *extendGram(position: Position, shared?: SharedHessian): Coroutine<void> {
    const { study, predictors } = this.objective;
    const diagonal = diagonalOf(yield* this.blockDiagonal(position, shared));
    const old = this.model as DenseHessian;
    const ordinals = Float64Array.from({ length: old.size }, (_, k) => k + 1);
    const places = Int32Array.from(
      pick(ordinals, placesIn(this.variables, position.variables), predictors),
      (k) => k - 1,
    );
    const model = old.rearranged(places, diagonal, study.heap.zeros(diagonal.length ** 2));
    this.dropModel();
    this.model = model;
  }

  private *buildBlocks(position: Position, shared?: SharedHessian): Coroutine<void> {
    const { heap, rows } = this.objective.study;
    const blocks = yield* this.blockDiagonal(position, shared);
    this.dropModel();
    const { beta } = position;
    // Chance spreads the eigenvalues of k columns on n rows around 1 + k/n. Scaling to that keeps steps from overshooting.
    const spread = this.hasFlags ? 1 + Math.min(MOST_SPREAD, countNonzero(beta) / (WEIGHTY_SHARE * rows)) : 1;
    for (let k = 0; k < blocks.values.length; k++) blocks.values[k] *= spread;
    const room = Math.floor(heap.size / (3 * this.concurrentFits) / (16 * beta.length + 16));
    // Minimising costs the square of the steps remembered, and should cost less than a pass.
    const affordable = Math.round(Math.sqrt(this.costs.pass / beta.length) / 3.5);
    this.model = new LowRankHessian(
      heap,
      blocks,
      Math.max(3, Math.min(MAX_STEPS_REMEMBERED, room, Math.max(5, affordable))),
      spread,
    );
  }
}
