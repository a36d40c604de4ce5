import { readFileSync } from 'node:fs';
import { afterAll, describe, expect, it } from 'vitest';
import { assess, fit, InputError, report, run } from '../../pipelines/index.js';
import { fixturePath, fixtureRows } from '../fixtures/load.js';
import { sum } from '../support/arithmetic.js';
import { expectClose } from '../support/close.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { enumerate, setsOf } from '../support/plain-clogit.js';
import { lacksRedis, startRedis, startWorker, stopAll } from '../support/redis.js';
import { temporaryPaths } from '../support/temporary.js';

const at = temporaryPaths();
const FILE = fixturePath('test.csv');
const rows = fixtureRows('test.csv').map((row) => ({ ...row, p: 1 / (1 + Math.exp(-row.x1)), mean: Math.exp(row.x1) }));
const BINOMIAL = { family: 'binomial', outcome: 'binary', weights: 'w', threads: 1 };
const COX = { family: 'cox', outcome: 'event', time: 'day', set: 'stratum', threads: 1 };
const ON_LINK = { predictions: 'x1', scale: 'link' };
const AS_MEANS = { predictions: 'p', scale: 'response' };

const meanOf = (some, term) => sum(some.map((row) => row.w * term(row))) / sum(some.map((row) => row.w));

function binomialMeasures(some) {
  const pairs = some
    .filter((row) => row.binary)
    .flatMap((one) => some.filter((row) => !row.binary).map((other) => ({ w: one.w * other.w, gap: one.p - other.p })));
  return {
    deviance: meanOf(some, ({ binary, p }) => -2 * Math.log(binary ? p : 1 - p)),
    mse: meanOf(some, ({ binary, p }) => (binary - p) ** 2),
    mae: meanOf(some, ({ binary, p }) => Math.abs(binary - p)),
    class: meanOf(some, ({ binary, p }) => Number(Number(p > 0.5) !== binary)),
    auc: meanOf(pairs, ({ gap }) => (1 + Math.sign(gap)) / 2),
  };
}

function expectMeasures(found, expected) {
  for (const [name, value] of Object.entries(expected)) expectClose(found[name], value, 1e-10);
}

