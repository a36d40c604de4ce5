import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { DESIGNS, drawStudy } from '../../bench/effect-data.js';
import { effect, InputError, infer, loadEffect, report, run } from '../../pipelines/index.js';
import { expectAlike } from '../cluster/results.js';
import { expectClose } from '../support/close.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';
import { claimsRows, confoundedRows, FAMILIES, setsOf } from './study.js';

const path = temporaryPaths();
const ROWS = confoundedRows();
const CLOGIT = { ...FAMILIES.clogit, features: 'drug,age,x*', exposure: 'drug', threads: 1 };
const withColumns = (columns, rows = ROWS) => rows.map((row, k) => ({ ...row, ...columns(row, k) }));
const termOf = ({ estimates }, name) => estimates.find(({ feature }) => feature === name);
const mean = (rows, name) => rows.reduce((sum, row) => sum + row[name], 0) / rows.length;

describe.each(Object.entries(FAMILIES))('%s', (name, family) => {
  const rows = confoundedRows({ size: 5, cases: 2 });

  it('is infer where nothing is left to select', async () => {
    const options = { ...family, features: 'drug,age,site,x1', weights: 'weight', offset: 'shift', threads: 1 };
    const dispersion = name === 'cpoisson' || undefined;
    const found = await effect(rows, { ...options, dispersion, exposure: 'drug,age,site=c', unpenalized: 'x1' });
    for (const actual of found.estimates) {
      const interval = { interval: actual.interval, dispersion };
      const expected = termOf(await infer(rows, { ...options, ...interval }), actual.feature);
      for (const key of ['coefficient', 'se', 'lower', 'upper', 'p'])
        expectClose(actual[key], expected[key], 1e-6, key);
    }
    expect(found.estimates.map(({ feature }) => feature)).toEqual(['drug', 'age', 'site=c']);
    const crude = termOf(await infer(rows, { ...options, features: 'drug' }), 'drug');
    expectClose(found.exposures[0].crudeCoefficient, crude.coefficient);
  });

  it('selects a confounder by its bearing on the exposure, and lands near the true model', async () => {
    const found = await effect(rows, { ...family, features: 'drug,age,x*', exposure: 'drug', threads: 1 });
    const chosen = (feature) => found.selected.find((row) => row.feature === feature);
    expect(chosen('x1').byExposure).toBe(true);
    expect([chosen('x2').byOutcome, chosen('age').byOutcome]).toEqual([true, true]);
    expect(found.selected.length).toBeLessThan(15);
    const ideal = termOf(await infer(rows, { ...family, features: 'drug,age,x1,x2', threads: 1 }), 'drug');
    const [{ coefficient, se }] = found.estimates;
    expect(Math.abs(coefficient - ideal.coefficient)).toBeLessThan(0.5 * ideal.se);
    expect(Math.abs(se / ideal.se - 1)).toBeLessThan(0.06);
  });
});

describe('a crowded selection', () => {
  const options = { ...FAMILIES.clogit, threads: 1 };
  const estimate = (rows) => effect(rows, { ...options, exclude: 'frailty', exposure: 'drug' });

  it('lands near the true model where the flags only stand for a frailty', async () => {
    const errors = [];
    for (let seed = 1; seed <= 8; seed++) {
      const rows = claimsRows({ seed });
      const found = await estimate(rows);
      const ideal = termOf(await infer(rows, { ...options, features: 'drug,frailty' }), 'drug');
      expect(found.selected.filter(({ byOutcome }) => byOutcome).length).toBeLessThan(10);
      errors.push({ error: (found.estimates[0].coefficient - ideal.coefficient) / ideal.se });
    }
    expect(Math.abs(mean(errors, 'error'))).toBeLessThan(0.5);
  });

  it('keeps flags with effects of their own, and warns that others were missed', async () => {
    const { selected, warnings } = await estimate(claimsRows({ ownEffects: true }));
    expect(selected.filter(({ feature }) => Number(feature.slice(1)) < 40).length).toBeGreaterThan(20);
    expect(warnings.join()).toMatch(/stand out as predictors of the outcome, with only 300 events/);
  });
});

