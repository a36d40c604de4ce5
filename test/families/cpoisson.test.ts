import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { assess, crossValidate, fit, InputError, infer, report, score, stability } from '../../pipelines/index.js';
import { makeFamily } from '../../src/families/registry.js';
import { Stack } from '../../src/kernels/allocators.js';
import { FIRST_FREE_ADDRESS, padded, takeArena } from '../../src/kernels/arena.js';
import { sum } from '../support/arithmetic.js';
import { expectClose, expectSameCoefficients } from '../support/close.js';
import { duck } from '../support/duckdb.js';
import { etaOf, setsOf, study, toCsv } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';
import { lacksShared, sharedPath } from '../support/shared.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();

const FEATURES = ['x1', 'x2', 'x3'];
const CPOISSON = { family: 'cpoisson', set: 'set', outcome: 'count', features: FEATURES, tolerance: 1e-11, threads: 1 };
const FULL = { ...CPOISSON, offset: 'offset', weights: 'weight' };

/** Overdispersed counts with a mean near `mean`, in sets of 2 to 7 rows that each have an event. */
function counts({ sets = 40, mean = 1.5, seed = 1 } = {}) {
  const { uniform, normal } = seeded(seed);
  const rows = Array.from({ length: sets }, (_, set) =>
    Array.from({ length: 2 + (set % 6) }, () => {
      const [x1, x2, x3, offset] = [normal(), Number(uniform() < 0.3), normal(), Math.log(0.5 + uniform())];
      const count = Math.floor(-mean * Math.log(uniform()) * Math.exp(0.5 * x1 - 0.7 * x2 + offset));
      return { set, count, x1, x2, x3, offset, weight: 1 + (set % 3), site: set % 11 };
    }),
  );
  return rows.filter((set) => set.some(({ count }) => count > 0)).flat();
}

/** Each row's share of its set's exp η. */
function chancesOf(etas) {
  const odds = etas.map((eta) => Math.exp(eta - Math.max(...etas)));
  return odds.map((value) => value / sum(odds));
}

function expectSameEstimates(found, wanted, columns, tolerance = 1e-6) {
  expect(found.estimates.map(({ feature }) => feature)).toEqual(FEATURES);
  for (const estimate of found.estimates) {
    const other = wanted.estimates.find(({ feature }) => feature === estimate.feature);
    for (const column of columns) expectClose(estimate[column], other[column], tolerance, column);
  }
}

describe('the kernel', async () => {
  const family = await makeFamily({ spec: { name: 'cpoisson' } });
  const arena = takeArena(20_000_000);
  const stack = new Stack(arena, { start: FIRST_FREE_ADDRESS, end: 20_000_000 });
  const SETS = [
    { y: [1, 0, 0], weight: 1 },
    { y: [3, 0], weight: 1 },
    { y: [2, 1, 700, 0, 0], weight: 2.5 },
    { y: [0.25, 4], weight: 1 },
    { y: [5, 1, 0], weight: 0 },
  ];
  const bySet = (values) => {
    const rest = [...values];
    return SETS.map(({ y }) => rest.splice(0, y.length));
  };
  const rows = sum(SETS.map(({ y }) => y.length));

  function evaluate(eta, direction = eta) {
    stack.clear();
    const vector = (values = []) => {
      const room = stack.zeros(padded(rows));
      room.set(values);
      return room.subarray(0, rows);
    };
    const [starts, cases] = [stack.ints(SETS.length + 1).fill(0), stack.ints(SETS.length)];
    for (const [k, { y }] of SETS.entries())
      [starts[k + 1], cases[k]] = [starts[k] + y.length, y.filter(Boolean).length];
    const likelihood = family.bind({
      ...{ arena, stack, rows, stride: padded(rows), sets: SETS.length },
      ...{ setStarts: starts.byteOffset, setCases: cases.byteOffset },
      outcome: () => vector(SETS.flatMap(({ y }) => y)),
    });
    const weights = vector(SETS.flatMap(({ y, weight }) => y.map(() => weight)));
    const [at, residual, product] = [vector(eta), vector(), vector()];
    const loss = likelihood.evaluate(weights, at.byteOffset, residual.byteOffset);
    likelihood.curvature(weights, at.byteOffset, true).times(vector(direction).byteOffset, 0, product.byteOffset);
    return { loss, residual: [...residual], product: [...product] };
  }

  const { normal } = seeded(3);
  const draw = (scale, shift = 0) => Array.from({ length: rows }, () => shift + scale * normal());

  it.each([
    [1, 0],
    [1, 5000],
    [40, 0],
    [2000, 0],
  ])('gives half the deviance and y − μ where η has a spread of %d around %d', (scale, shift) => {
    const eta = draw(scale, shift);
    const found = evaluate(eta);
    let loss = 0;
    for (const [k, etas] of bySet(eta).entries()) {
      const { y, weight } = SETS[k];
      const top = Math.max(...etas);
      const logTotal = Math.log(sum(etas.map((value) => Math.exp(value - top))));
      for (const [row, chance] of chancesOf(etas).entries()) {
        if (y[row] > 0) loss += weight * y[row] * (Math.log(y[row] / sum(y)) - (etas[row] - top - logTotal));
        expectClose(bySet(found.residual)[k][row], weight * (y[row] - sum(y) * chance), 1e-12);
      }
    }
    expectClose(found.loss, loss, 1e-13);
  });

  it('has the derivatives of its loss', () => {
    const [eta, direction, step] = [draw(1), draw(1), 1e-5];
    const [above, below] = [step, -step].map((by) => evaluate(eta.map((value, row) => value + by * direction[row])));
    const { residual, product } = evaluate(eta, direction);
    expectClose(
      sum(residual.map((value, row) => value * direction[row])),
      (below.loss - above.loss) / (2 * step),
      1e-7,
    );
    for (const [row, value] of product.entries())
      expectClose(value, (below.residual[row] - above.residual[row]) / (2 * step), 1e-7);
  });

  it('takes an η that is not a number as an infinite loss', () => {
    expect(evaluate(draw(1).with(7, Number.NaN)).loss).toBe(Infinity);
  });
});

