// A job that is added to the table, and nowhere else.
import { existsSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { runProgram } from '../../pipelines/cli/program.js';
import { crossValidate, run, simulate } from '../../pipelines/index.js';
import { JOBS } from '../../pipelines/jobs/table.js';
import { integer, text } from '../../pipelines/runtime/options/option-kinds.js';
import { checkOptions, controlOptions, required } from '../../pipelines/runtime/options/options.js';
import { withFolder } from '../../pipelines/runtime/result/result-folder.js';
import { duck } from '../support/duckdb.js';
import { temporaryPaths } from '../support/temporary.js';

const at = temporaryPaths();
const options = {
  firstSets: required(integer(), 'sets to keep'),
  out: required(text('DIR'), 'a folder'),
  ...controlOptions,
};

/** Keeps the first sets, and turns the sign of x3 into a long covariate. */
const job = {
  options,
  takes: 'rows',
  gives: 'folder',
  asData: (table) => ({
    data: table('sets.parquet'),
    covariates: table('covariates.parquet'),
    set: 'stratum',
    outcome: 'case',
  }),
  run(data, given) {
    const settings = checkOptions(options, given);
    const rows = `(select row_number() over () as rowId, * from '${data[0]}') where set <= ${settings.firstSets}`;
    const queries = {
      'sets.parquet': `select rowId, set as stratum, "case", x1, x2 from ${rows}`,
      'covariates.parquet': `select rowId, 7 as covariateId, 1 as covariateValue from ${rows} and x3 > 0`,
    };
    return withFolder(settings, async (folder) => {
      for (const [name, query] of Object.entries(queries)) {
        await duck(`copy (${query}) to '${at(name)}'`);
        await folder.copy(name, at(name));
      }
      await folder.publish({ kind: 'sample' });
      return settings.firstSets;
    });
  },
  summarize: (sets) => ({ result: { sets }, summary: [`Kept ${sets} sets.`], warnings: [] }),
};
JOBS.set('sample', ['keep the first sets', async () => ({ job })]);

const PATH = { nlambda: 5, folds: 3 };
const read = { name: 'all', run: 'read', data: at('study.parquet'), set: 'set', outcome: 'case' };
const sample = { name: 'some', run: 'sample', firstSets: 60 };
const pipelineOf = (...steps) => ({ formatVersion: 1, threads: 1, steps });

beforeAll(() => simulate({ sets: 100, features: 3, effects: 3, effectSize: 1, out: at('study.parquet') }));

it('is a command, with its flags', async () => {
  const words = ['sample', at('study.parquet'), '--first-sets', '5', '--out', at('five'), '--quiet'];
  expect(await runProgram(JOBS, words)).toBe(0);
  expect(await duck(`select count(*)::int as n from '${at('five', 'sets.parquet')}'`)).toEqual([{ n: 25 }]);
});

it('is in the schema, and is checked before any step runs', async () => {
  const { pipelineSchema } = await import('../../pipelines/run/schema.js');
  expect(JSON.stringify(pipelineSchema())).toContain('"firstSets":{"description":"sets to keep"');
  await expect(run(pipelineOf(read, { ...sample, firstSets: 'few' }))).rejects.toThrow(
    'Step "some": "firstSets" must be a whole number',
  );
});

it.each([undefined, at('kept')])('gives its tables and roles to later steps, with out %s', async (out) => {
  const page = at(out ? 'page' : 'other-page');
  const later = [
    { name: 'lasso', run: 'cv', ...PATH },
    { name: 'judged', run: 'assess' },
    { name: 'page', run: 'report', from: 'lasso', out: page },
  ];
  const { steps } = await run(pipelineOf(read, { ...sample, out }, ...later));
  const roles = { set: 'stratum', outcome: 'case', covariates: at('covariates.parquet') };
  const expected = await crossValidate(at('sets.parquet'), { ...roles, ...PATH, threads: 1 });
  expect(steps[2].model.cv).toEqual(expected.cv);
  expect(Object.keys(expected.coefficients({ lambda: 'min' }))).toContain('7');
  expect([steps[1].summary, steps[3].result.setsUsed]).toEqual([['Kept 60 sets.'], 60]);
  expect(existsSync(`${page}/report.html`)).toBe(true);
});

it('leaves the first data to a step that names them, and is no result that a report implies', async () => {
  const later = [
    { name: 'lasso', run: 'cv', from: 'all', ...PATH, out: at('whole') },
    { name: 'page', run: 'report' },
  ];
  const { steps } = await run(pipelineOf(read, sample, ...later));
  expect([steps[2].result.setsUsed, steps[3].result.page]).toEqual([100, at('whole', 'report.html')]);
});
