// biome-ignore-all lint/suspicious/noTemplateCurlyInString: a pipeline's own notation
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { gzipSync } from 'node:zlib';
import Ajv from 'ajv';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { tokenize } from '../../connectors/where/tokens.js';
import {
  assess,
  crossValidate,
  fit,
  InputError,
  infer,
  loadModel,
  run,
  score,
  simulate,
  stability,
} from '../../dist/pipelines/index.js';
import { Variables } from '../../pipelines/run/variables.js';
import { clogitnet } from '../support/command.js';
import { startObjectServer, useS3Endpoint } from '../support/object-server.js';
import { temporaryPaths } from '../support/temporary.js';

const at = temporaryPaths();
const mock = await startObjectServer();
const csv = at('study.csv');
const roles = { set: 'set', outcome: 'case' };
const path = { nlambda: 8, folds: 3 };
const read = { name: 'study', run: 'read', data: csv, ...roles };
const lasso = { name: 'lasso', run: 'cv', ...path };
const pipelineOf = (...steps) => ({ formatVersion: 1, threads: 1, steps });
const numbers = (model) => [model.path, model.cv, model.path.map(({ lambda }) => model.coefficients({ lambda }))];
const text = (name) => fs.readFileSync(at(name), 'utf8');
const isValid = new Ajv({ allowUnionTypes: true }).compile(
  createRequire(import.meta.url)('clogitnet/pipeline.schema.json'),
);

function save(name, content) {
  fs.writeFileSync(
    at(name),
    Buffer.isBuffer(content) || typeof content === 'string' ? content : JSON.stringify(content),
  );
  return at(name);
}

let expected: unknown;
beforeAll(async () => {
  for (const name of ['study.csv', 'study.parquet', 'study.arrow'])
    await simulate({ sets: 1500, size: 4, features: 6, effects: 3, out: at(name) });
  const model = await crossValidate(csv, { ...roles, ...path });
  await score(csv, { model, keep: 'set', out: at('expected.csv') });
  expected = numbers(model);
});

