import type { Coroutine } from './coroutines.js';
import { DenseHessian } from './dense-hessian.js';
import type { Hessian } from './hessian.js';
import { LowRankHessian } from './low-rank-hessian.js';
import type { Objective, Position } from './objective.js';
import type { SharedHessian } from './shared-hessian.js';
import { pick, placesIn } from './study.js';

const PASS_OVERHEAD = 60_000;
const MAX_STEPS_REMEMBERED = 24;
/** Where no matrix fits, the diagonal is renewed after this many passes' worth of slow progress. */
const DIAGONAL_LIFE = 100;
/** A solve that takes this many iterations on the shared matrix needs its own. */
const MOST_ON_SHARED = 8;
/** From this iteration on, a fit that may be at the edge of its link's range needs a new matrix at every step. */
const SLOW_NEAR_EDGE = 3;
/** Curvature is never taken as less than this share of a standardised column's, so that steps stay finite. */
const LEAST_CURVATURE = 1e-15;

/**
 * Decides which curvature a fit uses. It starts with a diagonal, and pays for a Gram matrix once the iterations that
 * one would have saved have cost as much. Costs are worked out from sizes, never timed, so that results repeat.
 */
export class HessianStrategy {
  private model: DenseHessian | LowRankHessian | undefined;
  private variables: Int32Array = new Int32Array(0);
  private wasted = 0;
  /** The last one that was charged. */
  private iteration = 0;
  /** The model is a Gram matrix of these very variables. */
  private whole = false;

  /** `concurrentFits` is the number of fits that share the heap and the passes. `unit` is about the curvature of a column of variance 1. */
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

  /** The curvature for a step from `position`. */
  *at(position: Position): Coroutine<Hessian> {
    const { variables, beta } = position;
    const { heap } = this.objective.study;
    const fits = 8 * beta.length ** 2 <= heap.size / (6 + 2 * this.concurrentFits);
    const changed = variables !== this.variables;
    const shared = this.shared?.admits(this.objective, position) ? this.shared : undefined;
    const sharers = shared ? this.concurrentFits : 1;
    const cost = this.gramCost(variables.length);
    const due =
      shared?.offersGram(this.objective, position) ||
      this.wasted >= cost / sharers ||
      (this.objective.study.family.bounded && this.iteration >= SLOW_NEAR_EDGE) ||
      ((changed || !this.model) &&
        cost - 2 * PASS_OVERHEAD <= this.sureSaving(variables, sharers) * this.passCost(variables.length));
    if (fits && due) yield* this.buildGram(position, shared);
    else if (changed || !this.model || (!fits && this.wasted >= DIAGONAL_LIFE * this.passCost(variables.length))) {
      yield* this.rearrange(position, fits, shared);
    }
    this.variables = variables;
    return this.model as Hessian;
  }

  /** Counts an iteration that a better curvature might have saved. */
  charge(iteration: number, descentCost: number): void {
    this.iteration = iteration;
    const share = iteration === 0 ? 0 : iteration === 1 ? 0.25 : 1;
    this.wasted += share * (this.passCost(this.variables.length) + descentCost);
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

  private stopSharing(): void {
    this.shared?.leave(this.objective);
    this.shared = undefined;
  }

  private dropModel(): void {
    this.model?.release();
    this.model = undefined;
    this.whole = false;
  }

  /** The passes that a matrix is expected to save from the start. */
  private sureSaving(variables: Int32Array, sharers: number): number {
    const { study, summary } = this.objective;
    // A quadratic loss has one exact matrix, which saves every pass of a batch.
    if (study.family.quadratic) return 32 * Math.max(1, sharers / 3);
    // With no variable left out, a step that needs no correction needs no check either.
    const everything = sharers > 1 && variables.length === summary.deviations.filter(Boolean).length;
    return everything ? 6 * sharers : Math.max(4, sharers);
  }

  private passCost(variables: number): number {
    const { rows, columnBytes } = this.objective.study;
    const alone = variables * Math.min(1.2 * rows, 0.6 * columnBytes);
    return (
      PASS_OVERHEAD / this.concurrentFits +
      this.objective.predictors * (8 * rows + (this.concurrentFits > 1 ? alone / 3 : alone))
    );
  }

  private gramCost(variables: number): number {
    const { rows, columnBytes } = this.objective.study;
    const products = (variables / 2) * Math.min(0.14 * rows, 0.3 * columnBytes);
    return 2 * PASS_OVERHEAD + this.objective.predictors ** 2 * (variables * (3 * rows + products + 2 * variables));
  }

  private floorOf({ variables }: Position, k: number): number {
    return (
      LEAST_CURVATURE *
      this.unit *
      this.objective.summary.deviations[variables[Math.floor(k / this.objective.predictors)]] ** 2
    );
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

  private *rearrange(position: Position, fits: boolean, shared?: SharedHessian): Coroutine<void> {
    const { study, predictors } = this.objective;
    const size = position.beta.length;
    const borrowed = shared && (yield* shared.diagonal(this.objective, position));
    const diagonal = (borrowed ?? (yield* this.objective.diagonal(position))).map((value, k) =>
      Math.max(value, this.floorOf(position, k)),
    );
    const old = this.model;
    this.whole = false;
    if (old instanceof DenseHessian && fits) {
      const ordinals = Float64Array.from({ length: old.size }, (_, k) => k + 1);
      const places = Int32Array.from(
        pick(ordinals, placesIn(this.variables, position.variables), predictors),
        (k) => k - 1,
      );
      this.model = old.rearranged(places, diagonal, study.heap.zeros(size * size));
      old.release();
      return;
    }
    this.dropModel();
    const room = Math.floor(study.heap.size / (3 * this.concurrentFits) / (16 * size + 16));
    this.model = new LowRankHessian(study.heap, diagonal, Math.max(3, Math.min(MAX_STEPS_REMEMBERED, room)));
    if (!fits) this.wasted = 0;
  }
}
