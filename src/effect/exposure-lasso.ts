import { type Coroutine, passOf } from '../solver/coroutines.js';
import type { Position } from '../solver/objective.js';
import { unionOf, variablesWhere } from '../solver/study.js';
import { columnsOf } from '../store/variables.js';
import { type Design, penaltyLevel, pointsAt, positionOn, type Target } from './design.js';
import { byVariable, nonZero, solveLasso } from './lasso.js';
import { productsOf, type Weighting } from './weighting.js';

/** Arrays are by variable, and d is the exposure. */
export interface ExposureFit {
  /** A feature's coefficient in standard errors, as if it were alone. 0 for one that was not selected. */
  strengths: Float64Array;
  /** xᵀHd, about the weighted means. */
  products: Float64Array;
  /** How much of dᵀHd a feature explains by chance, on average. */
  noise: number;
  /** The features that all but copy d, with their correlations. */
  copies: Map<number, number>;
}

const ROUNDS = 2;
const COPY_CORRELATION = 0.9;

/** The variance of each score at a point, summed over the sets or rows. It assumes nothing of the residuals. */
function* scoreVariances({ objective, usable }: Weighting, position: Position): Coroutine<Float64Array> {
  const { study, summary } = objective;
  const request = { model: pointsAt(objective, position), targets: columnsOf(study.variables, usable) };
  const sums = yield* passOf('scoreSquares', request);
  study.passes.full++;
  const variances = new Float64Array(study.variables.count);
  usable.forEach((variable, k) => {
    const mean = summary.means[variable];
    variances[variable] = Math.max(0, sums[1 + 2 * k] - 2 * mean * sums[2 + 2 * k] + mean * mean * sums[0]);
  });
  return variances;
}

/** The usual ratio of a feature's score variance to its weighted square. */
function varianceRatio({ objective, usable, squares }: Weighting, variances: Float64Array, target: number): number {
  const { spans, firstFeature } = objective.study.variables;
  const others = usable.filter((variable) => variable >= firstFeature && variable !== target);
  const sumOf = (values: Float64Array): number =>
    others.reduce((sum, variable) => sum + values[variable] / spans[variable] ** 2, 0);
  return sumOf(variances) / sumOf(squares) || 0;
}

/** The weighted lasso of an exposure on the other features. It finds those that the outcome's lasso is apt to miss. */
export function* fitExposureLasso(
  design: Design,
  weighting: Weighting,
  { variable: target, related }: Target,
  concurrentFits: number,
): Coroutine<ExposureFit> {
  const { objective, usable, totals, squares } = weighting;
  const { count } = objective.study.variables;
  const forced = unionOf([design.forced, related], count);
  // The exposure is scaled to a deviation of 1, so that η loses no digits beside an offset.
  const scale = objective.summary.deviations[target];
  const alone = totals
    ? { variables: Int32Array.of(0, target), beta: Float64Array.of(-totals[target] / totals[0] / scale, 1 / scale) }
    : { variables: Int32Array.of(target), beta: Float64Array.of(1 / scale) };
  const products = (yield* productsOf(weighting, alone)).map((product) => product * scale);
  const correlationOf = (variable: number): number =>
    products[variable] / Math.sqrt(squares[variable] * squares[target]);
  const copies = variablesWhere(
    count,
    (variable) => variable !== target && squares[variable] > 0 && Math.abs(correlationOf(variable)) >= COPY_CORRELATION,
  );

  const level = penaltyLevel(design);
  const l2 = new Float64Array(count);
  let fit = positionOn(alone, forced);
  let strengths = new Float64Array(count);
  let ratio = 0;
  for (let round = 0; round < ROUNDS && usable.length > forced.length; round++) {
    const variances = yield* scoreVariances(weighting, fit);
    ratio = varianceRatio(weighting, variances, target);
    // A rare flag's own variance is often 0 by chance.
    const deviations = variances.map((variance, variable) => Math.sqrt(Math.max(variance, ratio * squares[variable])));
    // A feature with no weight left says nothing.
    const l1 = deviations.map((deviation) => level * deviation || 1);
    for (const variable of forced) l1[variable] = 0;
    const { point } = yield* solveLasso(
      design,
      { objective, usable, l1, l2, deviations, held: target, concurrentFits },
      fit,
    );
    fit = nonZero(point, l1);
    strengths = byVariable(count, fit.variables, fit.beta).map(
      (beta, variable) => beta && (Math.abs(beta) * squares[variable]) / deviations[variable],
    );
  }
  // With a few exposed rows, the lasso cannot tell a copy from chance. It is adjusted for all the same.
  for (const variable of copies) strengths[variable] = Infinity;
  return {
    strengths,
    products,
    noise: ratio * scale ** 2,
    copies: new Map(Array.from(copies, (variable) => [variable, correlationOf(variable)])),
  };
}
