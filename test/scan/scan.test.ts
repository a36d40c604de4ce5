import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { InputError, infer, loadScan, report, scan } from '../../pipelines/index.js';
import { calibrate, calibratedP } from '../../src/inference/calibration.js';
import { duck } from '../support/duckdb.js';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';
import { ROLES, study } from './studies.js';

const path = temporaryPaths();
const CLOGIT = { ...ROLES.clogit, exclude: 'weight,shift', threads: 1 };
const rows = study('clogit');
const byName = ({ features }) => Object.fromEntries(features.map((row) => [row.feature, row]));
const withColumns = (base, columns) => base.map((row, k) => ({ ...row, ...columns(row, k) }));

describe('a scan', () => {
  it("writes counts and Benjamini and Hochberg's q as DuckDB finds them, and reads them back", async () => {
    const found = await scan(rows, { ...CLOGIT, out: path('plain') });
    const checked = await duck(`with ranked as (
        select *, p * count(*) over () / row_number() over (order by p) as step from '${path('plain', 'scan.parquet')}')
      select q, min(step) over (order by p desc) as wanted from ranked`);
    expect(checked).toHaveLength(10);
    for (const { q, wanted } of checked) expect(q / wanted).toBeCloseTo(1, 12);
    const count = (y) => rows.filter((row) => row.rare === 1 && row.y === y).length;
    expect(byName(found).rare).toMatchObject({ exposedCases: count(1), exposedControls: count(0) });
    expect(byName(found).dose.exposedCases).toBeNaN();
    expect((await loadScan(path('plain'))).features).toEqual(found.features);
  });

  it('never gives a number for an infinite estimate, and leaves untestable features out of q', async () => {
    const odd = withColumns(rows, ({ set, y, ill, age }, k) => ({
      onlyCases: Number(y === 1 && set < 8),
      onlyControls: Number(y === 0 && set < 8),
      ordered: y + 0.5 * Math.sin(k) ** 2,
      // Beside `ill`, it marks ill controls alone.
      nested: Number(ill === 1 && (y === 1 || k % 2 === 0)),
      bySet: set % 2,
      months: 12 * age,
    }));
    const found = await scan(odd, { ...CLOGIT, unpenalized: 'age,ill' });
    const { onlyCases, onlyControls, ordered, nested, bySet, months } = byName(found);
    for (const row of [onlyCases, ordered, nested])
      expect(row, row.feature).toMatchObject({ coefficient: Infinity, se: Infinity, status: 'separated' });
    expect(onlyControls.coefficient).toBe(-Infinity);
    expect(onlyCases.p).toBeLessThan(1e-3);
    expect(ordered.p).toBeLessThan(1e-50);
    expect(bySet).toMatchObject({ status: 'constant', p: Number.NaN, q: Number.NaN });
    expect(months).toMatchObject({ status: 'collinear', coefficient: Number.NaN, p: Number.NaN });
    expect(found.tested).toBe(found.features.length - 2);
    expect(found.warnings.join()).toMatch(/constant within every set: bySet.*no information: months.*infinite for/);
  });

  it("has infer's estimates beside an adjuster that separates, and for a column with an extreme value", async () => {
    const odd = withColumns(rows, ({ set, y, withAge }) => ({
      sure: Number(y === 1 && set < 20),
      within: Number(set < 10 && y === 0),
      extreme: set === 50 && y === 0 ? -1e5 : withAge,
    }));
    const found = await scan(odd, { ...CLOGIT, unpenalized: 'sure' });
    expect(found.warnings[0]).toMatch(/no finite estimate for sure/);
    expect(byName(found).within.status).toBe('collinear');
    for (const feature of ['common', 'extreme']) {
      const { estimates } = await infer(odd, { ...CLOGIT, features: ['sure', feature] });
      expect(byName(found)[feature].coefficient).toBeCloseTo(byName({ features: estimates })[feature].coefficient, 3);
    }
  });

  it('has the same bits on any number of threads', async () => {
    const many = study('clogit', { sets: 8000 });
    const [one, two] = [1, 2].map((threads) => scan(many, { ...CLOGIT, unpenalized: 'age,ill', threads }));
    expect((await two).features).toEqual((await one).features);
  });

  it.each([
    [{ family: 'cox' }, /does not support the cox family.*clogit, cpoisson, gaussian, binomial or poisson/],
    [{ family: 'binomial', link: 'probit' }, /the probit link/],
    [{ unpenalized: '*' }, /No feature is left/],
    [{ unpenalized: 'agee' }, /"agee".*age/],
    [{ negativeControls: 'rare,noise' }, /at least 5 usable negative controls.*gives 2/],
    [{ negativeControls: 'absent' }, /--negative-controls names "absent"/],
  ])('refuses %j', async (options, message) => {
    const error = await scan(rows, { ...CLOGIT, ...options }).catch((caught) => caught);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });

  it('refuses an adjuster that copies the outcome', async () => {
    const copied = withColumns(rows, ({ y }) => ({ copy: y }));
    await expect(scan(copied, { ...CLOGIT, unpenalized: 'copy' })).rejects.toThrow(/fitted exactly/);
  });
});

describe('a scan with negative controls', () => {
  const { uniform } = seeded(5);
  const biased = withColumns(rows, ({ y }) => ({
    ...Object.fromEntries(Array.from({ length: 20 }, (_, k) => [`nc${k}`, Number(uniform() < (y ? 0.3 : 0.17))])),
    '<b>drug</b>': Number(uniform() < (y ? 0.6 : 0.1)),
  }));

  it('calibrates away a shared bias, keeps a true effect, and reports both', async () => {
    const found = await scan(biased, { ...CLOGIT, negativeControls: 'nc*', out: path('calibrated') });
    const controls = found.features.filter(({ negativeControl }) => negativeControl);
    expect(found.calibration.mean).toBeCloseTo(calibrate(controls).calibration.mean, 9);
    expect(found.calibration.mean).toBeCloseTo(Math.log(0.3 / 0.7 / (0.17 / 0.83)), 0.5);
    expect(controls.filter(({ p }) => p < 0.05).length).toBeGreaterThan(15);
    expect(controls.filter(({ pCalibrated }) => pCalibrated < 0.05).length).toBeLessThan(4);
    const [{ coefficient, se, p_calibrated }] = await duck(`from '${path('calibrated', 'scan.parquet')}' limit 1`);
    expect(p_calibrated).toBe(calibratedP(found.calibration, coefficient, se));
    expect(p_calibrated).toBeLessThan(1e-6);

    const { page, plots } = await report([path('calibrated')], {});
    expect(plots.map((plot) => /report-(.*)\.svg/.exec(plot)[1])).toEqual(['qq', 'volcano', 'scan-calibration']);
    const text = readFileSync(page, 'utf8');
    expect(text).toContain(`Inflation factor ${found.inflation.toFixed(2)}`);
    expect(text).toContain('&#60;b&#62;drug');
    expect(text).not.toMatch(/<b>drug|NaN/);
  });

  it('does not adjust a control for itself', async () => {
    const options = { ...CLOGIT, negativeControls: 'nc?' };
    const both = await scan(biased, { ...options, unpenalized: 'age,nc1' });
    const alone = await scan(biased, { ...options, unpenalized: 'age' });
    expect(both.calibration.controls).toBe(10);
    expect(byName(both).nc1.coefficient).toBe(byName(alone).nc1.coefficient);
  });
});