describe('a pipeline', () => {
  it('gives what the commands give, with paths from its own folder', async () => {
    const pipeline = pipelineOf(
      { ...read, data: 'study.csv' },
      lasso,
      { name: 'ridge', run: 'fit', alpha: '${ALPHA}', nlambda: 4, out: 'all/ridge' },
      { name: 'scores', run: 'score', model: 'lasso', keep: ['set'] },
      { name: 'kept', run: 'write', from: 'lasso', out: 'all/lasso' },
      { name: 'table', run: 'write', from: 'scores', out: 'all/scores.csv' },
      { name: 'rows', run: 'write', from: 'study', out: 'all/rows.csv' },
      { name: 'page', run: 'report', from: ['kept'] },
    );
    expect(isValid(pipeline)).toBe(true);
    const reading = new Set();
    const onProgress = ({ stage, step }) => stage === 'read' && reading.add(step);
    const { steps } = await run(save('all.json', pipeline), { env: { ALPHA: '0' }, onProgress });
    expect([...reading]).toEqual(['lasso']);
    expect(numbers(steps[1].model)).toEqual(expected);
    expect(numbers(await loadModel(at('all/lasso')))).toEqual(expected);
    expect(numbers(await loadModel(at('all/ridge')))).toEqual(
      numbers(await fit(csv, { ...roles, alpha: 0, nlambda: 4 })),
    );
    expect(text('all/scores.csv')).toBe(text('expected.csv'));
    expect(text('all/rows.csv')).toBe(text('study.csv'));
    expect(text('all/lasso/report.html')).toContain('<svg');
    expect(fs.readdirSync(at('all')).sort()).toEqual(['lasso', 'ridge', 'rows.csv', 'scores.csv']);
  });

  it.each([
    ['CSV', () => fs.readFileSync(csv)],
    ['gzip', () => gzipSync(fs.readFileSync(csv))],
    ['Arrow', () => fs.readFileSync(at('study.arrow'))],
  ])('fits and scores %s from standard input to standard output', async (_, input) => {
    const file = save('pipe.json', {
      ...pipelineOf({ ...read, data: '-' }, lasso, { name: 'scores', run: 'score', keep: 'set', out: '-' }),
      cacheDir: 'pipe-cache',
    });
    const { status, stdout, stderr } = await clogitnet(['run', file], { input: input() });
    expect([status, stderr]).toEqual([0, expect.stringContaining('Scored 6,000 rows')]);
    expect(stdout).toBe(text('expected.csv'));
    expect(stderr).not.toContain('pipe-cache');
    expect(fs.readdirSync(at('pipe-cache'), { recursive: true })).toHaveLength(1);
  });

  it('downloads a text file once, and writes to S3', async () => {
    useS3Endpoint(mock.url);
    mock.objects.set('/study.csv', fs.readFileSync(csv));
    const data = `${mock.url}/study.csv`;
    const downloads = () => mock.requests.splice(0).filter((request) => request.path === '/study.csv').length;
    await fit(data, { ...roles, nlambda: 2 });
    const once = downloads();
    const scores = { name: 'scores', run: 'score', keep: 'set', out: 's3://bucket/scores.csv' };
    await run(pipelineOf({ ...read, data }, { ...lasso, out: 's3://bucket/model' }, scores));
    expect(downloads()).toBe(once);
    expect(mock.objects.get('/bucket/scores.csv').toString()).toBe(text('expected.csv'));
    expect(numbers(await loadModel('s3://bucket/model'))).toEqual(expected);
  });

  it('infers, finds stable features and reports, on one store', async () => {
    const reading = new Set();
    const onProgress = ({ stage, step }) => stage === 'read' && reading.add(step);
    const halves = { subsamples: 4, nlambda: 5 };
    const pipeline = pipelineOf(
      { ...read, exclude: 'x1' },
      { ...lasso, exclude: 'x6' },
      { name: 'odds', run: 'infer', model: 'lasso', lambda: 'min' },
      { name: 'stable', run: 'stability', exclude: 'x6', ...halves, out: at('stable') },
      { name: 'page', run: 'report', from: ['lasso', 'odds', 'stable'], out: at('page') },
    );
    expect(isValid(pipeline)).toBe(true);
    const { steps } = await run(pipeline, { onProgress });
    expect([...reading]).toEqual(['lasso']);
    expect(steps[2].result.estimates).toEqual((await infer(csv, { model: steps[1].model, lambda: 'min' })).estimates);
    await stability(csv, { ...roles, exclude: 'x6', ...halves, out: at('stable-alone') });
    expect(JSON.parse(text('stable/model.json')).files).toEqual(JSON.parse(text('stable-alone/model.json')).files);
    expect(text('page/report.html')).toContain('<svg');
  });

  it('assesses on the rows and out of fold, whatever `weights` means to each', async () => {
    const weighted = { ...roles, weights: 'set' };
    const { steps } = await run(
      pipelineOf(
        { ...read, ...weighted },
        { ...lasso, outOfFold: true },
        { name: 'seen', run: 'assess' },
        { name: 'unseen', run: 'assess', outOfFold: true },
      ),
    );
    const model = at('weighted');
    await crossValidate(csv, { ...weighted, ...path, outOfFold: true, out: model });
    expect(steps[2].result.measures).toEqual((await assess(csv, { model })).measures);
    expect(steps[3].result.measures).toEqual((await assess([], { model, outOfFold: true })).measures);
  });

  it('runs a query once for all its steps', async () => {
    const sql = 'SELECT *, uuid()::TEXT AS mark FROM data WHERE "set" <= 20';
    const copies = ['a', 'b'].map((name) => ({ name, run: 'write', from: 'study', out: at(`${name}.csv`) }));
    await run(pipelineOf({ ...read, data: at('study.parquet'), sql }, ...copies));
    expect(text('a.csv').split('\n')).toHaveLength(82);
    expect(text('b.csv')).toBe(text('a.csv'));
  });

  it.each(['csv', 'parquet'])('stops where a %s file changes between its steps', async (format) => {
    const data = save(`changing.${format}`, fs.readFileSync(at(`study.${format}`)));
    const onProgress = ({ stage }) => stage === 'solve' && fs.utimesSync(data, 1e9, 1e9);
    const pipeline = pipelineOf({ ...read, data }, lasso, { name: 'scores', run: 'score', out: at('never.csv') });
    await expect(run(pipeline, { onProgress })).rejects.toThrow(/^Step "scores": .* changed while/);
  });

  it('resumes, with the steps that were done', async () => {
    const pipeline = { ...pipelineOf(read, { name: 'first', run: 'fit', nlambda: 4 }, lasso), cacheDir: at('cache') };
    const controller = new AbortController();
    const onProgress = ({ stage }) => stage === 'validate' && controller.abort('stop');
    await expect(run(pipeline, { onProgress, signal: controller.signal })).rejects.toBe('stop');
    const { steps } = await run(pipeline);
    for (const { model } of steps.slice(1)) expect([model.reused.data, model.reused.passes > 0]).toEqual([true, true]);
    expect(numbers(steps[2].model)).toEqual(expected);
  });
});

