import { drawCases } from '../../src/simulation/draw-cases.js';
import { seeded } from '../support/random.js';

/**
 * Rows with flags x1, x2, … and an exposure `drug` of coefficient 0.5. x1 is the confounder that one lasso misses: strong
 * on the exposure and weak on the outcome. x2 and `age` act on the outcome alone. Each family has an outcome.
 */
export function confoundedRows({ sets = 400, size = 4, cases = 1, flags = 30, seed = 1 } = {}) {
  const { uniform, normal } = seeded(seed);
  const rows = [];
  for (let set = 0; set < sets; set++) {
    const weight = 1 + (set % 3);
    const members = Array.from({ length: size }, () => {
      const row = {
        set,
        weight,
        shift: 0.3 * normal(),
        age: 5000 + 10 * normal(),
        site: 'abc'[Math.floor(3 * uniform())],
      };
      for (let k = 1; k <= flags; k++) row[`x${k}`] = Number(uniform() < 0.25);
      return { ...row, drug: Number(uniform() < (row.x1 ? 0.7 : 0.15)) };
    });
    const eta = Float64Array.from(members, (row) => 0.5 * row.drug + 0.1 * row.x1 + row.x2 + 0.04 * (row.age - 5000));
    const isCase = new Uint8Array(size);
    drawCases(eta, cases, uniform, new Float64Array(size), isCase);
    members.forEach((row, k) => {
      const count = isCase[k] + Number(uniform() < 0.1);
      rows.push({ ...row, case: isCase[k], count, amount: 1e6 + 50 * (eta[k] + normal()) });
    });
  }
  return rows;
}

export const FAMILIES = {
  clogit: { set: 'set', outcome: 'case' },
  cpoisson: { family: 'cpoisson', set: 'set', outcome: 'count' },
  binomial: { family: 'binomial', outcome: 'case' },
  gaussian: { family: 'gaussian', outcome: 'amount' },
};

/** The rows of each set of four. */
export const setsOf = (rows) => Array.from({ length: rows.length / 4 }, (_, set) => rows.slice(4 * set, 4 * set + 4));

/**
 * Sets of 1:4 in which a hidden `frailty` raises 200 flags and the exposure `drug`, of coefficient 1. The outcome rises with
 * the frailty, or with `ownEffects` goes both ways with the first 40 flags.
 */
export function claimsRows({ seed = 1, ownEffects = false } = {}) {
  const { uniform, normal } = seeded(seed);
  return Array.from({ length: 300 }, (_, set) => {
    const members = Array.from({ length: 5 }, () => {
      const frailty = (normal() ** 2 + normal() ** 2 + normal() ** 2) / 3;
      const row = { set, frailty, drug: Number(uniform() < 1 / (1 + Math.exp(3 - frailty))) };
      let eta = row.drug + (ownEffects ? 0 : frailty);
      for (let k = 0; k < 200; k++) {
        row[`x${k}`] = Number(uniform() < 1 - Math.exp((-8 * frailty) / (k + 20)));
        if (ownEffects && k < 40) eta += (k % 2 ? 1 : -1) * row[`x${k}`];
      }
      return { row, eta };
    });
    const isCase = new Uint8Array(5);
    drawCases(
      Float64Array.from(members, ({ eta }) => eta),
      1,
      uniform,
      new Float64Array(5),
      isCase,
    );
    return members.map(({ row }, k) => ({ ...row, case: isCase[k] }));
  }).flat();
}
