import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { createScoreStream, fit, score } from '../../pipelines/index.js';
import { clogitnet } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { temporaryPaths } from '../support/temporary.js';
import { makeStudy, writeCsv, writeWide } from './study.js';

const path = temporaryPaths();
const { rows, entries, wide } = makeStudy();
const rowsFile = writeCsv(path('rows.csv'), rows);
const entriesFile = writeCsv(path('entries.csv'), entries);
const settings = { set: 'set', outcome: 'y', offset: 'shift', lambda: 0.5, tolerance: 1e-11 };
const model = await fit(rowsFile, { ...settings, covariates: entriesFile, out: path('model') });

async function scored(data, options) {
  const { warnings } = await score(data, { model, lambda: 0.5, out: path('scores.parquet'), ...options });
  return { warnings, scores: await duck(`from '${path('scores.parquet')}'`) };
}

/** In the order of training: columns, covariates by rising id, offset. */
function plainEta(row) {
  const coefficients = model.coefficients({ lambda: 0.5 });
  return model.features.reduce((sum, name) => sum + row[name] * (coefficients[name] ?? 0), 0) + row.shift;
}

test.each([true, false])('eta has the bits of a plain sum, with probability %s', async (probability) => {
  expect(model.path[0].nonzero).toBeGreaterThan(5);
  const { scores, warnings } = await scored(rowsFile, { covariates: entriesFile, keep: 'rowId,age,set', probability });
  expect(scores.map(({ eta }) => eta)).toEqual(wide.map(plainEta));
  expect(scores.map(({ rowId, age, set }) => [String(rowId), age, Number(set)])).toEqual(
    rows.map(({ rowId, age, set }) => [rowId, age, set]),
  );
  expect(warnings).toEqual([]);
});

test('calls and probabilities equal those of wide columns', async () => {
  const wideFile = writeWide(path('wide.csv'), wide);
  const expected = await scored(wideFile, { model: await fit(wideFile, settings), rule: 'committee' });
  const { scores } = await scored(rowsFile, { covariates: entries, rule: 'committee' });
  expect(scores.map(({ predicted }) => predicted)).toEqual(expected.scores.map(({ predicted }) => predicted));
  for (const [k, { probability }] of expected.scores.entries())
    expect(scores[k].probability).toBeCloseTo(probability, 8);
});

test('rows that come once, in many batches, keep their order', async () => {
  const big = makeStudy(200, 2);
  const files = [0, 1, 2, 3].map((k) => writeCsv(path(`part-${k}.csv`), big.rows.slice(200 * k, 200 * k + 200)));
  for (const data of [files, big.rows.values()]) {
    const { scores } = await scored(data, { covariates: big.entries.values() });
    expect(scores.map(({ eta }) => eta)).toEqual(big.wide.map(plainEta));
  }
});

test('a missing value or rowId gives nulls, and only covariates of the model matter', async () => {
  const others = entries.filter(({ rowId }) => rowId !== rows[0].rowId);
  const unused = { rowId: rows[2].rowId, covariateId: '31', covariateValue: null };
  const covariates = [...others, { rowId: rows[0].rowId, covariateId: '1002', covariateValue: null }, unused, unused];
  const { scores, warnings } = await scored(writeCsv(path('gap.csv'), rows.with(1, { ...rows[1], rowId: '' })), {
    covariates,
  });
  expect(scores.map(({ eta }) => eta)).toEqual([null, null, ...wide.slice(2).map(plainEta)]);
  expect(warnings.join()).toContain('2 rows with a missing value');
});

test('says so where the covariates are those of other rows or another model', async () => {
  const entry = { rowId: 4, covariateId: 1002, covariateValue: 1 };
  expect((await scored(rowsFile, { covariates: [entry] })).warnings.join()).toContain('Ignored 1 of 1');
  expect((await scored(rowsFile, { covariates: [{ ...entry, covariateId: 31 }] })).warnings.join()).toContain(
    'no entry for any',
  );
});

test('refuses repeats, and a model whose covariates are not given', async () => {
  const entry = entries.find(({ covariateId }) => covariateId === '1002');
  await expect(scored(rowsFile, { covariates: [...entries, entry] })).rejects.toThrow(
    `rowId ${entry.rowId} and covariateId 1002`,
  );
  await expect(scored([...rows, rows[3]], { covariates: entries })).rejects.toThrow(
    `one row with rowId ${rows[3].rowId}`,
  );
  await expect(scored(rowsFile, { covariates: entriesFile, out: entriesFile })).rejects.toThrow('is also an input');
  await expect(
    Readable.from(rows)
      .pipe(createScoreStream({ model, lambda: 0.5 }))
      .toArray(),
  ).rejects.toThrow('Use score');
  const run = await clogitnet(['score', rowsFile, '--model', path('model'), '--lambda', 0.5, '--out', '-']);
  expect([run.status, run.stderr]).toEqual([2, expect.stringContaining('with --covariates')]);
});
