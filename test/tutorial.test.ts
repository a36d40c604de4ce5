import { readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { effect, infer, run, simulateCohort } from '../dist/pipelines/index.js';
import { clogitnet } from './support/command.js';
import { duck } from './support/duckdb.js';
import { temporaryPaths } from './support/temporary.js';

const at = temporaryPaths();
const textOf = (path) => readFileSync(new URL(`../${path}`, import.meta.url), 'utf8');
const page = textOf('docs/tutorial.md');
const block = (language) =>
  Array.from(page.matchAll(new RegExp(`\`\`\`${language}\n([^\`]*)`, 'g')), ([, text]) => text).join('');
const TRUTH = Math.log(0.7);
const sets = at('tutorial/sets/sets.parquet');
const STUDY = { covariates: at('tutorial/sets/covariates.parquet'), set: 'set', outcome: 'case', threads: 1 };

let ran = null;
beforeAll(async () => {
  writeFileSync(at('tutorial.json'), block('json'));
  ran = await clogitnet(['run', at('tutorial.json')]);
});

it('prints the example file whole, and what it gives', () => {
  expect(block('json')).toBe(textOf('examples/tutorial.json'));
  expect([ran.status, ran.stderr]).toEqual([0, expect.not.stringContaining('warning')]);
  for (const line of block('text').split('\n')) expect(ran.stdout).toContain(line);
  const report = readFileSync(at('tutorial/effect/report.html'), 'utf8').replace(/<[^>]*>/g, '');
  expect(report).toMatch(/study of stroke.*matched on sex, age within 2.*in days: recent=0:30, earlier=30:365/);
  expect(report).toMatch(/Unpenalised: age, smoker. Selected: .*earlier_I48.0/);
  for (const part of ['Attrition', 'Cases and controls', 'Balance of the confounders', 'Calibrated p'])
    expect(report).toContain(part);
});

it('has a crude estimate on the wrong side, and an adjusted interval that holds the truth', async () => {
  const [drug, ...controls] = await duck(
    `from '${at('tutorial/effect/estimates.parquet')}' join '${at('tutorial/effect/exposures.parquet')}' using (feature) order by role`,
  );
  expect(drug.crude_lower).toBeGreaterThan(0);
  expect([drug.lower < TRUTH, TRUTH < drug.upper, drug.upper < 0]).toEqual([true, true, true]);
  for (const [row, prefix] of Object.entries({ crude: 'crude_', adjusted: '' })) {
    const printed = new RegExp(`^\\| ${row} .*`, 'm').exec(page)[0].match(/[\d.]+/g);
    for (const [k, name] of ['coefficient', 'lower', 'upper'].entries())
      expect(Math.abs(Math.exp(drug[prefix + name]) - printed[k])).toBeLessThan(0.02);
  }
  const mean = (name) => controls.reduce((sum, control) => sum + control[name], 0) / controls.length;
  expect(controls).toHaveLength(12);
  expect(mean('crude_coefficient')).toBeGreaterThan(0.1);
  expect(Math.abs(mean('coefficient'))).toBeLessThan(0.1);
});

it('draws strokes from the stated model', async () => {
  const hazards = { recent_DRUG: 0.7, smoker: 1.8, earlier_I10: 2, 'earlier_I48.0': 3, 'earlier_E11.9': 2 };
  const others = ['E78.5', 'I25.1', 'E66.9', 'N18.3', 'I50.9'].map((code) => `earlier_${code}`);
  const { estimates } = await infer(sets, { ...STUDY, features: [...Object.keys(hazards), ...others, 'age'] });
  for (const [name, ratio] of Object.entries(hazards)) {
    const { coefficient, se } = estimates.find(({ feature }) => feature === name);
    expect(Math.abs(coefficient - Math.log(ratio)), name).toBeLessThan(3 * se);
  }
});

it("adjusts for a window's count of codes only where it does not count the exposure, or on request", async () => {
  const chosen = (found) => found.selected.map(({ feature }) => feature);
  const features = 'n_codes*,recent_DRUG';
  expect(chosen(await effect(sets, { ...STUDY, features, exposure: 'recent_DRUG' }))).toEqual(['n_codes_earlier']);
  const forced = await effect(sets, { ...STUDY, features, exposure: 'recent_DRUG', unpenalized: 'n_codes_recent' });
  expect(forced.warnings).toContainEqual(expect.stringContaining('n_codes_recent counts an exposure'));
});

it('simulates the same rows from the same seed, and takes no earlier step', async () => {
  const digests = [];
  for (const seed of [1, 1, 2]) {
    await simulateCohort({ people: 50, seed, out: at('small') });
    digests.push(JSON.parse(readFileSync(at('small/model.json'), 'utf8')).files);
  }
  expect(digests[1]).toEqual(digests[0]);
  expect(digests[2]).not.toEqual(digests[0]);
  const steps = [{ name: 'a', run: 'simulate-cohort', from: 'b' }];
  await expect(run({ formatVersion: 1, steps })).rejects.toThrow('takes no "from"');
});
