import type { Coroutine } from '../solver/coroutines.js';
import type { Position } from '../solver/objective.js';
import { type Design, dispersionAt, penaltyLevel, positionOn, ridgeOf } from './design.js';
import { byVariable, nonZero, solveLasso } from './lasso.js';

export interface OutcomeFit extends Position {
  /** By variable: its coefficient in standard errors, as if it were alone. 0 for one that was not selected. */
  strengths: Float64Array;
}

const LEAST_ROUNDS = 2;
const MOST_ROUNDS = 8;
/** More rounds follow while the dispersion falls below this share of the last. */
const SETTLED = 0.9;

/**
 * The lasso of the outcome, with the exposures unpenalised. A feature's penalty goes with the deviation of its score,
 * which depends on the fit, so each round takes that from the last. The first fits the forced variables alone.
 */
export function* fitOutcomeLasso(design: Design): Coroutine<OutcomeFit> {
  const { nullModel, forced, usable, estimatesDispersion } = design;
  const { objective } = nullModel;
  const { count, firstFeature } = objective.study.variables;
  const level = penaltyLevel(design);
  const l2 = new Float64Array(count);
  for (const variable of usable) if (variable >= firstFeature) l2[variable] = ridgeOf(design, variable);
  let fit = nullModel.positionOn(forced);
  let [strengths, deviations] = [new Float64Array(count), new Float64Array(count)];
  for (let round = 0, last = Infinity; round <= MOST_ROUNDS; round++) {
    const { dispersion } = estimatesDispersion
      ? yield* dispersionAt(objective, fit, fit.beta.length)
      : { dispersion: 1 };
    if (round > LEAST_ROUNDS && dispersion > SETTLED * last) break;
    last = dispersion;
    const among = round === 0 ? forced : usable;
    const information = byVariable(count, among, yield* objective.diagonal(positionOn(fit, among)));
    deviations = information.map((value, variable) => Math.sqrt(dispersion * (Math.max(0, value) + l2[variable])));
    const l1 = deviations.map((deviation) => level * deviation);
    for (const variable of forced) l1[variable] = 0;
    const { point } = yield* solveLasso(
      design,
      { objective, usable: among, l1, l2, deviations, concurrentFits: 1 },
      fit,
    );
    fit = nonZero(point, l1);
    strengths = byVariable(count, fit.variables, fit.beta).map(
      (beta, variable) => beta && (Math.abs(beta) * deviations[variable]) / dispersion,
    );
  }
  // The selected features are fitted again with no shrinkage, so that the rows' weights are near the final model's.
  const lasso = { objective, usable: fit.variables, l1: new Float64Array(count), l2, deviations, concurrentFits: 1 };
  const { variables, beta } = (yield* solveLasso(design, lasso, fit)).point;
  return { variables, beta, strengths };
}