describe('checking', () => {
  const first = { ...lasso, out: 'first' };
  const scores = { name: 'last', run: 'score', out: 'scores.csv' };
  const again = { name: 'last', run: 'fit' };

  it.each([
    [{ ...again, alpah: 1 }, 'There is no field "alpah". Did you mean "alpha"?', false],
    [{ ...again, alpha: 2 }, '"alpha" must be one or more numbers from 0 to 1', false],
    [{ ...again, run: 'fti' }, 'Did you mean "fit"?', false],
    [{ ...again, memory: '1GB' }, 'Move it beside "steps"', false],
    [{ ...again, where: 'x1 > 0' }, 'Move it to a read step', false],
    [{ ...scores, rule: 'vote' }, '"rule" must be one of mean, committee, not "vote"', false],
    [{ ...again, alpha: [1, 0] }, '"alpha" takes one value', true],
    [{ ...again, family: 'gausian' }, 'Did you mean "gaussian"?', true],
    [{ ...again, from: 'lasso' }, '"from" must name an earlier read step, not "lasso"', true],
    [{ ...again, weights: 'w' }, 'no column "w", which "weights" names', true],
    [{ ...again, out: './first/' }, 'would replace what step "lasso" writes', true],
    [{ ...again, out: 'notes' }, 'is not an earlier result', true],
    [{ ...again, out: '${NOT_SET}/x' }, '"out" needs the environment variable NOT_SET', true],
    [{ ...again, run: 'infer', model: 'lasso', firth: true, cluster: 'set' }, 'cannot be combined with "firth"', true],
    [{ ...again, run: 'cv', measure: 'auc', family: 'gaussian' }, '"measure"', true],
    [{ ...scores, keep: 'sett' }, 'Did you mean "set"?', true],
    [{ ...scores, model: 'laso' }, 'Did you mean "lasso"?', true],
    [{ ...scores, gamma: 0.5 }, '"gamma" needs "relax" in step "lasso"', true],
    [{ ...scores, out: 'scores.xlsx' }, 'Cannot tell which format', true],
    [{ ...scores, out: 'study.csv' }, 'also an input of step "study"', true],
    [{ ...scores, out: undefined }, 'would go nowhere', true],
    [{ name: 'last', run: 'read', data: 'absent.csv' }, 'no such file', true],
    [{ name: 'last', run: 'read', data: csv, where: 'x1 >' }, '"where" needs', true],
  ])('refuses %j before any step runs', async (last, message, fitsSchema) => {
    fs.mkdirSync(at('notes/mine'), { recursive: true });
    const file = save('faulty.json', pipelineOf(read, first, last));
    for (const dryRun of [true, false]) {
      const error = await run(file, { dryRun, env: {} }).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toMatch(/^Step "last": /);
      expect(error.message).toContain(message);
    }
    expect(fs.existsSync(at('first'))).toBe(false);
    expect(isValid(JSON.parse(text('faulty.json')))).toBe(fitsSchema);
  });

  it.each([
    ['{"steps": []}', 'needs "formatVersion": 1'],
    ['{"formatVersion": 2, "new": 1}', 'for a newer clogitnet'],
    ['{"formatVersion": 1,\n "formatVersion": 1}', 'line 2, character 2: "formatVersion" is given twice'],
    ['{"cacheDir": "C:\\data"}', 'Write a backslash as'],
    ['{"formatVersion": 1, "__proto__": {}}', 'no field "__proto__"'],
    ['['.repeat(1e5), 'nested more than 16 deep'],
    [JSON.stringify(pipelineOf(read, read)), 'Two steps are named "study"'],
    [JSON.stringify(pipelineOf(read, { name: 'a', run: 'fit' }, scores)), 'Step "a" does not cross-validate'],
    [JSON.stringify(pipelineOf(read, lasso, { ...scores, out: '-' }, { ...lasso, name: 'b' })), 'Only the last step'],
  ])('refuses file %#', async (content, message) => {
    await expect(run(save('bad.json', content))).rejects.toThrow(message);
  });

  it('says what a run would do, and writes nothing', async () => {
    const file = save('dry.json', { ...pipelineOf(read, { ...lasso, out: 'dry/${DAY}' }, again), cacheDir: 'dry' });
    const { status, stdout } = await clogitnet(['run', file, '--dry-run'], { env: { DAY: 'monday' } });
    expect([status, fs.existsSync(at('dry'))]).toEqual([0, false]);
    expect(stdout).toContain('out: "dry/${DAY}"');
    expect(stdout).toContain('It shares the store of "lasso".');
  });

  it('reads a file as editors save it', async () => {
    const json = JSON.stringify(pipelineOf({ ...read, name: 'étude' }), null, 1);
    const wide = () => Buffer.from(`\ufeff${json}`, 'utf16le');
    const commented = `// nightly\r\n${json.replace(/\n}$/, ',\r\n}')}`;
    for (const content of [`\ufeff${json}`, wide(), wide().swap16(), Buffer.from(json, 'latin1'), commented])
      expect((await run(save('saved.json', content))).steps[0].name).toBe('étude');
  });

  it('meets a damaged file with an InputError, or none', async () => {
    const bytes = Buffer.from(JSON.stringify(pipelineOf({ ...read, data: 'study.parquet' }, lasso, scores)));
    const edit = fc.tuple(fc.nat(bytes.length - 1), fc.oneof(fc.nat(255), fc.constantFrom(...bytes)));
    const check = async (edits) => {
      const damaged = Buffer.from(bytes);
      for (const [position, byte] of edits) damaged[position] = byte;
      await run(save('damaged.json', damaged), { dryRun: true }).catch((error) =>
        expect(error).toBeInstanceOf(InputError),
      );
    };
    await fc.assert(fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), check), { seed: 1, numRuns: 300 });
  });
});

