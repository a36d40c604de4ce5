import { writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { crossValidate, fit, InputError } from '../../pipelines/index.js';
import { fittedPathOf } from '../../src/prediction/model.js';
import { fixturePath, fixtureRows } from '../fixtures/load.js';
import { expectClose, expectSameCoefficients } from '../support/close.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { likelihood, ROLES, study } from '../support/plain-clogit.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();

describe('threads and the disk', () => {
  const [data, module] = [temporary('rows.parquet'), temporary('family.mjs')];
  const common = { features: 'x*', weights: 'w', nlambda: 3, lambdaMinRatio: 0.3 };

  beforeAll(async () => {
    const draw = (k) => `((hash(i * 1000 + ${k}) % 100000 + 0.5) / 100000)`;
    // Enough values for threads to start, in several blocks.
    const features = Array.from({ length: 170 }, (_, k) => `${draw(k)} - 0.5 as x${k}`);
    await duck(`copy (select *, exp(x0 - x1) * -ln(${draw(900)}) as amount, floor(amount) as count, (amount > 0.7)::int as flag,
      least(count, 2)::int::text as kind, 1 + i % 3 as w, i % 7 as site, i % 1998 as triple, amount / 3 as entry
      from (select i, ${features} from range(6000) t(i))) to '${data}'`);
    writeFileSync(
      module,
      `export default { link: Math.log, inverseLink: Math.exp, inverseLinkDerivative: Math.exp, variance: (m) => m * m,
        deviance: (y, m) => 2 * (y / m - 1 - Math.log(y / m)) };`,
    );
  });

  it.each([
    { family: 'cpoisson', outcome: 'count', set: 'triple', folds: 2 },
    { family: 'gaussian', outcome: 'amount' },
    { family: 'binomial', outcome: 'flag', folds: 2, measure: 'auc' },
    { family: 'probit', outcome: 'flag' },
    { family: 'quasibinomial', outcome: 'flag' },
    { family: 'poisson', outcome: 'count' },
    { family: 'quasipoisson', outcome: 'count' },
    { family: 'negbin', outcome: 'count', theta: 2 },
    { family: 'gamma', outcome: 'amount' },
    { family: 'inverse-gaussian', outcome: 'amount', link: 'log' },
    { family: 'tweedie', outcome: 'count', power: 1.5 },
    { family: 'multinomial', outcome: 'kind' },
    { family: 'cox', outcome: 'flag', time: 'amount', folds: 2 },
    { family: 'cox', outcome: 'flag', time: 'amount', start: 'entry', set: 'site', ties: 'efron' },
  ])('change no bit of $family $ties', async (options) => {
    const run = async (where) => {
      const { steps, validation, baseline } = fittedPathOf(
        await (options.folds ? crossValidate : fit)(data, { ...common, ...options, ...where }),
      );
      return { steps, validation, baseline };
    };
    const inMemory = await run({ threads: 1 });
    expect(inMemory.steps.at(-1)).toMatchObject({ converged: true, nonzero: expect.toSatisfy((count) => count > 0) });
    // A cached store is always written to files.
    expect(await run({ threads: 3, cacheDir: temporary('cache') })).toEqual(inMemory);
  });

  it("run a user's family as the built-in one", async () => {
    const options = { ...common, outcome: 'amount', lambda: 0.03, tolerance: 1e-9 };
    const own = await fit(data, { ...options, family: module, threads: 3 });
    expectSameCoefficients(
      own.coefficients(),
      (await fit(data, { ...options, family: 'gamma', link: 'log', threads: 1 })).coefficients(),
      1e-8,
    );
  });
});

describe("glmnet's options for clogit", () => {
  const features = ['x1', 'x2', 'x3', 'x4'];
  const rows = study({ sets: 80, features: 4, shape: (set) => [6, 1 + (set % 3)] }).map((row, k) => ({
    ...row,
    weight: 1 + (row.set % 3),
    offset: Math.sin(k),
  }));
  const options = { ...ROLES, features, weights: 'weight', offset: 'offset', tolerance: 1e-11 };

  it('a weight counts a set that many times', async () => {
    const copies = rows.flatMap((row) =>
      Array.from({ length: row.weight }, (_, copy) => ({ ...row, set: `${row.set}-${copy}` })),
    );
    const [weighted, copied] = [
      await fit(rows, { ...options, lambda: 15 }),
      await fit(copies, { ...options, weights: undefined, lambda: 15 }),
    ];
    expectSameCoefficients(weighted.coefficients(), copied.coefficients(), 1e-8);
    expectClose(weighted.lambdaMax, copied.lambdaMax, 1e-10);
  });

  it('at lambda = 0 the score vanishes, but where it presses on a limit', async () => {
    const model = await fit(rows, { ...options, lambda: 0, upper: { x1: 0.1 }, lower: { x2: -0.05, x3: -5 } });
    const { score, loglik } = likelihood(rows, features, model.coefficients());
    expect(model.coefficients()).toMatchObject({ x1: 0.1, x2: -0.05 });
    expect([Math.sign(score.x1), Math.sign(score.x2)]).toEqual([1, -1]);
    for (const name of ['x3', 'x4']) expectClose(score[name], 0, 1e-7);
    expectClose(model.path[0].loglik, loglik, 1e-10);
  });

  it("a relaxed fit has no score on its step's features, and gamma blends", async () => {
    const model = await crossValidate(rows, { ...options, relax: true, nlambda: 4, lambdaMinRatio: 0.1, folds: 3 });
    expect(model.cv.points).toHaveLength(20);
    for (const { lambda } of model.path.slice(1)) {
      const [relaxed, between, lasso] = [0, 0.3, 1].map((gamma) => model.coefficients({ lambda, gamma }));
      expect(Object.keys(relaxed)).toEqual(Object.keys(lasso));
      const { score } = likelihood(rows, features, relaxed);
      for (const name of Object.keys(lasso)) {
        expectClose(score[name], 0, 1e-7);
        expectClose(between[name], 0.3 * lasso[name] + 0.7 * relaxed[name], 1e-12);
      }
    }
  });
});

describe('refusals', () => {
  const rows = fixtureRows('train.csv');
  const cox = { family: 'cox', outcome: 'event', time: 'day' };

  it.each([
    [
      { family: 'binomial', outcome: 'proportion' },
      { proportion: 1.2 },
      /item 3\b.*"proportion" has 1.2.*from 0 to 1/i,
    ],
    [{ family: 'poisson', outcome: 'count' }, { count: -1 }, /item 3\b.*"count" has -1/i],
    [{ family: 'negbin', theta: 1, outcome: 'count' }, { count: -1 }, /item 3\b.*"count" has -1/i],
    [{ family: 'gamma', outcome: 'positive' }, { positive: 0 }, /item 3\b.*"positive" has 0/i],
    [{ family: 'inverse-gaussian', outcome: 'positive' }, { positive: 0 }, /item 3\b.*"positive" has 0/i],
    [{ family: 'tweedie', power: 1.5, outcome: 'amount' }, { amount: -2 }, /item 3\b.*"amount" has -2/i],
    [cox, { event: 2 }, /item 3\b.*"event" has 2/i],
    [{ ...cox, weights: 'w' }, { w: -1 }, /item 3\b.*"w" has -1/i],
    [{ ...cox, start: 'entry' }, { entry: 4, day: 4 }, /item 3\b.*a start must come before its stop/i],
    [{ ...cox, lower: { x1: 0.1 } }, {}, /--lower/],
    [{ ...cox, upper: { x1: -0.1 } }, {}, /--upper/],
    [{ ...cox, time: undefined }, {}, /--time is required/],
    [{ ...cox, outcome: 'never' }, {}, /nothing to explain/],
    [{ ...cox, family: 'binomial' }, {}, /--time applies only to --family cox/],
    [{ family: 'multinomial', outcome: 'class', offset: 'off' }, {}, /--offset does not apply/],
  ])('%j with %j', async (options, change, message) => {
    const changed = rows.map((row, k) => ({ ...row, never: 0, ...(k === 2 && change) }));
    const error = await fit(changed, { ...options, features: 'x*' }).catch((error) => error);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });

  it.each([
    [{ family: 'gaussian' }, 'auc'],
    [{ family: 'poisson' }, 'class'],
    [{ family: 'multinomial' }, 'auc'],
    [{ family: 'binomial' }, 'C'],
    [cox, 'mse'],
    [{ set: 'set' }, 'auc'],
  ])('%j with the measure %s, before any data are read', async (options, measure) => {
    await expect(crossValidate(temporary('absent.csv'), { outcome: 'y', ...options, measure })).rejects.toThrow(
      `--measure ${measure} does not suit`,
    );
  });

  it('end the command with status 2', async () => {
    const flags = '--family cox --outcome event --time entry --start day --features x* --quiet'.split(' ');
    const { status, stderr } = await clogitnet(['fit', fixturePath('train.csv'), ...flags, '--out', temporary('none')]);
    expect([status, stderr]).toEqual([2, expect.stringMatching(/train\.csv.*a start must come before its stop/)]);
  });
});