it('adjusts for a hundred confounders that 300 cases are too few to select, and warns', async () => {
  const options = { set: 'set', outcome: 'y', threads: 1 };
  const runs = [];
  for (let seed = 1; seed <= 10; seed++) {
    const { source, oracle } = drawStudy(DESIGNS['small-many'], seed);
    const { estimates, warnings } = await effect(source, { ...options, exposure: 'exposure' });
    const error = estimates[0].coefficient - termOf(await infer(oracle, options), 'exposure').coefficient;
    runs.push({ error, warned: Number(/too weak to be selected together confound exposure/.test(warnings.join())) });
  }
  // The crude estimate is off by 0.9.
  expect(Math.abs(mean(runs, 'error'))).toBeLessThan(0.3);
  expect(mean(runs, 'warned')).toBeGreaterThan(0.7);
});

describe('what it reports', () => {
  it('counts the exposed, and the sets in which exposure varies', async () => {
    const { exposures, totals } = await effect(ROWS, CLOGIT);
    const exposed = ROWS.filter((row) => row.drug);
    const varies = (members) => members.some((row) => row.drug !== members[0].drug);
    expect(exposures[0]).toMatchObject({
      exposedCases: exposed.filter((row) => row.case).length,
      exposedControls: exposed.filter((row) => !row.case).length,
      informativeSets: setsOf(ROWS).filter(varies).length,
    });
    expect(totals).toEqual({ rows: 1600, cases: 400, controls: 1200 });
  });

  it('gives the usual standardised differences where all weights are equal', async () => {
    const { balance } = await effect(ROWS, { ...CLOGIT, ...FAMILIES.gaussian, set: undefined });
    expect(balance).toHaveLength(31);
    const [exposed, others] = [1, 0].map((drug) => ROWS.filter((row) => row.drug === drug));
    for (const { feature, before } of balance.filter((row) => row.feature !== 'age')) {
      const share = mean(ROWS, feature);
      expectClose(before, (mean(exposed, feature) - mean(others, feature)) / Math.sqrt(share * (1 - share)), 1e-9);
    }
    const squares = (when) => balance.reduce((sum, row) => sum + (row.adjusted ? 0 : row[when] ** 2), 0);
    expect(squares('after')).toBeLessThan(0.1 * squares('before'));
  });

  it('writes a folder that reads back, and a page with both plots', async () => {
    const rows = withColumns((row) => ({ 'x<b>': row.x1 * row.x3 }));
    const { seconds, ...found } = await effect(rows, { ...CLOGIT, out: path('result') });
    const { seconds: _, ...loaded } = await loadEffect(path('result'));
    expect(loaded).toEqual(found);
    const { page, plots } = await report(path('result'));
    expect(plots.map((plot) => plot.split('/').at(-1))).toEqual(['report-effect.svg', 'report-balance.svg']);
    const text = readFileSync(page, 'utf8');
    expect(text).toContain(`${found.exposures[0].exposedCases} of 400 cases`);
    expect(text).toContain('x&#60;b&#62;');
    expect(text).not.toContain('x<b>');
  });

  it('is a command and a pipeline step', async () => {
    const data = path('rows.jsonl');
    writeFileSync(data, ROWS.map((row) => JSON.stringify(row)).join('\n'));
    const flags = ['effect', data, '--set', 'set', '--outcome', 'case', '--features', 'drug,age,x*'];
    const { stdout } = await clogitnet([...flags, '--exposure', 'drug,age', '--out', path('command')]);
    expect(stdout).toMatch(
      /drug: \d+ of 400 cases and \d+ of 1,200 controls are exposed\. It varies in \d+ of 400 sets/,
    );
    expect(stdout).toMatch(/odds ratio.*\n +crude +[\d.]+ .*\n +adjusted +[\d.]+ /);
    expect(stdout).toContain('age: The estimate is for a rise of 1 in its value. It varies in 400 of 400 sets');
    const { threads, exposure, ...columns } = CLOGIT;
    await run({
      formatVersion: 1,
      steps: [
        { name: 'study', run: 'read', data, ...columns },
        { name: 'drug', run: 'effect', from: 'study', exposure: [exposure, 'age'], out: path('step') },
      ],
    });
    expectAlike((await loadEffect(path('step'))).estimates, (await loadEffect(path('command'))).estimates);
  });
});

