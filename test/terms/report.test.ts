import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { parseHTML } from 'linkedom';
import { expect, test } from 'vitest';
import { contrast, fit, infer, report } from '../../pipelines/index.js';
import { survivalOfRows } from '../../pipelines/jobs/report/row-survival.js';
import { fittedPathOf } from '../../src/prediction/model.js';
import { doseResponse } from '../../src/report/sections/dose-response.js';
import { subgroupEffects } from '../../src/report/sections/interactions.js';
import { expectClose } from '../support/close.js';
import { temporaryPaths } from '../support/temporary.js';
import { ROLES, rows, scored } from './study.js';

const path = temporaryPaths();

async function pageOf(folder, options?) {
  const { page, plots, warnings } = await report(folder, options);
  const { document } = parseHTML(readFileSync(page, 'utf8'));
  return {
    document,
    text: document.querySelector('main').textContent,
    plots: plots.map((plot) => basename(plot)),
    warnings,
  };
}

test('a subgroup has the odds ratio of its own rows', async () => {
  const options = { ...ROLES.binomial, threads: 1 };
  const effects = subgroupEffects(await infer(rows, { ...options, terms: 'drug * cut(age, 55)' }), 30);
  expect(effects.map((row) => row.contrast)).toEqual([
    ...['drug=1 vs 0, where age=(-Inf,55)', 'drug=1 vs 0, where age=[55,Inf)'],
    ...['age=[55,Inf) vs (-Inf,55), where drug=0', 'age=[55,Inf) vs (-Inf,55), where drug=1'],
  ]);
  const { estimates } = await infer(rows, { ...options, features: 'drug', where: 'age >= 55' });
  for (const key of ['ratio', 'ratioLower', 'ratioUpper']) expectClose(effects[1][key], estimates[1][key]);
});

test('a spline has a curve and a band in each subgroup, and levels stay text', async () => {
  const data = rows.map((row) => ({ ...row, sex: row.sex === 'M' ? '<script>M' : 'F' }));
  const options = {
    ...ROLES.clogit,
    terms: 'sex * rcs(age, 40, 55, 70)',
    contrast: 'age=70 vs 50, sex=F',
    out: path('spline'),
  };
  const inference = await infer(data, options);
  const { curves, reference } = doseResponse(inference, 'age', [40, 55, 70]);
  expect([reference, curves.map(({ label }) => label)]).toEqual([55, ['sex=<script>M', 'sex=F']]);
  const point = curves[1].points[70];
  expectClose(point.upper, contrast(inference, `age=${point.x} vs 55, sex=F`)[0].upper, 1e-12);
  const { document, text, plots } = await pageOf(path('spline'), { against: 'age=45' });
  expect(plots).toEqual(['report-estimates.svg', 'report-dose-response.svg', 'report-subgroups.svg']);
  expect(document.querySelectorAll('[aria-description="confidence band"] path')).toHaveLength(2);
  expect(document.querySelector('script')).toBeNull();
  for (const words of ['age, against 45', 'rcs(age) non-linear', 'age=70 vs 50, sex=F']) expect(text).toContain(words);
  await expect(report(path('spline'), { against: 'bmi=25' })).rejects.toThrow('the splines are of age');
  await expect(report(path('spline'), { rows: rows.slice(0, 2) })).rejects.toThrow('--rows draws survival');
});

test('given rows have the survival that score gives them', async () => {
  const model = await fit(rows, {
    ...ROLES.cox,
    set: 'site',
    terms: 'drug + rcs(age, 3)',
    nlambda: 4,
    out: path('cox'),
  });
  const some = [...rows.slice(0, 3), { ...rows[0], age: null }].map((row, k) => ({ ...row, name: `person ${k}` }));
  const { times, curves } = await survivalOfRows(fittedPathOf(model), { rows: some });
  const { scores } = await scored(
    some,
    { model, lambda: model.path.at(-1).lambda, times: times[99] },
    path('s.parquet'),
  );
  expect(curves.map(({ survival }) => survival[99])).toEqual(
    scores.map((row) => row[`survival_${times[99]}`] ?? Number.NaN),
  );
  const { text, plots, warnings } = await pageOf(path('cox'), { rows: some, rowLabel: 'name' });
  expect(plots).toContain('report-survival-rows.svg');
  expect(text).toContain('person 3 (no score)');
  expect(warnings).toContain('1 row with a missing value got no score.');
  await expect(report(path('cox'), { rows })).rejects.toThrow('more than 8 rows');
});
