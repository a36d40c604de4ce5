import { describe, expect, it } from 'vitest';
import { assess, crossValidate, fit, score } from '../../pipelines/index.js';
import { readResult } from '../../pipelines/runtime/result/read-result.js';
import { readAssessment } from '../../pipelines/runtime/result/stored-assessment.js';
import { withModelData } from '../../pipelines/runtime/study/with-model-data.js';
import { rankRows } from '../../src/measures/ranking.js';
import { fittedPathOf } from '../../src/prediction/model.js';
import { fixturePath, fixtureRows } from '../fixtures/load.js';
import { expectClose } from '../support/close.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { etaOf, likelihood, ROLES, setsOf, study } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();
const [train, fresh] = ['train.csv', 'test.csv'].map(fixtureRows);
const BINOMIAL = { family: 'binomial', outcome: 'binary', features: 'x*', lambda: [0.1, 0.03, 0.01], tolerance: 1e-10 };

function concordanceOf(rows, eta) {
  let [wins, pairs] = [0, 0];
  for (const set of setsOf(rows)) {
    for (const one of set.filter((row) => row.case)) {
      for (const other of set.filter((row) => !row.case)) {
        wins += (one.weight * (1 + Math.sign(eta(one) - eta(other)))) / 2;
        pairs += one.weight;
      }
    }
  }
  return wins / pairs;
}

describe('clogit', () => {
  const matched = (seed) =>
    study({
      seed,
      sets: 30,
      features: 3,
      shape: (set) => (set % 5 ? [5, 2] : [45, 20]),
      draw: (random) => Math.round(random.normal()),
    }).map((row) => ({ ...row, weight: 1 + (row.set % 2), fold: row.set % 3 }));
  const [rows, others] = [matched(1), matched(2)];
  const options = { ...ROLES, features: 'x*', weights: 'weight', lambda: [40, 5], tolerance: 1e-10 };

  it('has the deviance per set, the concordance within sets, and the calls of score', async () => {
    const model = await fit(rows, options);
    const beta = model.coefficients({ lambda: 9 });
    const { measures, confusion } = await assess(others, { model, lambda: 9, rule: 'committee' });
    expectClose(measures.deviance, (-2 * likelihood(others, [], beta).loglik) / 45, 1e-10);
    expectClose(
      measures.concordance,
      concordanceOf(others, (row) => etaOf(row, beta)),
      1e-12,
    );
    const out = temporary('calls.parquet');
    await score(others, { model, lambda: 9, rule: 'committee', keep: 'case,weight', out });
    expect(confusion).toEqual(
      await duck(
        `select "case"::int::text actual, predicted::text predicted, sum(weight)::double weight from '${out}' group by all order by all`,
      ),
    );
  });

  it('is cross-validated by concordance, where higher is better', async () => {
    const out = temporary('matched');
    const { cv } = await crossValidate(rows, {
      ...options,
      lambda: [1e4, 5],
      foldColumn: 'fold',
      measure: 'concordance',
      outOfFold: true,
      out,
    });
    const betas = [];
    for (const fold of [0, 1, 2])
      betas.push(
        (
          await fit(
            rows.filter((row) => row.fold !== fold),
            { ...options, lambda: 5 },
          )
        ).coefficients(),
      );
    const eta = (row) => etaOf(row, betas[row.fold]);
    const mean = [0, 1, 2].reduce(
      (sum, fold) =>
        sum +
        concordanceOf(
          rows.filter((row) => row.fold === fold),
          eta,
        ) /
          3,
      0,
    );
    expect(cv.points).toMatchObject([
      { mean: 0.5, isMin: false },
      { mean: expect.closeTo(mean, 10), isMin: true },
    ]);
    const { measures } = await assess([], { model: out, outOfFold: true, lambda: 'min' });
    expectClose(measures.concordance, concordanceOf(rows, eta), 1e-12);
  });
});

