// Random small studies of awkward flags, and their KKT conditions by plain code.

import { recurse } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';

const sum = (values) => values.reduce((total, value) => total + value, 0);
export const FAMILIES = ['clogit', 'binomial', 'cox', 'cpoisson', 'poisson', 'gaussian', 'multinomial'];
const isConditional = (family) => family === 'clogit' || family === 'cpoisson';

/** Codes with duplicates, parents, narrower windows, singletons, and flags that are constant within sets. */
function drawFlags(count, setOfRow, uniform) {
  const columns = [];
  const any = () => columns[Math.floor(uniform() * columns.length)];
  const burden = setOfRow.map(() => -Math.log(uniform()));
  while (columns.length < count) {
    const [kind, share, one] = [columns.length < 4 ? 1 : uniform(), 0.01 + 0.2 * uniform() ** 3, uniform()];
    const [a, b] = [any(), any()];
    const inSet = setOfRow.map(() => Number(uniform() < 0.2));
    const draw = (row) => {
      if (kind < 0.1) return a[row];
      if (kind < 0.2) return Math.max(a[row], b[row]);
      if (kind < 0.27) return a[row] * (1 - b[row]);
      if (kind < 0.3) return a[row] + b[row];
      if (kind < 0.42) return a[row] * Number(uniform() < 0.8);
      if (kind < 0.48) return Number(row === Math.floor(one * setOfRow.length));
      if (kind < 0.51) return inSet[setOfRow[row]];
      if (kind < 0.53) return Number(a[row] === 0);
      return Number(uniform() < share * burden[row]);
    };
    columns.push(setOfRow.map((_, row) => draw(row)));
  }
  return columns;
}

export function flagStudy(seed, mostFlags = 300) {
  const { uniform, normal } = seeded(seed * 7919);
  const family = FAMILIES[seed % FAMILIES.length];
  const maybe = (chance) => uniform() < chance;
  const sets = [];
  const setOfRow = [];
  for (let wanted = 200 + 400 * uniform(); setOfRow.length < wanted; ) {
    sets.push(Array.from({ length: 3 + Math.floor(5 * uniform()) }, () => setOfRow.push(sets.length) - 1));
  }
  const columns = drawFlags(40 + Math.floor((mostFlags - 40) * uniform() ** 2), setOfRow, uniform);
  columns.push(setOfRow.map(() => 50 + 10 * normal()));
  const names = columns.map((_, j) => (j < columns.length - 1 ? `x${j}` : 'xage'));
  const [weighted, hasOffset, several] = [maybe(0.4), maybe(0.4) && family !== 'multinomial', maybe(0.5)];
  const setWeights = sets.map(() => (weighted ? 0.5 + 2 * uniform() : 1));
  const rows = setOfRow.map((set, row) => {
    const eta = sum([0, 1, 2, 3, 8, 13].map((j) => (j % 2 ? -1 : 1.2) * columns[j][row]));
    const time = -Math.log(uniform()) / Math.exp(eta);
    const y = {
      gaussian: eta + normal(),
      multinomial: 'abc'[time < 0.4 ? 0 : time < 1.2 ? 1 : 2],
      binomial: Number(time < 0.5),
      cox: Number(maybe(0.7)),
    }[family];
    const features = Object.fromEntries(names.map((name, j) => [name, columns[j][row]]));
    const count = Math.floor(-Math.exp(eta / 2) * Math.log(uniform())) + Number(row === sets[set][0]);
    return { ...features, set, time, y: y ?? count, w: setWeights[set], o: hasOffset ? 0.3 * normal() : 0 };
  });
  for (const set of family === 'clogit' ? sets : []) {
    const cases = several ? 1 + Math.floor(uniform() * (set.length - 1)) : 1;
    const ranked = set.toSorted((a, b) => rows[a].time - rows[b].time);
    for (const [rank, row] of ranked.entries()) rows[row].y = Number(rank < cases);
  }
  const some = (chance, value) =>
    maybe(0.35) ? Object.fromEntries(names.filter(() => maybe(chance)).map((name) => [name, value()])) : {};
  const options = {
    family,
    outcome: 'y',
    features: 'x*',
    ...(isConditional(family) && { set: 'set' }),
    ...(family === 'cox' && { time: 'time' }),
    ...(weighted && { weights: 'w' }),
    ...(hasOffset && { offset: 'o' }),
    alpha: [1, 1, 0.95, 0.3][Math.floor(4 * uniform())],
    standardizeFlags: maybe(0.7),
    penaltyFactor: { ...some(0.3, () => 0.3 + 2 * uniform()), xage: Number(maybe(0.6)) },
    lower: { x0: -50, ...some(0.3, () => (maybe(0.5) ? 0 : -0.3)) },
    upper: { x0: 50, ...some(0.2, () => 0.4) },
    nlambda: 12,
    lambdaMinRatio: maybe(0.5) ? 0.1 : 0.02,
    threads: 1,
  };
  return { rows, sets, names, columns, options };
}

