import type { Model } from 'clogitnet';
import { addColumn, type Matrix } from './matrix.js';

// Plain loops that share nothing with the solver.

/** log(eᵃ + eᵇ) */
const logSum = (a: number, b: number): number =>
  a === -Infinity ? b : Math.max(a, b) + Math.log1p(Math.exp(-Math.abs(a - b)));

/** The log of the sum over all ways to pick `cases` rows, leaving out one row if asked: the paper's recursion. */
function logNormaliser(eta: Float64Array, cases: number, without: number): number {
  const logs = new Float64Array(cases + 1).fill(-Infinity, 1);
  for (let row = 0; row < eta.length; row++) {
    if (row !== without)
      for (let count = Math.min(cases, row + 1); count > 0; count--)
        logs[count] = logSum(logs[count], logs[count - 1] + eta[row]);
  }
  return logs[cases];
}

function conditionalMeans(eta: Float64Array, { design: { size, cases } }: Matrix): Float64Array {
  const means = new Float64Array(eta.length);
  for (let first = 0; first < eta.length; first += size) {
    const set = eta.subarray(first, first + size);
    const total = logNormaliser(set, cases, -1);
    for (let row = 0; row < size; row++)
      means[first + row] = Math.exp(set[row] + (cases > 1 ? logNormaliser(set, cases - 1, row) : 0) - total);
  }
  return means;
}

/** Each row's expected events. The simulated times have no ties. */
function coxMeans(eta: Float64Array, { outcomes: { time, event } }: Matrix): Float64Array {
  const order = [...time.keys()].sort((a, b) => time[a] - time[b]);
  const atRisk = new Float64Array(order.length + 1);
  for (let k = order.length - 1; k >= 0; k--) atRisk[k] = atRisk[k + 1] + Math.exp(eta[order[k]]);
  const means = new Float64Array(order.length);
  let hazard = 0;
  order.forEach((row, k) => {
    hazard += event[row] / atRisk[k];
    means[row] = hazard * Math.exp(eta[row]);
  });
  return means;
}

export const FAMILIES = {
  clogit: { outcome: 'case', means: conditionalMeans },
  gaussian: { outcome: 'amount', means: (eta: Float64Array): Float64Array => eta },
  binomial: {
    outcome: 'case',
    means: (eta: Float64Array): Float64Array => eta.map((value) => 1 / (1 + Math.exp(-value))),
  },
  poisson: { outcome: 'count', means: (eta: Float64Array): Float64Array => eta.map(Math.exp) },
  cox: { outcome: 'event', means: coxMeans },
} as const;

export type FamilyName = keyof typeof FAMILIES;

function scoresAt(matrix: Matrix, family: FamilyName, coefficients: Record<string, number>): number[] {
  const eta = new Float64Array(matrix.rows).fill(coefficients['(Intercept)'] ?? 0);
  matrix.columns.forEach((column, k) => {
    if (coefficients[`x${k + 1}`]) addColumn(eta, column, coefficients[`x${k + 1}`]);
  });
  const means = FAMILIES[family].means(eta, matrix);
  const residual = matrix.outcomes[FAMILIES[family].outcome].map((y, row) => y - means[row]);
  return matrix.columns.map((column) => {
    let sum = 0;
    if (column instanceof Uint32Array) for (let k = 0; k < column.length; k++) sum += residual[column[k]];
    else for (let row = 0; row < column.length; row++) sum += residual[row] * column[row];
    return family === 'clogit' ? sum : sum / matrix.rows;
  });
}

/** The largest KKT residual of an unstandardised lasso path, as a share of the largest score at its first step. */
export async function largestResidual(
  scores: (coefficients: Record<string, number>) => number[] | Promise<number[]>,
  model: Model,
  every: number,
): Promise<number> {
  let nullScore = 0;
  let largest = 0;
  for (const { lambda, step } of model.path) {
    if (step % every !== 0 && step !== model.path.length - 1) continue;
    const coefficients = model.coefficients({ lambda });
    for (const [k, score] of (await scores(coefficients)).entries()) {
      const sign = Math.sign(coefficients[`x${k + 1}`] ?? 0);
      if (step === 0) nullScore = Math.max(nullScore, Math.abs(score));
      largest = Math.max(largest, sign === 0 ? Math.abs(score) - lambda : Math.abs(score - sign * lambda));
    }
  }
  return largest / nullScore;
}

export const matrixResidual = (matrix: Matrix, family: FamilyName, model: Model): Promise<number> =>
  largestResidual((coefficients) => scoresAt(matrix, family, coefficients), model, 1);

/** The same for a conditional path at default options, on flags that were read as long covariates. */
export function claimsResidual(matrix: Matrix, model: Model, every: number): Promise<number> {
  const renamed = (choice: { lambda?: number }): Record<string, number> =>
    Object.fromEntries(Object.entries(model.coefficients(choice)).map(([id, value]) => [`x${id}`, value]));
  const deviations = matrix.columns.map(
    ({ length }) => Math.sqrt((length / matrix.rows) * (1 - length / matrix.rows)) || 1,
  );
  const scores = (coefficients: Record<string, number>): number[] =>
    scoresAt(matrix, 'clogit', coefficients).map((score, k) => score / deviations[k]);
  return largestResidual(scores, { ...model, coefficients: renamed }, every);
}
