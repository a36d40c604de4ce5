/** Fisher's information, never negative; or the loss's second derivative, which a non-canonical link can make so. */
export type CurvatureKind = 'expected' | 'observed';

/** Loops over the first `y.length` rows. A row of weight 0 adds nothing and gets 0, whatever its y and η. */
export interface GlmLoss {
  /** The optimum can lie on the edge of the link's range. */
  bounded?: boolean;
  /** For a bounded link: how many rows that have weight lie on that edge. */
  rowsOnEdge?(y: Float64Array, weight: Float64Array, eta: Float64Array): number;
  /** The loss is quadratic in η, so the curvature is the weight. */
  quadratic?: boolean;
  /**
   * Returns half the weighted deviance and writes residual = −∂loss/∂η. Returns Infinity, and leaves `residual`
   * meaningless, where a weighted row's η gives no valid mean.
   */
  evaluate(y: Float64Array, weight: Float64Array, eta: Float64Array, residual: Float64Array): number;
  /** Writes each row's weighted curvature in η, at a point where the loss is finite. */
  curvature(y: Float64Array, weight: Float64Array, eta: Float64Array, out: Float64Array, kind: CurvatureKind): void;
}

export interface Link {
  link(mu: number): number;
  inverseLink(eta: number): number;
}

/** The length of the `sums` of a `Likelihood`. */
export const LIKELIHOOD_SUMS = 3;

/** Turns a deviance into R's logLik. */
export interface Likelihood {
  /** Adds these rows to `sums`, which do not depend on η and can be added up block by block. */
  addLikelihoodSums(y: Float64Array, weight: Float64Array, sums: Float64Array): void;
  /** `deviance` is twice the loss. NaN for a family that has no likelihood. */
  logLikelihood(deviance: number, sums: Float64Array): number;
}

/** The formulas of one generalised linear model. */
export type Glm = GlmLoss & Link & Likelihood;