/** Each row's weight × (outcome − its mean), for each predictor. */
function residualsAt({ rows, sets, options: { family } }, etas) {
  const [eta] = etas;
  const means = eta.map((value) => (family === 'gaussian' ? value : Math.exp(value)));
  if (family === 'multinomial')
    return etas.map((own, k) =>
      rows.map(({ y, w }, i) => w * (Number(y === 'abc'[k]) - 1 / sum(etas.map((e) => Math.exp(e[i] - own[i]))))),
    );
  if (family === 'binomial') return [rows.map(({ y, w }, i) => w * (y - 1 / (1 + 1 / means[i])))];
  for (const set of isConditional(family) ? sets : []) {
    const total = sum(set.map((i) => rows[i].y));
    const own = set.map((i) => eta[i]);
    const { chances } = recurse(own, family === 'clogit' ? total : 1);
    for (const [k, i] of set.entries()) means[i] = chances[k] * (family === 'clogit' ? 1 : total);
  }
  if (family === 'cox') {
    const order = [...rows.keys()].sort((a, b) => rows[b].time - rows[a].time);
    let [atRisk, hazard] = [0, 0];
    const jumps = order.map((i) => {
      atRisk += rows[i].w * means[i];
      return (rows[i].w * rows[i].y) / atRisk;
    });
    for (let k = order.length - 1; k >= 0; k--) {
      hazard += jumps[k];
      means[order[k]] *= hazard;
    }
  }
  return [rows.map(({ y, w }, i) => w * (y - means[i]))];
}

/**
 * Each step's largest KKT residual on the penalty's scale, as a share of the largest score at `reference`, the
 * null model. `groups` lists column numbers.
 */
export function kktResiduals(study, model, reference, groups = []) {
  const { rows, names, columns, options } = study;
  const { family, alpha, standardizeFlags = true, penaltyFactor = {}, lower = {}, upper = {} } = options;
  const weight = sum(rows.map(({ w }) => w));
  const scales = columns.map((column) => {
    if (!standardizeFlags && column.every((value) => value === 0 || value === 1)) return 1;
    const mean = sum(column.map((value, i) => rows[i].w * value)) / weight;
    return Math.sqrt(sum(column.map((value, i) => rows[i].w * (value - mean) ** 2)) / weight) || Infinity;
  });
  const solutionAt = (fitted, lambda) => {
    const classes = family === 'multinomial' ? [...'abc'] : [undefined];
    const byClass = classes.map((name) => fitted.coefficients({ lambda, class: name }));
    const etas = byClass.map((beta) => {
      const eta = rows.map(({ o }) => o + (beta['(Intercept)'] ?? 0));
      for (const [j, name] of names.entries())
        if (beta[name]) for (let i = 0; i < eta.length; i++) eta[i] += beta[name] * columns[j][i];
      return eta;
    });
    return residualsAt(study, etas).map((residuals, k) => {
      const mean = isConditional(family) || family === 'cox' ? 0 : sum(residuals) / weight;
      const centred = residuals.map((value, i) => value - mean * rows[i].w);
      const scores = columns.map((column, j) => column.reduce((s, x, i) => s + x * centred[i], 0) / scales[j]);
      return { beta: byClass[k], scores, total: mean * weight };
    });
  };
  const atNull = solutionAt(reference, reference.path[0].lambda);
  const nullScore = Math.max(...atNull.flatMap(({ scores }) => scores.map(Math.abs)));
  // glmnet's families take the mean loss, and factors that average 1.
  const perLambda = isConditional(family) ? 1 : (weight * names.length) / sum(names.map((n) => penaltyFactor[n] ?? 1));
  const alone = [...names.keys()].filter((j) => !groups.flat().includes(j)).map((j) => [j]);
  return model.path.map(({ lambda }) => {
    const residuals = solutionAt(model, lambda).flatMap(({ beta, scores }) =>
      [...groups, ...alone].map((group) => {
        const name = names[group[0]];
        const level = lambda * perLambda * (penaltyFactor[name] ?? 1);
        const scaled = group.map((j) => (beta[names[j]] ? beta[names[j]] * scales[j] : 0));
        const [size, bound] = [Math.hypot(...scaled), level * alpha * Math.sqrt(group.length)];
        const pulls = group.map((j, a) => scores[j] - scaled[a] * (size && level * (1 - alpha) + bound / size));
        const [value, least, most] = [beta[name] ?? 0, lower[name] ?? -Infinity, upper[name] ?? Infinity];
        if (value < least - 1e-12 || value > most + 1e-12) return Infinity;
        if (pulls[0] < 0 ? value <= least + 1e-12 : value >= most - 1e-12) return 0;
        return (Math.hypot(...pulls) - (size === 0 ? bound : 0)) / Math.sqrt(group.length);
      }),
    );
    return Math.max(...residuals) / nullScore;
  });
}