describe('the same answer', () => {
  it('from long covariates as from columns', async () => {
    const names = ['drug', ...Array.from({ length: 30 }, (_, k) => `x${k + 1}`)];
    const covariates = ROWS.flatMap((row, rowId) =>
      names.flatMap((name, id) => (row[name] ? [{ rowId, covariateId: id + 1, covariateValue: 1 }] : [])),
    );
    const sets = ROWS.map((row, rowId) => ({ rowId, set: row.set, case: row.case, age: row.age }));
    const long = await effect(sets, { ...FAMILIES.clogit, covariates, exposure: '1', threads: 1 });
    const [{ feature, ...wide }] = (await effect(ROWS, CLOGIT)).estimates;
    expectAlike(long.estimates, [{ feature: '1', ...wide }], 1e-4);
  });

  it('whatever the units of a dose or of a confounder', async () => {
    const dosed = (unit) => withColumns((row, k) => ({ drug: row.drug * (1 + (k % 3)) * unit, age: row.age / unit }));
    const [one, other] = [await effect(dosed(1), CLOGIT), await effect(dosed(1e5), CLOGIT)];
    expect(other.selected).toEqual(one.selected);
    for (const key of ['coefficient', 'lower', 'upper'])
      expectClose(1e5 * other.estimates[0][key], one.estimates[0][key], 1e-5);
  });
});

describe('columns', () => {
  it('adds an exposure that --features leaves out', async () => {
    const added = await effect(ROWS, { ...CLOGIT, features: 'age,x*' });
    expectAlike(added.estimates, (await effect(ROWS, CLOGIT)).estimates, 1e-4);
  });

  it('imputes a confounder, but never the exposure', async () => {
    const rows = withColumns((row, k) => ({ drug: k % 50 === 1 ? null : row.drug, age: k % 9 === 1 ? null : row.age }));
    const found = await effect(rows, { ...CLOGIT, missing: 'impute' });
    expect(found.dropped.rowsMissing).toBe(32);
    expect(found.warnings.join()).toContain('ignore the imputation');
  });

  it("always keeps the exposure's products, on which its meaning depends", async () => {
    const options = { ...FAMILIES.clogit, terms: 'drug * x5', threads: 1 };
    const found = await effect(ROWS, { ...options, exposure: 'drug:x5' });
    expect(found.unpenalized).toEqual(['drug', 'x5']);
    expectClose(found.estimates[0].coefficient, termOf(await infer(ROWS, options), 'drug:x5').coefficient);
  });
});

