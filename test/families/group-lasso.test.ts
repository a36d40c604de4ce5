import { crossValidate, fit, stability } from 'clogitnet';
import { describe, expect, test } from 'vitest';
import { sum } from '../support/arithmetic.js';
import { seeded } from '../support/random.js';

const SET = 4;
const norm = (values) => Math.hypot(...values);

/** Columns of very different scales. Those of a group of `width` are correlated, and with `flags` are 0 or 1. */
function study({ rows, columns, width, flags, seed = 2 }) {
  const { uniform, normal } = seeded(seed);
  const names = Array.from({ length: columns }, (_, j) => `g${Math.floor(j / width)}_${j % width}`);
  const table = Array.from({ length: rows }, (_, row) => {
    let shared = 0;
    const z = names.map((_, j) => {
      if (j % width === 0) shared = normal();
      return 0.8 * shared + 0.6 * normal();
    });
    const eta = 0.6 * z[0] - 0.4 * z[1] + 0.3 * z[width];
    const x = z.map((value, j) => (flags ? Number(value > 1.2) : value * 10 ** ((j % 3) - 1)));
    const outcomes = {
      amount: eta + normal(),
      count: Math.floor(-Math.exp(eta / 2) * Math.log(uniform())),
      time: -Math.log(uniform()) / Math.exp(eta),
    };
    return {
      ...Object.fromEntries(names.map((name, j) => [name, x[j]])),
      ...outcomes,
      set: Math.floor(row / SET),
      event: Number(uniform() < 0.8),
    };
  });
  for (let first = 0; first < rows; first += SET) {
    const set = table.slice(first, first + SET);
    for (const row of set) row.case = Number(row.time === Math.min(...set.map(({ time }) => time)));
  }
  return { table, names };
}

function withinSets(table, eta, outcome) {
  return table.map((_, row) => {
    const first = row - (row % SET);
    const events = sum(table.slice(first, first + SET).map((other) => other[outcome]));
    return (events * Math.exp(eta[row])) / sum(eta.slice(first, first + SET).map(Math.exp));
  });
}

function coxMeans(table, eta) {
  const order = [...table.keys()].sort((a, b) => table[a].time - table[b].time);
  let [atRisk, hazard] = [sum(eta.map(Math.exp)), 0];
  const means = [];
  for (const row of order) {
    hazard += table[row].event / atRisk;
    means[row] = hazard * Math.exp(eta[row]);
    atRisk -= Math.exp(eta[row]);
  }
  return means;
}

const FAMILIES = {
  clogit: {
    roles: { set: 'set', outcome: 'case' },
    means: (table, eta) => withinSets(table, eta, 'case'),
    summed: true,
  },
  gaussian: { roles: { outcome: 'amount' }, means: (_, eta) => eta, intercept: true },
  binomial: {
    roles: { outcome: 'case' },
    means: (_, eta) => eta.map((value) => 1 / (1 + Math.exp(-value))),
    intercept: true,
  },
  poisson: { roles: { outcome: 'count' }, means: (_, eta) => eta.map(Math.exp), intercept: true },
  cox: { roles: { outcome: 'event', time: 'time' }, means: coxMeans },
};

/** The problem on standardised columns, with the gradient of the mean loss. `groups` lists column numbers. */
function plainProblem({ table, names }, family, groups) {
  const { roles, means } = FAMILIES[family];
  const raw = names.map((name) => table.map((row) => row[name]));
  const centres = raw.map((column) => sum(column) / table.length);
  const scales = raw.map((column, j) => norm(column.map((value) => value - centres[j])) / Math.sqrt(table.length));
  const columns = raw.map((column, j) => column.map((value) => (value - centres[j]) / scales[j]));
  const scoresAt = (beta, intercept) => {
    const eta = table.map(() => intercept);
    for (const [j, value] of beta.entries())
      if (value !== 0) for (let row = 0; row < eta.length; row++) eta[row] += value * columns[j][row];
    const residuals = means(table, eta).map((mean, row) => (table[row][roles.outcome] - mean) / table.length);
    return {
      scores: columns.map((column) => column.reduce((total, value, row) => total + value * residuals[row], 0)),
      total: sum(residuals),
    };
  };
  const all = [...groups, ...[...names.keys()].filter((j) => !groups.flat().includes(j)).map((j) => [j])];
  return { scoresAt, scales, centres, groups: all, perLambda: FAMILIES[family].summed ? 1 / table.length : 1 };
}

function proximalGradient({ scoresAt, scales, groups, perLambda }, family, lambda, alpha) {
  const rate = family === 'clogit' ? 1.2 : 0.25;
  const [l1, l2] = [alpha, 1 - alpha].map((share) => rate * share * lambda * perLambda);
  const beta = scales.map(() => 0);
  for (let intercept = 0, move = 1; move > 1e-11; ) {
    const { scores, total } = scoresAt(beta, intercept);
    if (FAMILIES[family].intercept) intercept += rate * total;
    move = Math.abs(total);
    for (const group of groups) {
      const ahead = group.map((j) => beta[j] + rate * scores[j]);
      const kept = Math.max(0, 1 - (l1 * Math.sqrt(group.length)) / norm(ahead)) / (1 + l2);
      for (const [a, j] of group.entries()) {
        move = Math.max(move, Math.abs(kept * ahead[a] - beta[j]));
        beta[j] = kept * ahead[a];
      }
    }
  }
  return beta.map((value, j) => value / scales[j]);
}

