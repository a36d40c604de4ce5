import type { WorkingPenalty } from './working-penalty.js';

/** A quadratic model's Hessian, which learns from each step by the BFGS rule. Costs are rough nanoseconds. */
export interface Hessian {
  /**
   * Moves `beta` to the minimum of the model plus the penalty, from a KKT `residual` to about `goal` tolerances, and `score` to
   * the model's score there. Returns the cost.
   */
  minimise(beta: Float64Array, score: Float64Array, penalty: WorkingPenalty, goal: number, residual: number): number;
  /**
   * A step that moves only the coefficients near or beyond their tolerance, and only to within it. Among thousands of flags
   * a full step stirs up every residual, and the largest is then slow to pass. False where the model has no such step.
   */
  moveWorst?(beta: Float64Array, score: Float64Array, penalty: WorkingPenalty): boolean;
  /** Makes the model exact along `step`, given the change in the loss's gradient over it. */
  learn(step: Float64Array, gradientChange: Float64Array): void;
  release(): void;
}

/** Whether a step's curvature sᵀy is sound enough to replace the model's sᵀHs. `scale` is Σ H_jj·s_j². */
export function worthLearning(observed: number, modelled: number, scale: number): boolean {
  return modelled > 1e-11 * scale && observed > 1e-6 * modelled && observed < 1e9 * modelled;
}