describe('thin data', () => {
  const exposing = (cases, controls) => {
    const left = [controls, cases];
    return withColumns((row) => ({ drug: Number(row.set % 2 === row.case && left[row.case]-- > 0) }));
  };

  it('gives few exposed cases a profile interval, and none an unbounded one', async () => {
    const few = await effect(exposing(2, 30), CLOGIT);
    const { coefficient, lower, upper, interval } = few.estimates[0];
    expect(interval).toBe('profile');
    expect(coefficient - lower).toBeGreaterThan(1.2 * (upper - coefficient));
    expect(few.warnings.join()).toContain('only 2 exposed cases');
    const none = await effect(exposing(0, 30), CLOGIT);
    expect(none.estimates[0]).toMatchObject({ status: 'separated', coefficient: -Infinity, lower: -Infinity });
    expect(Number.isFinite(none.estimates[0].upper)).toBe(true);
    expect((await effect(exposing(3, 0), CLOGIT)).estimates[0]).toMatchObject({ status: 'separated', upper: Infinity });
  });

  it('stays finite beside rare flags that only cases have, and their duplicates', async () => {
    const rare = (row) =>
      Object.fromEntries(
        Array.from({ length: 12 }, (_, k) => [`xRare${k}`, Number(row.case && row.set % 70 === k >> 1)]),
      );
    const found = await effect(withColumns(rare), { ...CLOGIT, unpenalized: 'xRare0' });
    expect(found.selected.filter(({ feature }) => feature.startsWith('xRare')).length).toBeGreaterThan(3);
    expect(found.warnings.join()).toContain('no maximum in xRare0.');
    // A set whose case a flag picks out says nothing of the rest.
    const ideal = termOf(
      await infer(
        ROWS.filter((row) => row.set % 70 >= 6),
        { ...FAMILIES.clogit, features: 'drug,age,x1,x2' },
      ),
      'drug',
    );
    expect(found.estimates[0].status).toBe('ok');
    expect(Math.abs(found.estimates[0].coefficient - ideal.coefficient)).toBeLessThan(0.5 * ideal.se);
  });

  it('names a feature that all but copies the exposure, and widens the interval', async () => {
    const plain = (await effect(ROWS, CLOGIT)).estimates[0];
    const near = await effect(
      withColumns((row, k) => ({ xTwin: k % 80 === 0 ? 1 - row.drug : row.drug })),
      CLOGIT,
    );
    expect(near.warnings.join()).toMatch(/xTwin \(correlation 0\.9\d+\) all but copies the exposure drug.*--exclude/);
    expect(near.estimates[0].se).toBeGreaterThan(3 * plain.se);
    for (const family of [FAMILIES.clogit, { ...FAMILIES.gaussian, set: undefined }]) {
      const exact = await effect(
        withColumns((row) => ({ xTwin: row.drug })),
        { ...CLOGIT, ...family },
      );
      expect(exact.estimates[0]).toMatchObject({ status: 'collinear', lower: -Infinity, upper: Infinity });
      expect(exact.warnings.join()).toContain('xTwin (correlation 1.000)');
    }
    const parts = await effect(
      withColumns((row, k) => ({ xOdd: row.drug * (k % 2), xEven: row.drug * (1 - (k % 2)) })),
      CLOGIT,
    );
    expect(parts.estimates[0].status).toBe('collinear');
    expect(parts.warnings.join()).toMatch(/chiefly (xOdd, xEven|xEven, xOdd)/);
  });

  it("names the exposure's other time window and its class", async () => {
    const rows = withColumns((row, k) => ({
      xRecent: row.drug * (k % 3 === 0),
      xClass: row.drug || Number(k % 5 < 2),
    }));
    const { warnings } = await effect(rows, CLOGIT);
    expect(warnings.join()).toMatch(/Only rows with drug have xRecent,.*Every row with drug has xClass,/);
    expect((await effect(ROWS, CLOGIT)).warnings).toEqual([]);
  });

  it('keeps an interval of sensible width with far more features than rows', async () => {
    const { normal } = seeded(5);
    const noise = () => Object.fromEntries(Array.from({ length: 600 }, (_, k) => [`xNoise${k}`, normal()]));
    const rows = withColumns(noise, ROWS.slice(0, 300));
    const options = { ...CLOGIT, ...FAMILIES.gaussian, set: undefined };
    const ideal = termOf(await infer(rows, { ...FAMILIES.gaussian, features: 'drug,age,x1,x2' }), 'drug');
    expect(Math.abs((await effect(rows, options)).estimates[0].se / ideal.se - 1)).toBeLessThan(0.15);
  });
});