const groupsOf = (count, width) =>
  Array.from({ length: count }, (_, g) => Array.from({ length: width }, (_, a) => g * width + a));
const optionOf = (groups) => groups.map((_, g) => `G${g}=g${g}_*`).join(',');

describe.each(Object.keys(FAMILIES))('the group lasso in %s', (family) => {
  const data = study({ rows: 200, columns: 11, width: 3 });
  const groups = groupsOf(3, 3);
  const options = { family, ...FAMILIES[family].roles, features: 'g*', group: optionOf(groups), tolerance: 1e-10 };
  const problem = plainProblem(data, family, groups);

  test.each([1, 0.4])('equals a plain proximal-gradient solver at alpha %d', async (alpha) => {
    const model = await fit(data.table, { ...options, alpha, nlambda: 9, lambdaMinRatio: 0.05 });
    expect(model.path[0].nonzero).toBe(0);
    expect(
      (await fit(data.table, { ...options, alpha, lambda: 0.999 * model.lambdaMax })).path[0].nonzero,
    ).toBeGreaterThan(0);
    for (const { lambda, converged } of [model.path[2], model.path[7]]) {
      const found = model.coefficients({ lambda });
      expect(converged).toBe(true);
      for (const [j, expected] of proximalGradient(problem, family, lambda, alpha).entries()) {
        expect(data.names[j] in found).toBe(expected !== 0);
        expect((found[data.names[j]] ?? 0) * problem.scales[j]).toBeCloseTo(expected * problem.scales[j], 7);
      }
    }
  });
});

test.each([
  ['clogit', true],
  ['binomial', true],
  ['gaussian', false],
])('every step of %s on many groups meets its KKT conditions (flags: %s)', async (family, flags) => {
  const data = study({ rows: 800, columns: 455, width: 5, flags });
  const groups = groupsOf(85, 5);
  const model = await fit(data.table, {
    family,
    ...FAMILIES[family].roles,
    features: 'g*',
    group: optionOf(groups),
    nlambda: 8,
    lambdaMinRatio: 0.1,
  });
  const problem = plainProblem(data, family, groups);
  let nullScore = 0;
  for (const { lambda, converged } of model.path) {
    const found = model.coefficients({ lambda });
    const beta = data.names.map((name, j) => (found[name] ?? 0) * problem.scales[j]);
    const intercept =
      (found['(Intercept)'] ?? 0) + sum(data.names.map((name, j) => (found[name] ?? 0) * problem.centres[j]));
    const { scores } = problem.scoresAt(beta, intercept);
    nullScore ||= Math.max(...scores.map(Math.abs));
    const residuals = problem.groups.map((group) => {
      const [level, size] = [lambda * problem.perLambda * Math.sqrt(group.length), norm(group.map((j) => beta[j]))];
      return size === 0
        ? norm(group.map((j) => scores[j])) - level
        : norm(group.map((j) => scores[j] - (level * beta[j]) / size));
    });
    expect(converged).toBe(true);
    expect(Math.max(...residuals) / nullScore).toBeLessThan(1.01e-5);
  }
  expect(model.path.at(-1).nonzero).toBeGreaterThan(100);
});

describe('groups enter whole', () => {
  const data = study({ rows: 400, columns: 24, width: 3 });
  const options = {
    set: 'set',
    outcome: 'case',
    features: 'g*',
    group: optionOf(groupsOf(8, 3)),
    nlambda: 12,
    lambdaMinRatio: 0.05,
  };

  test('in folds, which are the fits of their own rows', async () => {
    const table = data.table.map((row) => ({ ...row, fold: row.set % 2 }));
    const model = await crossValidate(table, { ...options, foldColumn: 'fold', tolerance: 1e-9 });
    const { lambda, mean } = model.cv.points[5];
    let deviance = 0;
    for (const fold of [0, 1]) {
      const found = (
        await fit(
          table.filter((row) => row.fold !== fold),
          { ...options, lambda, tolerance: 1e-9 },
        )
      ).coefficients();
      const held = table.filter((row) => row.fold === fold);
      const chances = withinSets(
        held,
        held.map((row) => sum(Object.entries(found).map(([name, value]) => value * row[name]))),
        'case',
      );
      deviance -= 2 * sum(held.map((row, k) => row.case * Math.log(chances[k])));
    }
    expect(mean).toBeCloseTo(deviance / 100, 6);
    for (const { nonzero } of model.path) expect(nonzero % 3).toBe(0);
  });

  test('in half-samples', async () => {
    const { features } = await stability(data.table, {
      ...options,
      subsamples: 10,
      earlyStop: false,
      lambdaMinRatio: 0.5,
    });
    const frequency = (name) => features.find(({ feature }) => feature === name)?.frequency;
    expect(features[0].frequency).toBeGreaterThan(0.3);
    for (let g = 0; g < 8; g++)
      expect([1, 2].map((a) => frequency(`g${g}_${a}`))).toEqual([0, 0].map(() => frequency(`g${g}_0`)));
  });
});