describe('cross-validation', () => {
  it('tries each alpha on the same folds', async () => {
    const both = await crossValidate(train, { ...BINOMIAL, alpha: [1, 0.2], measure: 'mse' });
    for (const alpha of [1, 0.2]) {
      const alone = await crossValidate(train, { ...BINOMIAL, alpha, measure: 'mse' });
      const points = both.cv.points.filter((point) => point.alpha === alpha);
      for (const [k, { mean }] of alone.cv.points.entries()) expectClose(points[k].mean, mean, 1e-8);
    }
    expect(both.alpha).toBe(both.cv.points.toSorted((a, b) => a.mean - b.mean)[0].alpha);
  });

  it.each([
    { family: 'binomial', outcome: 'rare' },
    { family: 'multinomial', outcome: 'class' },
    { family: 'cox', outcome: 'event', time: 'day', set: 'stratum' },
  ])('balances the folds of $family on its outcomes, and predicts each row once', async (options) => {
    const out = temporary(options.family);
    await crossValidate(train, { ...BINOMIAL, ...options, folds: 7, outOfFold: true, out });
    const spreads = await duck(
      `select max(n) - min(n) spread, count(*) folds from (select outcome, fold, count(*) n from '${out}/predictions.parquet' group by all) group by outcome`,
    );
    for (const { spread, folds } of spreads) expect([spread <= 1, folds]).toEqual([true, 7n]);
    const written = await duck(
      `select outcome from '${out}/predictions.parquet' join '${out}/folds.parquet' using (row, fold) order by row`,
    );
    expect(written.map((row) => row.outcome)).toEqual(train.map((row) => row[options.outcome]));
  });

  it('leaves out, and counts, a fold that has no AUC', async () => {
    const rows = train.map((row, k) => ({ ...row, fold: row.binary === 0 && k < 20 ? 0 : row.fold }));
    const { warnings, cv } = await crossValidate(rows, { ...BINOMIAL, foldColumn: 'fold', measure: 'auc' });
    expect(warnings).toEqual([expect.stringMatching(/^Left 1 fold out/)]);
    expect(cv.points.every(({ mean }) => mean > 0.5)).toBe(true);
  });
});

describe('out-of-fold predictions', () => {
  it.each([
    { weights: 'w', offset: 'off', measure: 'mae' },
    { family: 'multinomial', outcome: 'class', measure: 'deviance' },
  ])('give the curve of cross-validation again for %j', async (options) => {
    const out = temporary('held');
    const { cv } = await crossValidate(train, {
      ...BINOMIAL,
      ...options,
      alpha: [0.1, 1],
      folds: 3,
      relax: true,
      outOfFold: true,
      out,
    });
    const { alpha } = cv.points.find((point) => point.isMin);
    const { path } = await assess([], { model: out, outOfFold: true, path: true });
    for (const [k, point] of cv.points.filter((point) => point.alpha === alpha).entries())
      expectClose(path[k][options.measure], point.mean, 1e-10);
  });

  it("are Cox's x·β under the fit without the row, compared within folds", async () => {
    const options = {
      ...BINOMIAL,
      family: 'cox',
      outcome: 'event',
      time: 'day',
      start: 'entry',
      set: 'stratum',
      lambda: 0.03,
    };
    const rows = train.map((row) => ({ ...row, x1: row.x1 + 1000 }));
    const out = temporary('held-cox');
    const { cv } = await crossValidate(rows, { ...options, foldColumn: 'fold', measure: 'C', outOfFold: true, out });
    const beta = (
      await fit(
        rows.filter((row) => row.fold !== 2),
        options,
      )
    ).coefficients();
    for (const { row, set, eta_0 } of await duck(`from '${out}/predictions.parquet' where fold = 2`)) {
      expectClose(eta_0, etaOf(rows[Number(row) - 1], beta), 1e-7);
      expect(set).toBe(rows[Number(row) - 1].stratum);
    }
    expectClose((await assess([], { model: out, outOfFold: true })).measures.concordance, cv.points[0].mean, 0.02);
  });
});