it('stays near the truth where the memory holds only some of the selected features', async () => {
  const { uniform, normal } = seeded(3);
  const covariates = [];
  const rows = Array.from({ length: 16_000 }, (_, rowId) => {
    const ids = new Set(Array.from({ length: 2 }, () => Math.floor(1000 * uniform())));
    for (const covariateId of ids) covariates.push({ rowId, covariateId, covariateValue: 1 });
    const risk = [...ids].reduce((sum, id) => sum + (id % 2 ? 1 : -1), 0);
    const drug = Number(normal() < 0.3 * risk);
    return { rowId, drug, amount: 0.5 * drug + risk + 0.5 * normal() };
  });
  const found = await effect(rows, { ...FAMILIES.gaussian, covariates, exposure: 'drug', memory: '256MB', threads: 1 });
  expect(found.warnings.join()).toMatch(/chose (9\d\d|1,000) features, and the rows and --memory allow 69\d/);
  const [{ coefficient, se }] = found.estimates;
  expect(found.exposures[0].crudeCoefficient).toBeGreaterThan(1.3);
  expect(se).toBeLessThan(0.01);
  expect(Math.abs(coefficient - 0.5)).toBeLessThan(3 * se);
});

describe('negative controls', () => {
  const controls = (count) => Array.from({ length: count }, (_, k) => `x${k + 3}`);

  it('are estimated as exposures are, never adjusted for themselves, and leave the exposure as it was', async () => {
    const found = await effect(ROWS, { ...CLOGIT, negativeControls: [...controls(20), 'x2'], out: path('controls') });
    const { pCalibrated, ...own } = found.estimates[0];
    expectAlike(own, (await effect(ROWS, CLOGIT)).estimates[0], 1e-4);
    expect(found.selected.filter(({ exposure, feature }) => exposure === feature)).toEqual([]);
    for (const name of ['x2', 'x7']) {
      const alone = (await effect(ROWS, { ...CLOGIT, exposure: name, unpenalized: 'drug' })).estimates[0];
      expect(Math.abs(termOf(found, name).coefficient - alone.coefficient)).toBeLessThan(0.25 * alone.se);
    }
    const { mean, sd } = found.calibration;
    expect(sd).toBeGreaterThan(0.1);
    expect(pCalibrated < 0.05).toBe(Math.abs(own.coefficient - mean) > 1.96 * Math.hypot(sd, own.se));
    expect(pCalibrated).toBeGreaterThan(own.p);
    const stored = await duck(`select p_calibrated from '${path('controls', 'estimates.parquet')}'`);
    expect(stored.map((row) => row.p_calibrated)).toEqual(found.estimates.map((row) => row.pCalibrated));
    expect((await report(path('controls'))).plots.at(-1)).toMatch(/report-calibration\.svg$/);
  });

  it('bring a warning below 10, and a refusal below 5', async () => {
    const { warnings } = await effect(ROWS, { ...CLOGIT, negativeControls: [...controls(5), 'gone'] });
    expect(warnings.join()).toMatch(/No feature matches gone.*Only 5 negative controls/);
    await expect(effect(ROWS, { ...CLOGIT, negativeControls: controls(4) })).rejects.toThrow(/at least 5/);
  });
});

it.each([
  [{ exposure: 'drugs' }, /"drugs", which is not among the features/],
  [{ exposure: 'case' }, /also the outcome/],
  [{ exposure: 'xCase' }, /also the outcome/],
  [{ exposure: 'set' }, /constant within every set/],
  [{ exposure: 'xMatched' }, /constant within every set/],
  [{ exposure: 'xNever' }, /absent/],
  [{ exposure: 'site=a', features: 'site,x1' }, /reference level/],
  [{ unpenalized: 'xTwin' }, /collinear with xTwin/],
  [{ negativeControls: 'drug,x1?' }, /both an exposure and a negative control/],
  [{ family: 'cox' }, /does not support the cox family.*clogit, cpoisson, gaussian or binomial/],
  [{ family: 'poisson' }, /does not support the poisson family/],
  [{ family: 'binomial', link: 'log' }, /does not support the log link/],
  [{ dispersion: true }, /--dispersion does not apply/],
])('refuses %j', async (options, message) => {
  const rows = withColumns(
    (row) => ({ xCase: row.case, xMatched: row.set % 2, xNever: 0, xTwin: row.drug }),
    ROWS.slice(0, 200),
  );
  const error = await effect(rows, { ...CLOGIT, ...options }).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});