describe.skipIf(lacksShared)('MMR vaccination and ITP', () => {
  it("has gnm's estimates", async () => {
    const data = temporary('itp.csv');
    // The reference level is the first.
    writeFileSync(data, readFileSync(sharedPath('studies/itp.csv'), 'utf8').replaceAll(',none,', ',at no risk,'));
    const found = await infer(data, { family: 'cpoisson', set: 'child', outcome: 'events', offset: 'log_days' });
    expect(found.ratioName).toBe('rate ratio');
    for (const [days, coefficient, se] of [
      ['0-14', 0.269166, 0.752939],
      ['15-28', 1.784059, 0.438839],
      ['29-42', 0.95559, 0.637501],
    ]) {
      const estimate = found.estimates.find(({ feature }) => feature === `window=days ${days}`);
      expectClose(estimate.coefficient, coefficient);
      expectClose(estimate.se, se);
    }
  });
});

describe('equals clogit', () => {
  // Some sets have one row or no event, which both drop.
  const rows = study({ sets: 90, features: 3, shape: (set) => [1 + (set % 5), 1] }).map((row, k) => ({
    ...row,
    count: row.set % 7 === 3 ? 0 : Number(row.case),
    weight: 1 + (row.set % 3),
    offset: Math.sin(k),
  }));
  const both = (job, options) =>
    Promise.all(['cpoisson', 'clogit'].map((family) => job(rows, { ...FULL, ...options, family })));

  it('in a cross-validated path, where each set has one event', async () => {
    const [found, wanted] = await both(crossValidate, { nlambda: 8, folds: 3, alpha: 0.7, penaltyFactor: { x2: 3 } });
    expect([found.dropped, found.setsUsed, found.path.length]).toEqual([
      wanted.dropped,
      wanted.setsUsed,
      wanted.path.length,
    ]);
    for (const [k, { lambda, loglik, devianceRatio }] of wanted.path.entries()) {
      expectSameCoefficients({ ...found.path[k], kkt: 0 }, { ...wanted.path[k], kkt: 0, loglik, devianceRatio }, 1e-9);
      expectSameCoefficients(
        found.coefficients({ lambda: found.path[k].lambda }),
        wanted.coefficients({ lambda }),
        1e-9,
      );
      expectSameCoefficients(found.cv.points[k], wanted.cv.points[k], 1e-9);
    }
  });

  it('in stability selection', async () => {
    const [found, wanted] = await both(stability, { lambda: [20, 8], subsamples: 10 });
    expect(found.paths).toEqual(wanted.paths);
    expect(found.features.length).toBeGreaterThan(0);
  });

  it.each([{ interval: 'profile' }, { interval: 'profile', firth: true }, { cluster: 'site' }])(
    'in inference with %j, where each event is made a set of its own',
    async (options) => {
      const rows = counts();
      const expanded = setsOf(rows).flatMap((set) =>
        set.flatMap((event, at) =>
          Array.from({ length: event.count }, (_, copy) =>
            set.map((row) => ({ ...row, set: `${row.set} ${at} ${copy}`, count: Number(row === event) })),
          ).flat(),
        ),
      );
      const found = await infer(rows, { ...FULL, ...options });
      const wanted = await infer(expanded, { ...FULL, ...options, family: 'clogit' });
      expectSameEstimates(found, wanted, ['coefficient', 'se', 'lower', 'upper', 'p']);
      expectClose(found.loglik, wanted.loglik, 1e-10);
    },
  );
});