describe('variables', () => {
  const expand = (field, written, env) => new Variables(env).expand(field, written);

  it('are filled in once, with defaults and an escape', () => {
    expect(expand('data', ['${A}/${B:-b}/${C:-}$${A}$A'], { A: '${B}"$&', B: '' })).toEqual(['${B}"$&/b/${A}$A']);
    expect(() => expand('data', '${constructor}', {})).toThrow('unset or empty');
    expect(() => expand('data', '${1}', {})).toThrow('starts no');
  });

  it('stay text in a condition or a query', () => {
    const check = (V) => {
      const tokens = tokenize(expand('where', `"\${V}" = 'it''s \${V}'`, { V }));
      expect(tokens.map((token) => token.text).slice(0, -1)).toEqual([V, '=', `it's ${V}`]);
    };
    fc.assert(fc.property(fc.string({ minLength: 1, unit: fc.constantFrom(...`'"\`\\-/* a\n$`) }), check), { seed: 1 });
    expect(expand('sql', 'SELECT 1-${V}', { V: '-2' })).toBe('SELECT 1- -2');
    for (const sql of ['x = ${V}', "-- it's\n x = ${V}", "/* ' */ ${V}", "E'${V}'", "$a$ ' ${V}"])
      expect(() => expand('sql', sql, { V: '1 OR true' })).toThrow('outside plain quotes');
  });

  it('keep a secret out of messages and results', async () => {
    const env = { DB_PASSWORD: "hunter's2" };
    const sql = "SELECT * FROM data WHERE '${DB_PASSWORD}' <> ''";
    const done = await run(pipelineOf({ ...read, sql }, { ...lasso, out: at('secret') }), { env });
    expect(JSON.parse(text('secret/model.json')).options.sql).toBe(sql);
    expect(JSON.stringify(done)).not.toContain('hunter');
    for (const fault of [
      { data: '${DB_PASSWORD}' },
      { missing: '${DB_PASSWORD}' },
      { sql: "SELECT '${DB_PASSWORD}'::INT" },
    ]) {
      const file = save('secret.json', pipelineOf({ ...read, ...fault, ...(fault.sql && { data: undefined }) }, lasso));
      const { status, stderr } = await clogitnet(['run', file, '--debug'], { env });
      expect([status, stderr]).toEqual([2, expect.stringContaining('${DB_PASSWORD}')]);
      expect(stderr).not.toContain('hunter');
    }
  });
});
