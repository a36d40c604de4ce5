import type { Heap } from '../kernels/allocators.js';
import type { CheckedPoint, Point } from './objective.js';
import { kktResidual, WorkingPenalty } from './working-penalty.js';

/** All by variable. */
export interface PenaltyTerms {
  /** Multiplied by λα and by λ(1 − α). */
  l1: Float64Array;
  l2: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
  /** The KKT residual that counts as converged. */
  tolerances: Float64Array;
}

/** The elastic net with limits, Σ λ₁·l1·|β| + ½·λ₂·l2·β², over all the variables and at any λ. */
export class Penalty {
  /** Each variable's KKT condition involves only its own score. */
  readonly isSeparable: boolean = true;

  constructor(
    readonly terms: PenaltyTerms,
    private readonly predictors: number,
  ) {}

  /** The penalty at one λ on a working set, which takes the proximal steps. The caller releases it. */
  on(heap: Heap, variables: Int32Array, lambda1: number, lambda2: number): WorkingPenalty {
    return this.filled(new WorkingPenalty(heap, variables.length * this.predictors), variables, lambda1, lambda2);
  }

  with(changes: Partial<PenaltyTerms>): Penalty {
    return new Penalty({ ...this.terms, ...changes }, this.predictors);
  }

  /** Holds a variable at a value, by closing its limits. */
  fixing(variable: number, value: number): Penalty {
    return this.with({ lower: this.terms.lower.with(variable, value), upper: this.terms.upper.with(variable, value) });
  }

  addedToLoss({ variables, beta, loss }: Point, lambda1: number, lambda2: number): number {
    const { l1, l2 } = this.terms;
    return beta.reduce((sum, value, k) => {
      const variable = variables[Math.floor(k / this.predictors)];
      return sum + (lambda1 * l1[variable] * Math.abs(value) + 0.5 * lambda2 * l2[variable] * value * value);
    }, loss);
  }

  /** The λ₁ below which a variable at 0 would move, given the scores of all variables. */
  entryLevel(scores: Float64Array, variable: number): number {
    const { l1, lower, upper } = this.terms;
    let pull = 0;
    for (let j = 0; j < this.predictors; j++) {
      const score = scores[variable * this.predictors + j];
      const isFree = upper[variable] > 0 && lower[variable] < 0;
      if ((isFree || (score > 0 ? upper[variable] > 0 : lower[variable] < 0)) && Math.abs(score) > pull)
        pull = Math.abs(score);
    }
    return pull / l1[variable];
  }

  /** A variable's KKT residual. `place` is its index among the point's variables, or -1. */
  residual({ point, scores }: CheckedPoint, variable: number, place: number, lambda1: number, lambda2: number): number {
    const { l1, l2, lower, upper } = this.terms;
    let largest = 0;
    for (let j = 0; j < this.predictors; j++) {
      const beta = place < 0 ? 0 : point.beta[place * this.predictors + j];
      const pull = scores[variable * this.predictors + j] - lambda2 * l2[variable] * beta;
      const residual = kktResidual(beta, pull, lambda1 * l1[variable], lower[variable], upper[variable]);
      if (!(residual <= largest)) largest = residual;
    }
    return largest;
  }

  /** Marks with 1 the usable variables that cannot be left out of a working set that has the marked `members`. */
  complete(_members: Uint8Array, _usable: Int32Array): void {}

  protected filled<Working extends WorkingPenalty>(
    working: Working,
    variables: Int32Array,
    lambda1: number,
    lambda2: number,
  ): Working {
    const { l1, l2, lower, upper, tolerances } = this.terms;
    for (let k = 0, at = 0; k < variables.length; k++) {
      const variable = variables[k];
      for (let j = 0; j < this.predictors; j++, at++) {
        working.l1[at] = lambda1 * l1[variable];
        working.l2[at] = lambda2 * l2[variable];
        working.lower[at] = lower[variable];
        working.upper[at] = upper[variable];
        working.perTolerance[at] = 1 / tolerances[variable];
      }
    }
    return working;
  }
}
