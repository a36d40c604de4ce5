import { runCoroutine } from '../solver/coroutines.js';
import { describeSamples, type SampleSummary } from '../solver/describe-samples.js';
import { Objective, type Position } from '../solver/objective.js';
import { fitNullModel } from '../solver/problem.js';
import type { Study } from '../solver/study.js';

/** The fit of all the rows with no features. */
export interface NullModel {
  summary: SampleSummary;
  objective: Objective;
  loss: number;
  /** About the curvature of a column of variance 1. */
  unitCurvature: number;
  /** The same fit, with zeros for these variables. They start with the intercept, if there is one. */
  positionOn(variables: Int32Array): Position;
}

export async function findNullModel(study: Study): Promise<NullModel> {
  const [summary] = await describeSamples(study, [null]);
  // A column is centred only where that helps. A skewed one's mean is far from most of its rows.
  const means = summary.means.map((mean, variable) => (Math.abs(mean) > summary.spreads[variable] ? mean : 0));
  const objective = new Objective(study, { ...summary, means }, study.outcomeCentre);
  const { point, unitCurvature } = await runCoroutine(study, fitNullModel(objective));
  return {
    summary,
    objective,
    loss: point.loss,
    unitCurvature,
    positionOn(variables: Int32Array): Position {
      const beta = new Float64Array(variables.length * objective.predictors);
      beta.set(point.beta);
      return { variables, beta };
    },
  };
}
