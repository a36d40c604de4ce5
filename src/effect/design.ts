import { normalQuantile } from '../families/glm/special-functions.js';
import type { NullModel } from '../inference/null-model.js';
import type { Points } from '../passes/block-work.js';
import { type Coroutine, passOf } from '../solver/coroutines.js';
import type { Objective, Position } from '../solver/objective.js';
import { pick, placesIn } from '../solver/study.js';

/** What the estimates of all the exposures and negative controls have in common. Lists of variables rise. */
export interface Design {
  nullModel: NullModel;
  /** In every model: the intercept, the unpenalised features and the exposures. */
  forced: Int32Array;
  /** Those, and the features that the lassos choose from. */
  usable: Int32Array;
  /** By variable: its values run from 0 to 1. */
  isFlag: Uint8Array;
  /** The lesser of the numbers of cases and of controls. A count has only events, and a measurement has Infinity. */
  events: number;
  estimatesDispersion: boolean;
  level: number;
}

/** An exposure or a negative control. */
export interface Target {
  variable: number;
  /** It, and the other levels, spline columns and products of its column. Its coefficient's meaning depends on them. */
  related: Int32Array;
}

/** A confounder's log ratio for one unit has a normal prior of this deviation. It only keeps a rare flag's finite. */
const PRIOR_DEVIATION = 5;
/** Where nothing can be infinite, a ridge of this share of a column's curvature lets duplicates be fitted together. */
const DUPLICATE_RIDGE = 1e-10;

/** The change of a variable that is set beside a flag's: two of its deviations. */
export const unitOf = ({ nullModel, isFlag }: Design, variable: number): number =>
  isFlag[variable] ? 1 : 2 * nullModel.summary.deviations[variable];

/** The r of the term ½·r·β² that is added to the loss for a confounder. */
export function ridgeOf(design: Design, variable: number): number {
  const { nullModel } = design;
  const { study, summary } = nullModel.objective;
  if (study.family.canSeparate) return (unitOf(design, variable) / PRIOR_DEVIATION) ** 2;
  return DUPLICATE_RIDGE * nullModel.unitCurvature * summary.deviations[variable] ** 2;
}

/** A feature's penalty, in standard deviations of its own score. Of p features of no use, about p^0.25 pass it. */
export function penaltyLevel({ usable, forced }: Design): number {
  return -0.85 * normalQuantile(0.5 / Math.max(2, usable.length - forced.length));
}

/** The same coefficients on other variables: 0 for a new one. */
export const positionOn = ({ variables, beta }: Position, wanted: Int32Array): Position => ({
  variables: wanted,
  beta: pick(beta, placesIn(variables, wanted), 1),
});

/** A position as the passes take it, where they see the outcome as it is. */
export function pointsAt(objective: Objective, position: Position): Points {
  const model = objective.modelOf(position);
  const coefficients = model.coefficients.slice();
  if (objective.outcomeCentre !== 0) coefficients[0] += objective.outcomeCentre;
  return { ...model, coefficients };
}

/** Pearson's χ² over its degrees of freedom. */
export function* dispersionAt(
  objective: Objective,
  position: Position,
  coefficients: number,
): Coroutine<{ dispersion: number; df: number }> {
  const [chiSquare, rows, sets] = yield* passOf('pearson', { model: pointsAt(objective, position) });
  objective.study.passes.working++;
  const df = rows - sets - coefficients;
  return { dispersion: chiSquare / Math.max(1, df), df };
}
