import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { tableFromJSON, tableToIPC } from 'apache-arrow';
import { expect, test } from 'vitest';
import { crossValidate, fit, score } from '../../pipelines/index.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { seeded } from '../support/random.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const random = seeded(4).uniform;
const rows = Array.from({ length: 300 }, (_, row) => {
  const y = row < 60 ? 1 : 0;
  const dose = row % 37 === 5 ? null : random() + 0.3 * y;
  const smoke = ['never', 'past', 'now'][Math.floor(3 * random() ** (1 - 0.4 * y))];
  return { site: ['007', '7'][row % 2], pair: (row % 60) >> 1, y, dose, smoke, exposed: random() < 0.2 + 0.2 * y };
});
const settings = { set: 'site,pair', outcome: 'y', nlambda: 5, folds: 3 };

const resultIn = async (folder) => ({
  coefficients: await duck(`from '${folder}/coefficients.parquet'`),
  cv: await duck(`from '${folder}/cv.parquet'`),
  folds: await duck(`select site, pair::int pair, fold from '${folder}/folds.parquet'`),
});

test('every format gives the same bits and folds', async () => {
  await crossValidate(rows, { ...settings, out: path('objects') });
  const expected = await resultIn(path('objects'));
  // Two of the 60 cases have no dose.
  expect([expected.folds.length, new Set(expected.coefficients.map(({ feature }) => feature)).size]).toEqual([58, 4]);

  writeFileSync(path('a.json'), JSON.stringify(rows));
  writeFileSync(path('a.arrow'), tableToIPC(tableFromJSON(rows), 'file'));
  await duck(
    `create table a as from '${path('a.json')}'; copy a to '${path('a.parquet')}'; copy a to '${path('a.csv')}'`,
  );
  const ways = [
    ...['json', 'arrow', 'parquet', 'csv'].map((format) => [[path(`a.${format}`)]]),
    [['-'], gzipSync(readFileSync(path('a.csv')))],
    [['-'], tableToIPC(tableFromJSON(rows), 'stream')],
    [[path('a.parquet'), '--sql', 'select * from a']],
  ];
  const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, value]);
  for (const [args, input] of ways) {
    const { status, stderr } = await clogitnet(['cv', ...args, ...flags, '--out', path('out')], { input });
    expect(status, stderr).toBe(0);
    expect(await resultIn(path('out')), args.join(' ')).toEqual(expected);
  }
});

test('a feature that is named like an id is pointed out, unless it was asked for', async () => {
  const named = rows.map((row, k) => ({ ...row, personId: k, visit_id: k % 7, lipid: k % 3 }));
  const options = { set: 'site,pair', outcome: 'y', nlambda: 2 };
  expect((await fit(named, options)).warnings.join()).toContain('named like ids: personId, visit_id.');
  expect((await fit(named, { ...options, features: 'personId,dose' })).warnings.join()).not.toContain('like ids');
});

test('padding, letter case, width and the form of an accent make no new level or name', async () => {
  const clean = rows.map((row) => ({ ...row, smoke: row.smoke === 'past' ? 'passé' : row.smoke }));
  const spellings = { passé: ['passé'.normalize('NFD'), ' PASSÉ '], now: ['ｎｏｗ', 'Now\u00a0'] };
  const messy = tableFromJSON(clean.map((row, k) => ({ ...row, smoke: spellings[row.smoke]?.[k % 10] ?? row.smoke })));
  const options = { set: 'site,pair', outcome: 'y', lambda: 0.1 };
  const expected = await fit(clean, { ...options, features: 'smoke,dose' });
  const model = await fit(messy, { ...options, features: [' SMOKE', 'D*'] });
  expect(model.features).toEqual(['smoke=now', 'smoke=passé', 'dose']);
  expect(model.coefficients({ lambda: 0.1 })).toEqual(expected.coefficients({ lambda: 0.1 }));
  expect((await score(messy, { model, lambda: 0.1, out: path('s.csv') })).rowsUnscored).toBe(model.dropped.rowsMissing);
  const dotted = await fit(clean.with(70, { ...clean[70], smoke: 'never.' }), options);
  expect(dotted.warnings.join()).toContain('"never", "never." are different levels');
});
