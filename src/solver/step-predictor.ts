/** The most that the scores of a step may be expected to be out, in tolerances, for it to be accepted without a pass. */
const MOST_DRIFT = 0.4;
/** The error of a first step jumps whenever a variable enters. */
const FIRST_STEP_CAUTION = 20;
const ROUNDING_DRIFT = 1e-4;
/** How fast a large error is forgotten. */
const MEMORY = 0.8;
/** How far a model is solved, as a share of the residual that it starts from: at first, and at most. */
const [FIRST_GOAL, COARSEST_GOAL] = [0.002, 0.03];

/**
 * How well the quadratic model has been predicting the scores: its error as a share of the residual that a step set out
 * to remove. That is steady along a path, for the first step at each λ and for the corrections after it.
 */
export class StepPredictor {
  private readonly rates = [4 * FIRST_GOAL, 4 * FIRST_GOAL];
  private readonly seen = [false, false];
  /** How far the current scores may be out, in tolerances. */
  private drift = 0;
  /** Some step since the last exact scores came from a model that only approximates the loss. */
  private guessed = false;
  private allowance = MOST_DRIFT;

  /** The current point has not been evaluated. */
  get assuming(): boolean {
    return this.drift > 0;
  }

  /** The current scores need a pass to confirm them, as they do unless an exact model has been right to rounding. */
  get unconfirmed(): boolean {
    return this.assuming && (this.guessed || this.drift >= ROUNDING_DRIFT);
  }

  observe(iteration: number, error: number, residual: number): void {
    const kind = Math.min(iteration, 1);
    this.rates[kind] = Math.max(error / residual, this.seen[kind] ? MEMORY * this.rates[kind] : 0);
    this.seen[kind] = true;
    this.drift = 0;
  }

  /** There is no use in solving the model much more exactly than it holds. */
  goal(iteration: number, residual: number): number {
    return Math.max(0.1, residual * Math.min(COARSEST_GOAL, this.rates[Math.min(iteration, 1)] / 4));
  }

  /** Whether a step that the model says reaches the tolerance can be accepted without a pass. If so, it counts as taken. */
  accepts(iteration: number, residual: number, predictedResidual: number, exactModel: boolean): boolean {
    const kind = Math.min(iteration, 1);
    const drift = this.drift + (kind === 0 ? FIRST_STEP_CAUTION : 1) * this.rates[kind] * residual + Number.MIN_VALUE;
    if (!(this.seen[kind] && drift + predictedResidual < this.allowance + 0.1)) return false;
    this.guessed = (this.assuming && this.guessed) || !exactModel;
    this.drift = drift;
    return true;
  }

  /** The scores are exact again, but the model may have changed. */
  restart(): void {
    this.seen.fill(false);
    this.drift = 0;
  }

  /** A step that was accepted failed its check. */
  noteMisprediction(): void {
    this.allowance = this.allowance / 2 - 0.05;
  }
}