it('ranks rows that outgrow the memory exactly as rows that fit', async () => {
  const { normal, uniform } = seeded(5);
  const rows = Array.from({ length: 12_000 }, () => Math.round(2e4 * normal()) / 2e4).map((x) => ({
    x,
    binary: Number(uniform() < 0.5 + x / 9),
  }));
  const path = fittedPathOf(await fit(rows, { ...BINOMIAL, lambda: 0.01 }));
  const fits = [path.steps[0].coefficients];
  const [whole, merged] = await withModelData(
    rows,
    { path, fits },
    { memory: '1GB' },
    async ({ evaluator, pointsOf }) => {
      const found = [];
      for (const doubles of [1e6, 5000]) {
        const stretches = [];
        await rankRows(
          evaluator,
          {
            model: pointsOf(fits),
            sample: null,
            rows: rows.length,
            visit: (_, ranks) => void stretches.push([...ranks]),
          },
          doubles,
        );
        found.push(stretches);
      }
      return found;
    },
  );
  expect([whole.length, merged.length]).toEqual([1, 2]);
  expect(whole[0]).toHaveLength(3 * new Set(rows.map((row) => row.x)).size);
  expect(merged.flat()).toEqual(whole[0]);
});

describe('assess', () => {
  it('matches levels and classes by name, whichever the data lack', async () => {
    const model = await fit(train, { family: 'multinomial', outcome: 'class', features: 'x1,stratum', lambda: 0.002 });
    const rows = fresh.filter((row) => row.stratum !== 'a' && row.class !== 'blue');
    const out = temporary('classes.parquet');
    await score(rows, { model, out, keep: 'class' });
    const [{ deviance }] = await duck(
      `select -2 * avg(ln(if(class = 'red', probability_red, probability_green))) deviance from '${out}'`,
    );
    expectClose((await assess(rows, { model })).measures.deviance, deviance, 1e-12);
    await expect(assess([{ ...rows[0], stratum: 'z' }], { model })).rejects.toThrow(
      'the level "z", which the model never saw',
    );
    await expect(assess([{ ...rows[0], class: 'pink' }], { model })).rejects.toThrow(
      'the class "pink", which the model never saw',
    );
  });

  it('takes long sparse covariates', async () => {
    const flags = ['f1', 'f2', 'f3', 'f4'];
    const long = (rows) =>
      rows.flatMap((row, rowId) =>
        flags.flatMap((name, covariateId) => (row[name] ? { rowId, covariateId, covariateValue: 1 } : [])),
      );
    const outcomes = (rows) => rows.map(({ binary }, rowId) => ({ rowId, binary }));
    const options = { ...BINOMIAL, features: undefined, lambda: 0.001 };
    const rows = fresh.map((row) => ({ ...row, f2: 0 }));
    const model = await fit(outcomes(train), { ...options, covariates: long(train) });
    const wide = await assess(rows, { model: await fit(train, { ...options, features: flags }) });
    const { measures } = await assess(outcomes(rows), { model, covariates: long(rows) });
    for (const [name, value] of Object.entries(wide.measures)) expectClose(measures[name], value, 1e-8, name);
  });

  it('says when the rows leave a measure undefined', async () => {
    const { measures, roc, warnings } = await assess(
      fresh.filter((row) => row.binary),
      { model: await fit(train, { ...BINOMIAL, lambda: 9 }) },
    );
    expect([measures.auc, roc, warnings]).toEqual([Number.NaN, undefined, [expect.stringContaining('auc')]]);
  });

  it('prints, and writes tables that read back', async () => {
    const [model, out] = [temporary('model'), temporary('assessed')];
    await crossValidate(train, { ...BINOMIAL, out: model });
    const command = ['assess', fixturePath('test.csv'), '--model', model, '--path'];
    const result = JSON.parse((await clogitnet([...command, '--json', '--out', out])).stdout);
    expect({ ...(await readResult(out, readAssessment)), out, family: 'binomial' }).toEqual(result);
    const [{ area }] =
      await duck(`select sum(width * height) area from (select false_positive_rate - lag(false_positive_rate, 1, 0) over w width,
      (true_positive_rate + lag(true_positive_rate, 1, 0) over w) / 2 height from '${out}/roc.parquet' window w as (order by threshold desc))`);
    expectClose(area, result.measures.auc, 1e-12);
    expect((await clogitnet(command)).stdout).toMatch(
      /Assessed 80 rows[\s\S]*auc[\s\S]*actual \\ predicted[\s\S]*Along the path/,
    );
    await expect(assess(fresh, { model, out: `${model}/` })).rejects.toThrow('would be lost');
    await expect(assess([], { model, outOfFold: true })).rejects.toThrow('Run cv again with --out-of-fold');
  });
});
