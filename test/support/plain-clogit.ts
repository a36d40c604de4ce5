// Slow and obvious versions of the conditional likelihood, to test the product against.

import { seeded } from './random.js';

const logSum = (a, b) => (a === -Infinity ? b : Math.max(a, b) + Math.log1p(Math.exp(-Math.abs(a - b))));

/** Every way to pick the cases: log of the normalising sum, each row's chance, and the covariance of the outcomes. */
export function enumerate(eta, cases) {
  const subsets = [];
  for (let bits = 0; bits < 2 ** eta.length; bits++) {
    const members = [...eta.keys()].filter((row) => bits & (1 << row));
    if (members.length === cases) subsets.push({ members, log: members.reduce((sum, row) => sum + eta[row], 0) });
  }
  const logTotal = subsets.reduce((total, { log }) => logSum(total, log), -Infinity);
  const joint = eta.map(() => eta.map(() => 0));
  for (const { members, log } of subsets)
    for (const a of members) for (const b of members) joint[a][b] += Math.exp(log - logTotal);
  const chances = eta.map((_, row) => joint[row][row]);
  return {
    logTotal,
    chances,
    covariance: joint.map((line, a) => line.map((both, b) => both - chances[a] * chances[b])),
  };
}

/** The paper's recursion in logarithms, forwards and backwards. */
export function recurse(eta, cases) {
  const sweep = (values) => {
    const table = [new Float64Array(cases + 1).fill(-Infinity, 1)];
    for (const value of values) {
      const last = table.at(-1);
      table.push(last.map((log, count) => (count === 0 ? 0 : logSum(log, last[count - 1] + value))));
    }
    return table;
  };
  const forwards = sweep(eta);
  const backwards = sweep(eta.toReversed());
  const logTotal = forwards[eta.length][cases];
  const chances = eta.map((value, row) => {
    let chance = 0;
    for (let before = 0; before < cases; before++) {
      chance += Math.exp(
        forwards[row][before] + value + backwards[eta.length - 1 - row][cases - 1 - before] - logTotal,
      );
    }
    return chance;
  });
  return { logTotal, chances };
}

export function setsOf(rows) {
  const sets = new Map();
  for (const row of rows) sets.get(row.set)?.push(row) ?? sets.set(row.set, [row]);
  return [...sets.values()];
}

export const etaOf = (row, coefficients) =>
  Object.entries(coefficients).reduce((sum, [name, value]) => sum + row[name] * value, 0);

/** For rows with `set`, `case`, and perhaps `weight` and `offset`. */
export function likelihood(rows, features, coefficients) {
  const score = Object.fromEntries(features.map((name) => [name, 0]));
  let loglik = 0;
  for (const set of setsOf(rows)) {
    const weight = set[0].weight ?? 1;
    const eta = set.map((row) => etaOf(row, coefficients) + (row.offset ?? 0));
    const { logTotal, chances } = recurse(eta, set.filter((row) => row.case).length);
    loglik += weight * set.reduce((sum, row, k) => sum + row.case * eta[k], -logTotal);
    for (const name of features)
      score[name] += weight * set.reduce((sum, row, k) => sum + row[name] * (row.case - chances[k]), 0);
  }
  return { loglik, score };
}

export function deviationOf(rows, name) {
  const mean = rows.reduce((sum, row) => sum + row[name], 0) / rows.length;
  return Math.sqrt(rows.reduce((sum, row) => sum + (row[name] - mean) ** 2, 0) / rows.length);
}

/** The largest KKT residual of each of some steps, as a share of the largest score at β = 0; and their log-likelihoods. */
export function evaluateSteps(rows, model, steps, { standardize = true, penaltyFactor = {} } = {}) {
  const { features, alpha } = model;
  const scales = features.map((name) => (standardize ? deviationOf(rows, name) : 1));
  const atZero = likelihood(rows, features, {}).score;
  const largest = Math.max(...features.map((name, j) => Math.abs(atZero[name]) / scales[j]));
  return steps.map(({ lambda }) => {
    const coefficients = model.coefficients({ lambda });
    const { loglik, score } = likelihood(rows, features, coefficients);
    const residuals = features.map((name, j) => {
      const beta = (coefficients[name] ?? 0) * scales[j];
      const penalty = lambda * (penaltyFactor[name] ?? 1);
      const pull = score[name] / scales[j] - penalty * (1 - alpha) * beta;
      return beta === 0
        ? Math.max(0, Math.abs(pull) - penalty * alpha)
        : Math.abs(pull - penalty * alpha * Math.sign(beta));
    });
    return { loglik, kkt: Math.max(...residuals) / largest };
  });
}

/** Sets whose cases are the rows with the highest noisy η. `shape` gives each set's [rows, cases]. */
export function study({ sets, shape = () => [5, 1], features = 5, effect = 0.6, draw, seed = 1 }) {
  const random = seeded(seed);
  return Array.from({ length: sets }, (_, set) => {
    const [size, cases] = shape(set);
    const rows = Array.from({ length: size }, () => {
      const values = [];
      for (let j = 0; j < features; j++) values.push(draw ? draw(random, j, values) : random.normal());
      const merit =
        effect * (values[0] - (values[1] ?? 0) + 0.5 * (values[2] ?? 0)) - Math.log(-Math.log(random.uniform()));
      return { merit, values };
    });
    const bar = rows.map((row) => row.merit).sort((a, b) => b - a)[cases - 1];
    return rows.map(({ merit, values }) => ({
      set,
      case: Number(merit >= bar),
      ...Object.fromEntries(values.map((value, j) => [`x${j + 1}`, value])),
    }));
  }).flat();
}

export const ROLES = { set: 'set', outcome: 'case' };

export function toCsv(rows) {
  const names = Object.keys(rows[0]);
  return `${[names, ...rows.map((row) => names.map((name) => row[name] ?? ''))].map((cells) => cells.join(',')).join('\n')}\n`;
}