describe('equals a Poisson regression with an intercept for each set', () => {
  const withIntercepts = { ...FULL, set: undefined, features: [...FEATURES, 'set'], categorical: 'set' };

  it.each([1.5, 300, 1e7])('for counts near %d', async (mean) => {
    const rows = counts({ mean });
    const [found, wanted] = [await infer(rows, FULL), await infer(rows, { ...withIntercepts, family: 'poisson' })];
    expectSameEstimates(found, wanted, ['coefficient', 'se', 'p']);
    expectClose(found.deviance, wanted.deviance, 1e-9);
    expect([found.converged, found.dispersion, found.warnings]).toEqual([true, undefined, []]);
  });

  it('with the dispersion of a quasi-Poisson one', async () => {
    const rows = counts({ mean: 5 }).map((row) => (row.set === 4 ? { ...row, weight: 0 } : row));
    const found = await infer(rows, { ...FULL, dispersion: true, interval: 'profile' });
    const others = rows.filter(({ weight }) => weight > 0);
    const profiled = { ...withIntercepts, profile: FEATURES };
    const wanted = await infer(others, { ...profiled, family: 'quasipoisson' });
    expectSameEstimates(found, wanted, ['coefficient', 'se', 'lower', 'upper', 'p']);
    expect(found.residualDf).toBe(others.length - setsOf(others).length - FEATURES.length);
    expectClose(found.dispersion, wanted.dispersion);
    expectClose(
      (await infer(others, { ...withIntercepts, family: 'poisson', dispersion: true })).dispersion,
      wanted.dispersion,
    );
  });
});

describe('a path', () => {
  it.each([1.5, 1e6])('meets the KKT conditions of the summed loss, for counts near %d', async (mean) => {
    const rows = counts({ mean });
    const model = await fit(rows, { ...FULL, standardize: false, nlambda: 6 });
    expect(model.warnings).toEqual([]);
    for (const { lambda, loglik, converged } of model.path) {
      const beta = model.coefficients({ lambda });
      const terms = setsOf(rows).flatMap((set) => {
        const chances = chancesOf(set.map((row) => row.offset + etaOf(row, beta)));
        const total = sum(set.map(({ count }) => count));
        return set.map((row, k) => ({ ...row, chance: chances[k], residual: row.count - total * chances[k] }));
      });
      expect(converged).toBe(true);
      expectClose(loglik, sum(terms.map(({ weight, count, chance }) => weight * count * Math.log(chance))), 1e-11);
      for (const name of FEATURES) {
        const slope = sum(terms.map((row) => row.weight * row.residual * row[name])) / lambda;
        if (beta[name]) expectClose(slope, Math.sign(beta[name]), 1e-5);
        else expect(Math.abs(slope)).toBeLessThan(1 + 1e-9);
      }
    }
  });

  it('is the same from long covariates', async () => {
    const rows = counts().map((row, rowId) => ({ ...row, rowId }));
    const covariates = rows.filter(({ x2 }) => x2).map(({ rowId }) => ({ rowId, covariateId: 7, covariateValue: 1 }));
    const { x2, ...others } = (await fit(rows, { ...FULL, lambda: 2 })).coefficients();
    const long = await fit(rows, { ...FULL, lambda: 2, features: ['x1', 'x3', '7'], covariates });
    expectSameCoefficients(long.coefficients(), { ...others, 7: x2 }, 1e-9);
  });

  it('names a feature whose rows have no event, but not one that only some events have', async () => {
    const rows = counts().map((row, k) => ({
      ...row,
      x2: Number(row.count === 0 && k % 2 === 0),
      x3: Number(row.count > 2),
    }));
    const { warnings } = await fit(rows, { ...FULL, lambda: 0.5 });
    expect(warnings).toEqual([expect.stringMatching(/^Separation.* on x2\. /)]);
    const { estimates } = await infer(rows, FULL);
    expect(estimates.map(({ status }) => status)).toEqual(['ok', 'separated', 'ok']);
  });

  it('does not take a strong signal for separation', async () => {
    const rows = counts().map((row) => ({ ...row, count: Math.round(1000 * Math.exp(row.x1 + row.offset)) }));
    const { warnings, path } = await fit(rows, { ...FULL, nlambda: 10 });
    expect(path.at(-1).devianceRatio).toBeGreaterThan(0.99);
    expect(warnings.join(' ')).not.toMatch(/separation/i);
  });
});

