// Firth's likelihood of a list of choices (see plain-choices.ts), and a search for its peaks from a grid of starts.

import { seeded } from '../support/random.js';

function logDeterminant(matrix) {
  let sum = 0;
  for (let k = 0; k < matrix.length; k++) {
    sum += Math.log(matrix[k][k]);
    for (let i = k + 1; i < matrix.length; i++)
      for (let j = k + 1; j < matrix.length; j++) matrix[i][j] -= (matrix[i][k] * matrix[k][j]) / matrix[k][k];
  }
  return sum;
}

export function firthLoglik(choices, beta) {
  const information = beta.map(() => beta.map(() => 0));
  let loglik = 0;
  for (const options of choices) {
    const eta = options.map((x) => x.reduce((sum, value, k) => sum + value * beta[k], 0));
    const top = Math.max(...eta);
    const odds = eta.map((value) => Math.exp(value - top));
    const total = odds.reduce((sum, value) => sum + value);
    loglik += eta[0] - top - Math.log(total);
    // A variance as a sum over pairs, in which nothing cancels.
    for (let i = 0; i < options.length; i++)
      for (let j = 0; j < i; j++)
        for (let a = 0; a < beta.length; a++)
          for (let b = 0; b < beta.length; b++)
            information[a][b] +=
              ((odds[i] * odds[j]) / total ** 2) * (options[i][a] - options[j][a]) * (options[i][b] - options[j][b]);
  }
  const value = loglik + logDeterminant(information) / 2;
  return Number.isNaN(value) ? -Infinity : value;
}

/** Nelder and Mead's simplex search. */
function polish(f, start) {
  const point = (x) => ({ x, value: f(x) });
  const simplex = [start, ...start.map((value, k) => start.with(k, 1.2 * value + 1e-4))].map(point);
  for (let step = 0; step < 150 * start.length; step++) {
    simplex.sort((a, b) => b.value - a.value);
    if (simplex[0].value - simplex.at(-1).value < 1e-11) break;
    const worst = simplex.pop();
    const centre = start.map((_, k) => simplex.reduce((sum, { x }) => sum + x[k], 0) / simplex.length);
    const along = (length) => point(centre.map((value, k) => value + length * (value - worst.x[k])));
    const reflected = along(1);
    const other =
      reflected.value > simplex[0].value ? along(2) : reflected.value > simplex.at(-1).value ? reflected : along(-0.5);
    simplex.push(other.value > reflected.value ? other : reflected);
    if (simplex.at(-1).value <= worst.value)
      for (const [i, { x }] of simplex.entries())
        simplex[i] = point(x.map((value, k) => (value + simplex[0].x[k]) / 2));
  }
  return simplex.reduce((best, one) => (one.value > best.value ? one : best));
}

/** The greatest value, with coefficient `held` kept at `value`. Starts have either sign, and sizes from 1e-4 to 10. */
export function bruteFirth(choices, held = -1, value = 0, starts = 12) {
  const free = choices[0][0].length - (held < 0 ? 0 : 1);
  const f = (x) => firthLoglik(choices, held < 0 ? x : x.toSpliced(held, 0, value));
  if (free === 0) return { x: [], value: f([]) };
  const { uniform } = seeded(1);
  const draw = () => (uniform() < 0.3 ? -1 : 1) * 10 ** (5 * uniform() - 4);
  const bestOfSome = () =>
    Array.from({ length: 1 + Math.floor(12 * uniform()) }, () => Array.from({ length: free }, draw))
      .map((x) => ({ x, value: f(x) }))
      .reduce((best, one) => (one.value > best.value ? one : best)).x;
  return Array.from({ length: starts }, () => polish(f, bestOfSome())).reduce((best, one) =>
    one.value > best.value ? one : best,
  );
}

/** A small study whose columns are log-normal, with heavy tails. */
export function skewedStudy(family, columns, seed) {
  const { uniform, normal } = seeded(seed * 7919);
  const features = Array.from({ length: columns }, (_, k) => `x${k + 1}`);
  const [spread, size, effect] = [1.5 + 1.5 * uniform(), 2 + (seed % 2), 0.2 + uniform()];
  const draw = (set) => {
    const values = features.map(() => Number(Math.exp(spread * normal()).toPrecision(4)));
    const eta = values.reduce((sum, value, k) => sum + (k === 1 && seed % 3 === 0 ? -effect : effect) * value, 0);
    return { row: { set, ...Object.fromEntries(features.map((name, k) => [name, values[k]])) }, eta };
  };
  const gumbel = () => -Math.log(-Math.log(uniform()));
  const rows = Array.from({ length: 12 + Math.floor(28 * uniform()) }, (_, set) => {
    const members = Array.from({ length: size }, () => draw(set));
    if (family !== 'clogit') return members.map(({ row, eta }) => ({ ...row, case: +(eta - 2 + gumbel() > gumbel()) }));
    const utilities = members.map(({ eta }) => eta + gumbel());
    return members.map(({ row }, k) => ({ ...row, case: +(utilities[k] === Math.max(...utilities)) }));
  }).flat();
  return { rows, features };
}
