import { execFile } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { clogitnet } from './support/command.js';
import { duck } from './support/duckdb.js';
import { temporaryPaths } from './support/temporary.js';

const at = temporaryPaths();
mkdirSync(at('tmp'));
const demo = (name) => at('tmp', `clogitnet-examples-${process.getuid()}`, name);

async function example(name) {
  const options = { cwd: new URL('..', import.meta.url), env: { ...process.env, TMPDIR: at('tmp') } };
  const args = ['--import', 'tsx', `examples/${name}.ts`];
  return (await promisify(execFile)(process.execPath, args, options)).stdout;
}

it('fits a warehouse nightly, the second time from the cache, and as a pipeline', async () => {
  const first = await example('nightly-fit');
  expect(first).toMatch(/^Fitted 800 sets from the warehouse/);
  expect(first).toMatch(/x1: odds ratio 1\.[3-7].*\nx2: odds ratio 1\.[3-7].*\nx3: odds ratio 0\.[5-7]/);
  expect(await example('nightly-fit')).toBe(first.replace('the warehouse', 'the cache'));

  const env = { WAREHOUSE: demo('warehouse'), OUT: at('out') };
  const { status, stdout } = await clogitnet(['run', 'examples/pipeline.json'], { env });
  expect([status, stdout]).toEqual([0, expect.stringContaining('Scored 4,000 rows')]);
  expect(existsSync(at('out/model/report.html'))).toBe(true);
  const coefficients = (folder) => duck(`FROM '${folder}/coefficients.parquet'`);
  expect(await coefficients(at('out/model'))).toEqual(await coefficients(demo('nightly')));
});

it('fits inside an ETL script', async () => {
  const records = (await example('etl-fit')).trim().split('\n').map(JSON.parse);
  const ratios = Object.fromEntries(records.map(({ feature, oddsRatio }) => [feature, oddsRatio]));
  expect(Math.abs(Math.log(ratios.burden) - 0.5)).toBeLessThan(0.15);
  expect(ratios['activity=regular']).toBeLessThan(1);
});

it('scores with both rules', async () => {
  const output = await example('batch-scoring');
  for (const rule of ['mean', 'committee']) {
    const file = demo(`scores-${rule}.parquet`);
    const rows = await duck(`SELECT 100 * avg(predicted) AS share FROM '${file}' GROUP BY "case" ORDER BY "case"`);
    const [controls, cases] = rows.map(({ share }) => share);
    expect(cases).toBeGreaterThan(2 * controls);
    expect(output).toContain(
      `${rule} rule calls ${cases.toFixed(1)}% of cases and ${controls.toFixed(1)}% of controls`,
    );
  }
});

it('starts with a study in which it finds the six true predictors', async () => {
  const output = await example('quick-start');
  for (const name of ['x1', 'x2', 'x3']) expect(output).toMatch(new RegExp(`^${name} +1\\.[2-6]\\d +1\\.65$`, 'm'));
  for (const name of ['x4', 'x5', 'x6']) expect(output).toMatch(new RegExp(`^${name} +0\\.[6-7]\\d +0\\.61$`, 'm'));
  expect(output).toContain('Scored 1000 new rows');
});
