// Conditional logit with one case, logistic regression and Breslow's Cox model are all lists of choices: the first of
// some vectors is chosen with a chance in proportion to exp(x·β). This is a slow, obvious fit of such a list.

import { dot } from '../support/arithmetic.js';
import { setsOf } from '../support/plain-clogit.js';

export function choicesOf(family, rows, features) {
  const x = (row) => features.map((name) => row[name]);
  if (family === 'clogit') return setsOf(rows).map((set) => set.toSorted((a, b) => b.case - a.case).map(x));
  if (family === 'cox')
    return rows
      .filter((row) => row.case)
      .map((row) => [row, ...rows.filter((other) => other !== row && other.time >= row.time)].map(x));
  const none = Array(features.length + 1).fill(0);
  return rows.map((row) => (row.case ? [[1, ...x(row)], none] : [none, [1, ...x(row)]]));
}

function derivatives(choices, beta) {
  let loss = 0;
  const score = beta.map(() => 0);
  const hessian = beta.map(() => beta.map(() => 0));
  for (const options of choices) {
    const vectors = options.map((x) => x.map((value, k) => value - options[0][k]));
    const eta = vectors.map((x) => dot(x, beta));
    const top = Math.max(...eta);
    const total = eta.reduce((sum, value) => sum + Math.exp(value - top), 0);
    const chances = eta.map((value) => Math.exp(value - top) / total);
    const mean = beta.map((_, k) => vectors.reduce((sum, x, i) => sum + chances[i] * x[k], 0));
    loss += top + Math.log(total);
    for (const a of beta.keys()) {
      score[a] -= mean[a];
      for (const b of beta.keys())
        hessian[a][b] += vectors.reduce((sum, x, i) => sum + chances[i] * (x[a] - mean[a]) * (x[b] - mean[b]), 0);
    }
  }
  return { loss, score, hessian };
}

export function solve(matrix, vector) {
  const rows = matrix.map((row, k) => [...row, vector[k]]);
  for (const k of rows.keys())
    for (const i of rows.keys())
      if (i !== k) rows[i] = rows[i].map((value, j) => value - (rows[i][k] / rows[k][k]) * rows[k][j]);
  return rows.map((row, k) => row.at(-1) / row[k]);
}

/** Damped Newton steps, with coefficient `held` kept at `value`. Under separation the loss ends within 1e-9 of its limit. */
export function plainFit(choices, held = -1, value = 0) {
  let beta = choices[0][0].map((_, k) => (k === held ? value : 0));
  let at = derivatives(choices, beta);
  const damped = () =>
    at.hessian.map((row, a) =>
      row.map((entry, b) => (a === held || b === held ? +(a === b) : entry + (a === b) * 1e-11)),
    );
  for (let round = 0; round < 60; round++) {
    const step = solve(damped(), held < 0 ? at.score : at.score.with(held, 0));
    if (dot(step, at.score) < 1e-13) break;
    for (let length = Math.min(1, 5 / Math.hypot(...step)); length > 1e-9; length /= 2) {
      const trial = beta.map((b, k) => b + length * step[k]);
      const next = derivatives(choices, trial);
      if (next.loss > at.loss + 1e-13) continue;
      [beta, at] = [trial, next];
      break;
    }
  }
  const se = beta.map((_, k) =>
    Math.sqrt(
      solve(
        damped(),
        beta.map((_, j) => +(j === k)),
      )[k],
    ),
  );
  return { beta, se, loss: at.loss };
}

/**
 * The directions in which no choice gets less likely. With up to three columns of 0 and 1, and perhaps an intercept,
 * the cone of them is spanned by vectors of whole numbers from −2 to 2.
 */
export function endlessDirections(choices) {
  let directions = [[]];
  for (const _ of choices[0][0])
    directions = directions.flatMap((d) => [-2, -1, 0, 1, 2].map((value) => [...d, value]));
  return directions.filter((d) => choices.every((options) => options.every((x) => dot(options[0], d) >= dot(x, d))));
}
