import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { crossValidate, fit, loadModel, score } from '../../pipelines/index.js';
import { PartialLikelihood } from '../../src/families/cox/partial-likelihood.js';
import { RiskSets } from '../../src/families/cox/risk-sets.js';
import { buildTimeline } from '../../src/families/cox/timeline.js';
import { Stack } from '../../src/kernels/allocators.js';
import { takeArena } from '../../src/kernels/arena.js';
import { allocatorOn } from '../../src/kernels/scratch-allocator.js';
import { fittedPathOf } from '../../src/prediction/model.js';
import { fixtureCases, fixturePath, fixtureRows } from '../fixtures/load.js';
import { expectClose, expectSameCoefficients } from '../support/close.js';
import { ROLES, study } from '../support/plain-clogit.js';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';

const temporary = temporaryPaths();
const COX = { family: 'cox', outcome: 'event', time: 'day', features: 'x*', tolerance: 1e-10 };
const train = fixtureRows('train.csv');

async function scored(rows, options) {
  const out = temporary('scores.jsonl');
  const { warnings } = await score(rows, { ...options, out });
  return {
    warnings,
    rows: readFileSync(out, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  };
}

it.each(['breslow', 'efron'])('the SIMD kernels agree with the general method for %s ties', (ties) => {
  const arena = takeArena(1 << 20);
  const whole = (min, max) => fc.integer({ min, max });
  const row = fc.record({
    stop: whole(1, 12),
    event: whole(0, 1),
    stratum: whole(0, 2),
    weight: whole(0, 3),
    eta: whole(-99, 99),
    x: whole(-5, 5),
  });
  const property = fc.property(
    fc.array(row, { minLength: 1, maxLength: 60, size: 'max' }),
    fc.constantFrom(0.02, 1, 7),
    (rows, spread) => {
      const allocator = allocatorOn(arena, new Stack(arena, { start: 1 << 17, end: 1 << 19 }));
      const placed = (values) => {
        const copy = allocator[{ 1: 'bytes', 4: 'ints', 8: 'doubles' }[values.BYTES_PER_ELEMENT]](values.length);
        copy.set(values);
        return copy;
      };
      const column = (name, scale = 1) => placed(Float64Array.from(rows, (row) => scale * row[name]));
      const timeline = buildTimeline({ stop: column('stop'), event: column('event'), stratum: column('stratum') });
      const inArena = Object.fromEntries(Object.entries(timeline).map(([name, values]) => [name, placed(values)]));
      const quick = new PartialLikelihood(arena, new Stack(arena, { start: 1 << 19, end: 1 << 20 }), inArena, ties);
      const general = new RiskSets(timeline, ties);
      const [weight, eta, x, ours, theirs] = [
        column('weight', 0.5),
        column('eta', spread),
        column('x'),
        column('x'),
        column('x'),
      ];
      const expectSame = (a, b) => a.forEach((value, k) => void (value === b[k] || expectClose(value, b[k], 1e-10)));
      expect(quick.rightCensored).toBe(true);
      expectClose(quick.evaluate(weight, eta, ours), general.evaluate(weight, eta, theirs), 1e-10);
      expectSame(ours, theirs);
      quick.hessianAt(weight, eta, ours)([x], [ours]);
      general.hessianProducts(weight, eta, [x], [theirs]);
      expectSame(ours, theirs);
      expectSame(quick.logCumulativeHazard(weight, eta, ours), general.baselineHazard(weight, eta).logCumulative);
    },
  );
  fc.assert(property, { seed: 4, numRuns: 60 });
});

it.each(fixtureCases('unpenalized').filter(([name]) => name.startsWith('cox')))(
  'lambda = 0 gives coxph for %s',
  async (_, wanted) => {
    const { cluster, ...options } = wanted.options;
    const model = await fit(fixturePath(wanted.data), { ...options, lambda: 0 });
    expectSameCoefficients(
      model.coefficients(),
      Object.fromEntries(wanted.estimates.map((row) => [row.feature, row.coefficient])),
    );
    expectClose(model.path[0].loglik, wanted.loglik, 1e-9);
  },
);

it('equals clogit where each of many strata has one event, across blocks', async () => {
  const rows = study({ sets: 1200, features: 3 });
  const cox = await fit(
    rows.map((row) => ({ ...row, day: 1 })),
    { ...COX, ...ROLES, lambda: [0.01] },
  );
  const clogit = await fit(rows, { ...ROLES, tolerance: 1e-10, lambda: [0.01 * rows.length] });
  expectSameCoefficients(cox.coefficients(), clogit.coefficients(), 1e-8);
});

it('names the columns that no risk set can tell apart, and leaves the rest as they were', async () => {
  const rows = train.map((row) => ({
    ...row,
    xSite: 1e3 + row.stratum.charCodeAt(0) / 7,
    xFlag: Number(row.stratum === 'b'),
  }));
  const options = { ...COX, set: 'stratum', lambda: [0.05, 0] };
  const [model, plain] = [await fit(rows, options), await fit(train, options)];
  expect(model.warnings).toEqual([
    'Constant within every stratum or risk set, so with a coefficient of 0: xSite, xFlag.',
  ]);
  for (const lambda of options.lambda)
    expectSameCoefficients(model.coefficients({ lambda }), plain.coefficients({ lambda }), 1e-8);
});

it('is unmoved by offsets of ±700 between strata, and a column near 1e9', async () => {
  const options = { ...COX, set: 'stratum', lambda: [0.02] };
  const rows = train.map((row) => ({ ...row, x1: row.x1 + 1e9, off: row.stratum === 'a' ? 700 : -700 }));
  expectSameCoefficients(
    (await fit(rows, { ...options, offset: 'off' })).coefficients(),
    (await fit(train, options)).coefficients(),
    1e-6,
  );
});

it('refuses more rows than the budget holds', async () => {
  const column = { type: 'dense', values: new Float64Array(65_536).fill(1) };
  const read = async () => column;
  let batches = 0;
  const source = {
    fields: ['event', 'day', 'x'].map((name) => ({ name, kind: 'number' })),
    warnings: [],
    async *batches() {
      for (; batches < 100; batches++) yield { rows: 65_536, numbers: read, exact: read, text: read, locate: String };
    },
    close: async () => {},
  };
  await expect(fit(source, { ...COX, memory: '256MB' })).rejects.toThrow(
    /bytes a row in memory, and this budget holds [\d,]+ rows/,
  );
  expect(batches).toBeLessThan(5);
});

describe('survival curves', () => {
  const rows = [
    ...train.map((row) => ({ ...row, ward: row.f1 })),
    { ...train[0], stratum: 'quiet', ward: 0, event: 0 },
  ];
  const options = { ...COX, set: 'stratum,ward', weights: 'w', offset: 'off', lambda: [0.1, 0.02], relax: true };
  const times = [0.5, 3, 4.5, 1000];

  it("are Breslow's, by stratum, from a result folder", async () => {
    const out = temporary('curves');
    const model = await fit(rows, { ...options, out });
    expect(fittedPathOf(await loadModel(out)).baseline).toEqual(fittedPathOf(model).baseline);
    const choice = { lambda: 0.02, gamma: 0.25 };
    const beta = Object.entries(model.coefficients(choice));
    const risk = (row) => Math.exp(beta.reduce((sum, [name, value]) => sum + value * row[name], row.off));
    const fresh = [
      ...fixtureRows('test.csv')
        .slice(0, 9)
        .map((row) => ({ ...row, ward: row.f1 })),
      rows.at(-1),
    ];
    const ours = await scored([...fresh, { ...fresh[0], stratum: 'new' }], { model: out, ...choice, times });
    for (const [k, row] of fresh.entries()) {
      const peers = rows.filter((other) => other.stratum === row.stratum && other.ward === row.ward);
      const atRisk = (day) => peers.reduce((sum, peer) => sum + (peer.day >= day ? peer.w * risk(peer) : 0), 0);
      for (const time of times) {
        const hazard = peers.reduce(
          (sum, peer) => sum + (peer.event && peer.day <= time ? peer.w / atRisk(peer.day) : 0),
          0,
        );
        expectClose(ours.rows[k][`survival_${time}`], Math.exp(-hazard * risk(row)), 1e-10);
      }
    }
    expect(ours.rows.at(-1).survival_3).toBeNull();
    expect(ours.warnings).toEqual([
      expect.stringMatching(/1000 is far outside/),
      '1 row whose stratum is missing, or unseen in training, got no survival.',
    ]);
  });

  it('between steps are close, and say so, unless the training data are given', async () => {
    const choice = { model: await fit(rows, options), lambda: 0.03, gamma: 0.9, times };
    const [near, exact] = [await scored(rows, choice), await scored(rows, { ...choice, training: rows })];
    expect(near.warnings[0]).toMatch(/interpolated/);
    expect(exact.warnings).toEqual([expect.stringMatching(/1000 is far outside/)]);
    for (const [k, row] of exact.rows.entries()) expectClose(near.rows[k].survival_3, row.survival_3, 0.02);
    await expect(scored(rows, { ...choice, training: rows.slice(1) })).rejects.toThrow('Name the data of the fit');
    for (const name of [choice.model.features[0], 'day']) {
      const training = rows.map((row) => ({ ...row, [name]: row[name] * 1.01 }));
      await expect(scored(rows, { ...choice, training })).rejects.toThrow('does not give the hazard');
    }
  });

  it('are kept only for the chosen fits where event times are many', async () => {
    const { normal, uniform } = seeded(2);
    const many = Array.from({ length: 5100 }, () => normal()).map((x) => ({
      x,
      event: 1,
      day: -Math.log(uniform()) / Math.exp(x),
    }));
    const model = await crossValidate(many, {
      ...COX,
      tolerance: 1e-3,
      folds: 2,
      nlambda: 20,
      relax: true,
      earlyStop: false,
    });
    expect(fittedPathOf(model).baseline.curves.length).toBeLessThanOrEqual(2);
    expectClose((await scored([{ x: 0 }], { model, lambda: 'min', times: 1 })).rows[0].survival_1, Math.exp(-1), 0.02);
    await expect(scored([{ x: 0 }], { model, lambda: model.lambdaMax, times: 1 })).rejects.toThrow('--training');
  });
});
