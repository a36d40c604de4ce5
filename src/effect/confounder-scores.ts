import { Factor, submatrix } from '../inference/factor.js';
import type { Coroutine } from '../solver/coroutines.js';
import type { Position } from '../solver/objective.js';
import { othersThan } from '../solver/problem.js';
import { pick } from '../solver/study.js';
import { addScaled, dot } from '../solver/vectors.js';
import type { Design } from './design.js';
import { byVariable } from './lasso.js';
import { productsOf, type Weighting } from './weighting.js';

// Hundreds of weak confounders each escape both lassos, and together still bias the estimate. A few sums of the features
// that were left out stand for them in the final model: a row's number of flags, and then components of partial least
// squares of the exposure. The outcome enters them only by the weights, so overfitting them costs precision, not bias.

/** Arrays are by variable. */
export interface ConfounderScores {
  /** Each score is a weighted sum of features, about as large as the exposure. */
  scores: Float64Array[];
  /** xᵀHr, where r is what the model's variables and the scores leave of the exposure. */
  products: Float64Array;
  /** The model's other variables, with the slopes of the exposure on them. */
  slopes: Position;
}

/** A row's number of flags has one coefficient. It counts as more, since one χ² is often twice its mean. */
const COUNT_DF = 4;
const COMPONENTS = 2;
export const MOST_SCORES = 3 + COMPONENTS;
/** The share of the exposure's variance that the scores may take. The standard error grows by half of that. */
const ALLOWED_SHARE = 0.1;
/** A score may take more if that is this many times what it would take by chance: it then stands for real confounders. */
const BEYOND_CHANCE = 2;
/** Any other score that takes more is tried again on this share of its features. */
const NARROWING = 0.25;
/** Less than this share of a variance is rounding. */
const ROUNDING = 1e-9;

export interface Guidance {
  /** How much of the exposure's weighted square a feature explains by chance, on average. */
  noise: number;
  /** By variable: the outcome's coefficients of the features that the model has no room for. They make the first score. */
  remainder?: Float64Array;
}

/** A combination v of the variables, with XᵀHXv. */
interface Direction {
  vector: Float64Array;
  products: Float64Array;
}

/** The factor of the Gram matrix of `variables` less the one at `place`, and their products with that one. */
function* factorOthers(
  { objective }: Weighting,
  variables: Int32Array,
  place: number,
): Coroutine<[Factor, Float64Array]> {
  const { heap } = objective.study;
  const size = variables.length;
  const gram = heap.zeros(size ** 2);
  yield* objective.gram({ variables, beta: new Float64Array(size) }, false, gram);
  const places = [...variables.keys()].filter((k) => k !== place);
  const products = Float64Array.from(places, (k) => gram[place * size + k]);
  submatrix(gram, size, places, gram);
  // Duplicates may both have been selected.
  for (const k of places.keys()) gram[k * size] = (1 + ROUNDING) * gram[k * size] || 1;
  return [new Factor(heap, places.length, gram, ROUNDING), products];
}

/**
 * The scores that cost little precision; then, if it adds anything, those with one more component whatever it costs.
 * `variables` are the model's, the `target` among them.
 */
export function* findConfounderScores(
  { nullModel, isFlag }: Design,
  weighting: Weighting,
  variables: Int32Array,
  target: number,
  { noise, remainder }: Guidance,
): Coroutine<[ConfounderScores, ConfounderScores?]> {
  const { objective, usable, squares } = weighting;
  const { count, spans } = objective.study.variables;
  const others = variables.filter((variable) => variable !== target);
  const [factor, withTarget] = yield* factorOthers(weighting, variables, variables.indexOf(target));
  const productsWith = (vector: Float64Array): Coroutine<Float64Array> =>
    productsOf(weighting, { variables: usable, beta: pick(vector, usable, 1) });
  const slopes = { variables: others, beta: factor.solve(withTarget) };
  const residual = byVariable(count, others, slopes.beta).map((slope) => -slope);
  let products = yield* productsWith(residual.with(target, 1));
  const whole = products[target];

  const earlier: Direction[] = [];
  /** What is new in a score: its residual on the model's other variables and on the earlier scores. */
  function* newPartOf(score: Float64Array): Coroutine<Direction | undefined> {
    const own = yield* productsWith(score);
    let vector = addScaled(score, -1, byVariable(count, others, factor.solve(pick(own, others, 1))));
    for (const one of earlier)
      vector = addScaled(vector, -dot(one.products, score) / dot(one.products, one.vector), one.vector);
    const part = { vector, products: yield* productsWith(vector) };
    return dot(part.products, vector) > 1e3 * ROUNDING * dot(own, score) ? part : undefined;
  }

  const scores: Float64Array[] = [];
  let least = (1 - ALLOWED_SHARE) * whole;
  /** Takes a score on, unless it adds nothing or costs too much. `df` is how many coefficients its fit amounts to. */
  function* offer(score: Float64Array, df: number): Coroutine<'taken' | 'redundant' | 'costly'> {
    const part = yield* newPartOf(score);
    if (!part) return 'redundant';
    const square = dot(part.products, part.vector);
    const next = addScaled(products, -part.products[target] / square, part.products);
    if (next[target] < least) {
      if (products[target] - next[target] < BEYOND_CHANCE * noise * df) return 'costly';
      least = (1 - ALLOWED_SHARE) * next[target];
    }
    products = next;
    earlier.push(part);
    const scale = objective.summary.deviations[target] * Math.sqrt(nullModel.unitCurvature / square);
    scores.push(score.map((value) => scale * value));
    return 'taken';
  }
  const sumOf = (features: Int32Array, weightOf: (variable: number) => number): Float64Array =>
    byVariable(count, features, Float64Array.from(features, weightOf));

  const leftOut = whole > 1e3 * ROUNDING * squares[target] ? othersThan(usable, variables) : new Int32Array(0);
  let features = leftOut;
  if (remainder && features.length > 0) yield* offer(remainder, 0);
  // Sicker people have more of everything, and partial least squares would overshoot on so dominant a direction.
  const flags = features.filter((variable) => isFlag[variable]);
  if (flags.length > 0)
    yield* offer(
      sumOf(flags, () => 1),
      COUNT_DF,
    );
  // On the scale of its range, a common flag weighs more than a rare one, as it can confound more.
  const covariance = (variable: number): number => products[variable] / spans[variable];
  const componentOf = (some: Int32Array): Float64Array =>
    sumOf(some, (variable) => covariance(variable) / spans[variable]);
  const sizes = Float64Array.from(features, (variable) => squares[variable] / spans[variable] ** 2);
  const df = sizes.reduce((sum, size) => sum + size, 0) ** 2 / dot(sizes, sizes);
  for (let taken = 0; features.length > 0 && taken < COMPONENTS; ) {
    const answer = yield* offer(componentOf(features), df);
    if (answer === 'taken') taken++;
    else if (answer === 'redundant' || taken > 0) break;
    else
      features = features
        .toSorted((a, b) => Math.abs(covariance(b)) - Math.abs(covariance(a)) || a - b)
        .slice(0, NARROWING * features.length);
  }
  const cheap = { scores: [...scores], products, slopes };
  const hasMore = leftOut.length > 0 && (yield* offer(componentOf(leftOut), 0)) === 'taken';
  factor.release();
  return hasMore ? [cheap, { scores, products, slopes }] : [cheap];
}
