import { addScaled } from '../inference/descend.js';
import { Factor, submatrix } from '../inference/factor.js';
import type { Coroutine } from '../solver/coroutines.js';
import type { Position } from '../solver/objective.js';
import { dot } from '../solver/vectors.js';
import type { Design } from './design.js';
import { byVariable } from './lasso.js';
import { productsOf, type Weighting } from './weighting.js';

// Hundreds of weak confounders each escape both lassos, and together still bias the estimate. Partial least squares of
// the exposure on the features that were left out sums them up in a few columns, which the final model adjusts for. They
// are made from the exposure and the features, so fitting the exposure's noise costs precision but brings no bias.

/** Arrays are by variable. */
export interface ConfounderScores {
  /** Each score is a weighted sum of features, about as large as the exposure. */
  scores: Float64Array[];
  /** xᵀHr, where r is what the model's variables and the scores leave of the exposure. */
  products: Float64Array;
  /** The model's other variables, with the slopes of the exposure on them. */
  slopes: Position;
}

const MOST_SCORES = 3;
/** The share of the exposure's variance that the scores may take: as a precaution, and with clear evidence of confounders. */
const [PRECAUTION, WITH_EVIDENCE] = [0.08, 0.5];
/** In standard deviations. */
const CLEAR_EVIDENCE = 2;
/** Less than this share of a variance is rounding. */
const ROUNDING = 1e-9;

/** How far Σ weight·product² exceeds what chance would give, in its standard deviations. */
function evidenceOf(products: Float64Array, variances: Float64Array, weights: Float64Array): number {
  let [excess, spread] = [0, 0];
  weights.forEach((weight, variable) => {
    excess += weight * (products[variable] ** 2 - variances[variable]);
    spread += 2 * (weight * variances[variable]) ** 2;
  });
  return excess / Math.sqrt(spread);
}

/** `variables` are the model's, the `target` among them. `variances` are those of the features' products with its residual. */
export function* findConfounderScores(
  { nullModel }: Design,
  weighting: Weighting,
  variables: Int32Array,
  target: number,
  variances: Float64Array,
): Coroutine<ConfounderScores> {
  const { objective, usable, squares } = weighting;
  const { heap, variables: all } = objective.study;
  const { count, spans } = all;
  const size = variables.length;
  const place = variables.indexOf(target);
  const others = variables.filter((variable) => variable !== target);
  const gram = heap.zeros(size ** 2);
  yield* objective.gram({ variables, beta: new Float64Array(size) }, false, gram);
  const places = [...variables.keys()].filter((k) => k !== place);
  const withTarget = Float64Array.from(places, (k) => gram[place * size + k]);
  submatrix(gram, size, places, gram);
  for (let k = 0; k < others.length; k++) gram[k * size] = (1 + ROUNDING) * gram[k * size] || 1;
  const factor = new Factor(heap, others.length, gram, ROUNDING);
  const productsWith = (vector: Float64Array): Coroutine<Float64Array> =>
    productsOf(weighting, { variables: usable, beta: Float64Array.from(usable, (variable) => vector[variable]) });

  const slopes = { variables: others, beta: factor.solve(withTarget) };
  const residual = byVariable(count, others, slopes.beta).map((slope) => -slope);
  residual[target] = 1;
  let products = yield* productsWith(residual);
  const whole = products[target];
  // A feature counts by its range, so a common flag weighs more than a rare one, as it confounds more.
  const weights = new Float64Array(count);
  for (const variable of usable) weights[variable] = spans[variable] ** -2;
  for (const variable of variables) weights[variable] = 0;
  const allowed = evidenceOf(products, variances, weights) > CLEAR_EVIDENCE ? WITH_EVIDENCE : PRECAUTION;

  const scores: Float64Array[] = [];
  const earlier: { vector: Float64Array; products: Float64Array }[] = [];
  const isWorthwhile = usable.length > size && whole > 1e3 * ROUNDING * squares[target];
  while (isWorthwhile && scores.length < MOST_SCORES) {
    const score = products.map((product, variable) => weights[variable] * product);
    const own = yield* productsWith(score);
    // What is new in the score: its residual on the model's variables and on the earlier scores.
    const explained = factor.solve(Float64Array.from(others, (variable) => own[variable]));
    let vector = addScaled(score, -1, byVariable(count, others, explained));
    for (const one of earlier)
      vector = addScaled(vector, -dot(one.products, score) / dot(one.products, one.vector), one.vector);
    const fresh = yield* productsWith(vector);
    const square = dot(fresh, vector);
    const slope = fresh[target] / square;
    const next = addScaled(products, -slope, fresh);
    const gain = (products[target] - next[target]) / whole;
    if (!(square > 1e3 * ROUNDING * dot(own, score) && gain > ROUNDING && next[target] >= (1 - allowed) * whole)) break;
    products = next;
    earlier.push({ vector, products: fresh });
    const scale = objective.summary.deviations[target] * Math.sqrt(nullModel.unitCurvature / square);
    scores.push(score.map((value) => scale * value));
  }
  factor.release();
  return { scores, products, slopes };
}
