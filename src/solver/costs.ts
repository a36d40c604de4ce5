import type { Objective } from './objective.js';

// Rough nanoseconds, worked out from sizes and never timed, so that what they decide repeats from run to run.

export const PASS_OVERHEAD = 60_000;

/** The bytes that the store holds of these variables. A flag's are known; any other column is taken as average. */
function storedBytes({ study, summary }: Objective, variables: Int32Array): number {
  let bytes = 0;
  for (const variable of variables) {
    const share = summary.flagShares[variable];
    bytes += share > 0 ? Math.min(2 * share, 1) * study.rows + study.rows / 500 : study.columnBytes;
  }
  return bytes;
}

/** One fit's share of a pass for the scores of these variables. */
export function passCost(objective: Objective, variables: Int32Array, concurrentFits: number): number {
  const { rows } = objective.study;
  const alone = Math.min(1.2 * rows * variables.length, 0.6 * storedBytes(objective, variables));
  return PASS_OVERHEAD / concurrentFits + objective.predictors * (8 * rows + (concurrentFits > 1 ? alone / 3 : alone));
}

export function gramCost(objective: Objective, variables: Int32Array): number {
  const { rows } = objective.study;
  const { length } = variables;
  const products = Math.min(0.14 * rows * length, 0.3 * storedBytes(objective, variables)) / 2;
  return 2 * PASS_OVERHEAD + objective.predictors ** 2 * length * (3 * rows + products + 2 * length);
}

/** A step late in a path. It takes many more passes once there is a coefficient for every few rows. */
export function laterStepCost(objective: Objective, variables: Int32Array): number {
  const { rows } = objective.study;
  const coefficients = Math.min(rows, variables.length * objective.predictors);
  return (passCost(objective, variables, 1) + 200 * coefficients) * (1 + 30 * Math.min(1, (5 * coefficients) / rows));
}