describe('predictions made elsewhere', () => {
  it.each([ON_LINK, AS_MEANS])("get a binomial's measures on the $scale scale", async (given) => {
    const { measures, confusion, roc, lambda, family } = await assess(rows, { ...BINOMIAL, ...given });
    expectMeasures(measures, binomialMeasures(rows));
    expectClose(confusion[3].weight, sum(rows.filter((row) => row.binary && row.p > 0.5).map((row) => row.w)), 1e-10);
    expect(roc[0].threshold).toBe(Math.max(...rows.map((row) => row[given.predictions])));
    expect([lambda, family.link]).toEqual([undefined, 'logit']);
  });

  it.each([ON_LINK, { predictions: 'mean', scale: 'response' }])(
    "get Poisson's deviance on the $scale scale",
    async (given) => {
      const { measures } = await assess(rows, { family: 'poisson', outcome: 'count', weights: 'w', ...given });
      const deviance = meanOf(
        rows,
        ({ count, mean }) => 2 * ((count && count * Math.log(count / mean)) - count + mean),
      );
      expectMeasures(measures, { deviance, mae: meanOf(rows, ({ count, mean }) => Math.abs(count - mean)) });
    },
  );

  it("get survival's values for Cox", async () => {
    // coxph(Surv(day, event) ~ offset(x1) + strata(stratum), ties = "breslow"), and concordance(…, reverse = TRUE)
    const { measures } = await assess(FILE, { ...COX, ...ON_LINK });
    expectMeasures(measures, { deviance: 225.332308865428, concordance: 0.615241635687732 });
  });

  it('get the conditional deviance for clogit', async () => {
    const matched = fixtureRows('matched.csv');
    const deviances = setsOf(matched).flatMap((set) => {
      const cases = set.filter((row) => row.case);
      if (cases.length === 0 || cases.length === set.length) return [];
      return (
        2 *
        (enumerate(
          set.map((row) => row.x1),
          cases.length,
        ).logTotal -
          sum(cases.map((row) => row.x1)))
      );
    });
    const { measures } = await assess(matched, { set: 'set', outcome: 'case', ...ON_LINK });
    expectClose(measures.deviance, sum(deviances) / deviances.length, 1e-10);
  });

  it('drop missing values, and give no deviance for probabilities of 0 and 1', async () => {
    const votes = rows.map((row, k) => ({ ...row, p: k === 0 ? null : Math.round(3 * row.p) / 3 }));
    const { measures, dropped, warnings } = await assess(votes, { ...BINOMIAL, ...AS_MEANS });
    const { deviance, ...others } = binomialMeasures(votes.slice(1));
    expectMeasures(measures, others);
    expect([measures.deviance, dropped.rowsMissing]).toEqual([Number.NaN, 1]);
    expect(warnings).toContainEqual(expect.stringContaining('the deviance has no value'));
  });

  it.each([
    [{ predictions: 'p' }, '--scale is required'],
    [{ predictions: 'x1', scale: 'response' }, /Column "x1" holds -[\d.]+, which is no probability/],
    [{ predictions: 'mean', scale: 'response' }, 'which is no probability'],
    [{ ...ON_LINK, predictions: 'x11' }, 'which --predictions names'],
    [{ ...ON_LINK, predictions: 'class' }, 'holds text, but --predictions needs numbers'],
    [{ ...ON_LINK, predictions: 'binary' }, 'name the same column'],
    [{ ...ON_LINK, outcome: undefined }, '--outcome is required'],
    [{ ...ON_LINK, model: 'result' }, 'Give --model or --predictions, not both'],
    [{ ...ON_LINK, family: 'multinomial' }, 'is one column'],
    [{ ...AS_MEANS, ...COX }, 'only as its linear predictor'],
    [{ model: 'result' }, '--family applies only with --predictions'],
    [{}, '--model is required'],
  ])('refuse %j', async (options, message) => {
    const error = await assess(rows, { ...BINOMIAL, ...options }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });

  it('go from the command to a folder and a report', async () => {
    const flags = '--predictions x1 --scale link --family binomial --outcome binary --weights w'.split(' ');
    const { stdout } = await clogitnet(['assess', FILE, ...flags, '--out', at('judged')]);
    expect(stdout).toContain('Of the predictions in "x1":');
    expectMeasures((await duck(`from '${at('judged', 'measures.parquet')}'`))[0], binomialMeasures(rows));
    expect(readFileSync((await report(at('judged'))).page, 'utf8')).toContain('were made elsewhere');
  });

  it("take their roles from a pipeline's read step, and are checked before any step runs", async () => {
    const { threads, ...roles } = BINOMIAL;
    await duck(`copy (select row_number() over () as rowId, * from '${FILE}') to '${at('rows.parquet')}'`);
    await duck(
      `copy (select range as rowId, 7 as covariateId, 1 as covariateValue from range(1, 9)) to '${at('long.parquet')}'`,
    );
    const steps = [
      {
        name: 'study',
        run: 'read',
        data: at('rows.parquet'),
        covariates: at('long.parquet'),
        ...roles,
        features: 'x*',
      },
      { name: 'lasso', run: 'fit', lambda: 0.01 },
      { name: 'ours', run: 'assess' },
      { name: 'theirs', run: 'assess', ...ON_LINK },
    ];
    const results = (await run({ formatVersion: 1, threads, steps })).steps.map((step) => step.result);
    expect(results[2].lambda).toBe(0.01);
    expectMeasures(results[3].measures, binomialMeasures(rows));
    steps[3].scale = undefined;
    await expect(run({ formatVersion: 1, steps }, { dryRun: true })).rejects.toThrow('"scale" is required');
  });
});

it("takes a model's weights from another column", async () => {
  const model = await fit(rows, { ...BINOMIAL, features: 'x*', lambda: 0.01 });
  const renamed = rows.map(({ w, ...row }) => ({ ...row, sampling: w }));
  expect(await assess(renamed, { model, weights: 'sampling' })).toEqual(await assess(rows, { model }));
});

describe.skipIf(lacksRedis)('assess on workers', () => {
  afterAll(stopAll);

  it('finds what one machine does', async () => {
    const redis = await startRedis(at());
    const worker = await startWorker(redis.url, ['--root', at(), fixturePath('.')]);
    const cluster = { redis: redis.url, shared: at('shared') };
    const model = await fit(FILE, { ...BINOMIAL, features: 'x*', lambda: [0.1, 0.01] });
    for (const options of [
      { model, lambda: 0.01, path: true },
      { ...BINOMIAL, ...ON_LINK },
      { ...COX, ...ON_LINK },
    ]) {
      const { measures, path = [], ...rest } = await assess(FILE, { ...options, ...cluster });
      const { measures: local, path: localPath = [], ...localRest } = await assess(FILE, options);
      expectMeasures(measures, local);
      for (const [k, step] of localPath.entries()) expectMeasures(path[k], step);
      expect(rest).toEqual(localRest);
    }
    await worker.says(/having fetched/);
  });
});