describe('the data', () => {
  const rows = counts();

  it('lose their sets with no event or one row, which are counted, and keep those with events throughout', async () => {
    const more = [[0, 0, 0], [0], [4], [0.25, 0], [2, 3]].flatMap((values, k) =>
      values.map((count, row) => ({ ...rows[row], set: 100 + k, count })),
    );
    const model = await fit([...rows, ...more], { ...CPOISSON, lambda: 1 });
    expect(model.dropped).toEqual({ rowsMissing: 0, setsWithoutCase: 2, setsWithoutControl: 1, rowsInDroppedSets: 5 });
    expect(model.setsUsed).toBe(setsOf(rows).length + 2);
    expect(model.warnings).toEqual(['Dropped 2 sets with no event.', 'Dropped 1 set with only one row.']);
  });

  it('may have no negative count', async () => {
    const data = temporary('negative.csv');
    writeFileSync(data, toCsv(rows.with(5, { ...rows[5], count: -2 })));
    await expect(fit(data, FULL)).rejects.toThrow(/negative\.csv.*line 7\b.*"count" has -2.*must be 0 or more/);
  });

  it.each([
    [fit, { set: undefined }, /--set is required/],
    [fit, { case: 2 }, /--case does not apply/],
    [fit, { link: 'log' }, /--link does not apply/],
    [fit, { weights: 'x2', features: 'x1' }, /A weight belongs to the whole set/],
    [crossValidate, { measure: 'auc' }, /does not suit the cpoisson family/],
    [infer, { dispersion: true, firth: true }, /--dispersion or --firth/],
    [infer, { dispersion: true, family: 'clogit' }, /--dispersion applies only to cpoisson/],
  ])('are refused with unsuitable options (%#)', async (job, options, message) => {
    const error = await job(rows, { ...FULL, ...options }).catch((error) => error);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });
});

it('is scored, assessed and reported from its result folder', async () => {
  const rows = counts();
  const [model, scores, page] = ['model', 'scores.csv', 'page'].map((name) => temporary(name));
  const fitted = await crossValidate(rows, { ...FULL, nlambda: 6, folds: 3, outOfFold: true, out: model });
  const beta = fitted.coefficients({ lambda: 'min' });
  const etas = setsOf(rows).map((set) => set.map((row) => row.offset + etaOf(row, beta)));
  const chances = etas.flatMap(chancesOf);

  await score(rows, { model, lambda: 'min', out: scores });
  const scored = await duck(`from '${scores}'`);
  expect(scored).toHaveLength(rows.length);
  for (const [k, eta] of etas.flat().entries())
    expectSameCoefficients(scored[k], { eta, predicted: Math.exp(eta), probability: chances[k] }, 1e-12);
  const withoutSets = rows.map(({ set, ...row }) => row);
  expect((await score(withoutSets, { model, out: scores })).columns).toEqual(['eta', 'predicted']);

  const totalOf = ({ set }) => sum(rows.filter((row) => row.set === set).map(({ count }) => count));
  const halves = rows.map(
    (row, k) => row.count && row.weight * row.count * Math.log(row.count / totalOf(row) / chances[k]),
  );
  const { measures } = await assess(rows, { model, lambda: 'min' });
  expect(Object.keys(measures)).toEqual(['deviance']);
  expectClose(measures.deviance, (2 * sum(halves)) / sum(setsOf(rows).map(([{ weight }]) => weight)), 1e-10);
  const heldOut = await assess([], { model, lambda: 'min', outOfFold: true });
  expectClose(heldOut.measures.deviance, fitted.cv.points.find(({ isMin }) => isMin).mean, 1e-10);

  await report(model, { out: page });
  for (const words of ['Conditional Poisson regression', 'ate ratio', 'eviance per set'])
    expect(readFileSync(`${page}/report.html`, 'utf8')).toContain(words);
});
