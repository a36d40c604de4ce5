import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadModel } from '../../pipelines/runtime/result/load-model.js';
import { ResultFolder } from '../../pipelines/runtime/result/result-folder.js';
import { InputError } from '../../src/errors.js';
import { fittedPathOf } from '../../src/prediction/model.js';
import { duck } from '../support/duckdb.js';
import { coefficientsOf, fittedPath, stepOf, thresholdsOf, validationOf } from '../support/fitted-path.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const save = async (out, fitted = fittedPath()) => (await ResultFolder.prepare(out)).commit(fitted);
const load = async (out) => fittedPathOf(await loadModel(out));
const RESULT = ['coefficients.parquet', 'model.json', 'path.parquet', 'thresholds.parquet'];

function relaxedPath() {
  const thresholds = [1, 2, 3].map((k) => thresholdsOf(k / 7, k / 9, [k / 11, k / 3]));
  const steps = [
    stepOf(8, {}, { relaxed: coefficientsOf({}), thresholds }),
    stepOf(4, { 0: 0.1, 3: -2 }, { relaxed: coefficientsOf({ 0: 0.7 }), thresholds, converged: false }),
  ];
  const fitted = fittedPath({ gammas: [0, 0.25, 1], steps });
  return { ...fitted, validation: validationOf(fitted, { step: 1, gamma: 0 }, { step: 1, gamma: 0.25 }) };
}

const multinomialPath = () =>
  fittedPath({
    family: { name: 'multinomial' },
    classes: ['a', 'b', 'c'],
    steps: [stepOf(1, {}, { coefficients: coefficientsOf({ 2: 0.5, 9: -1 / 3 }, [0.1, 0, -0.1]), loglik: Number.NaN })],
  });

const awkwardNames = () =>
  fittedPath({
    family: { name: 'gaussian' },
    coding: [
      { kind: 'number', column: '(Intercept)' },
      { kind: 'number', column: 'a=c' },
      { kind: 'text', column: 'a', levels: ['', 'b'] },
      { kind: 'number', column: '__proto__' },
      { kind: 'covariate', id: '9007199254740993', label: 'aspirin' },
    ],
    steps: [stepOf(0, {}, { coefficients: coefficientsOf({ 0: 1, 1: 2, 2: 3, 3: 5e-324, 4: 5 }, [6]) })],
  });

describe('a result folder', () => {
  it.each([
    ['plain', fittedPath],
    ['relaxed', relaxedPath],
    ['multinomial', multinomialPath],
    ['awkward [1]*', awkwardNames],
    ['null', () => fittedPath({ steps: [stepOf(8, {})] })],
  ])('gives a %s path back bit for bit', async (name, make) => {
    const fitted = make();
    await save(path(name), fitted);
    expect(fitted.seconds.write).toBeGreaterThan(0);
    expect(await load(path(name))).toEqual(fitted);
  });

  it('holds tables that DuckDB reads', async () => {
    await save(path('tables'), relaxedPath());
    const table = (name, rest = '') => duck(`from '${path('tables', name)}.parquet' ${rest}`);
    const row = (gamma, feature, coefficient) => ({ step: 1, lambda: 4, feature, coefficient, gamma });
    expect(await table('coefficients')).toEqual([
      row(0, 'age', 0.7),
      row(0.25, 'age', 0.25 * 0.1 + 0.75 * 0.7),
      row(0.25, 'dose', -0.5),
      row(1, 'age', 0.1),
      row(1, 'dose', -2),
    ]);
    expect(Object.keys((await table('path'))[0]).join()).toBe(
      'step,lambda,alpha,nonzero,loglik,deviance_ratio,strong_set,kkt,converged',
    );
    expect(await table('cv', 'where is_1se')).toEqual([
      { step: 1, lambda: 4, alpha: 1, gamma: 0.25, mean: 3 - 1 / 7, se: 0.1 / 3, is_min: false, is_1se: true },
    ]);
    expect(await table('thresholds', 'where step = 1 and gamma = 0')).toEqual([
      { step: 1, lambda: 4, gamma: 0, mean: 1 / 7, committee: 1 / 9, quantiles: [1 / 11, 1 / 3] },
    ]);
  });

  it('takes streamed tables, and results with no path', async () => {
    const folder = await ResultFolder.prepare(path('other'));
    const sink = await folder.sink('folds.parquet', [{ name: 'fold', kind: 'integer', bits: 32 }]);
    await sink.write([{ type: 'dense', values: Int32Array.of(1, 2) }]);
    await folder.publish({ kind: 'estimates' });
    expect(await duck(`from '${path('other', 'folds.parquet')}'`)).toEqual([{ fold: 1 }, { fold: 2 }]);
    await expect(loadModel(path('other'))).rejects.toThrow('holds no fitted path');
  });

  it("replaces an earlier result and keeps the user's files, the mode and a link", async () => {
    await save(path('again'), relaxedPath());
    fs.mkdirSync(path('again', 'plots'));
    for (const name of ['notes.txt', 'plots/a.svg', 'report.html']) fs.writeFileSync(path('again', name), name);
    fs.chmodSync(path('again'), 0o750);
    fs.symlinkSync(path('again'), path('link'));
    await save(path('link'));
    expect(fs.readdirSync(path('again')).sort()).toEqual([...RESULT, 'notes.txt', 'plots'].sort());
    expect(fs.statSync(path('again')).mode & 0o777).toBe(0o750);
    fs.writeFileSync(path('again', 'cv.parquet'), 'mine');
    await save(path('again'), relaxedPath());
    expect(fs.readFileSync(path('link', 'cv.parquet.kept'), 'utf8')).toBe('mine');
    expect(fs.readFileSync(path('link', 'plots/a.svg'), 'utf8')).toBe('plots/a.svg');
  });

  it('refuses to replace anything else, before the work and after it', async () => {
    const late = await ResultFolder.prepare(path('theirs'));
    fs.mkdirSync(path('theirs'));
    fs.writeFileSync(path('theirs', 'model.json'), '{"formatVersion":1,"files":{}}');
    await expect(late.commit(fittedPath())).rejects.toThrow('is not an earlier result');
    for (const out of [path('theirs'), path('theirs', 'model.json'), path('theirs', 'model.json', 'x'), '-']) {
      await expect(ResultFolder.prepare(out)).rejects.toThrow(InputError);
    }
    expect(fs.readdirSync(path('theirs'))).toEqual(['model.json']);
  });

  it('leaves the earlier result and nothing else when cancelled or aborted', async () => {
    const out = path('cancel', 'out');
    await save(out);
    const controller = new AbortController();
    const [cancelled, aborted] = [await ResultFolder.prepare(out, controller.signal), await ResultFolder.prepare(out)];
    controller.abort(new Error('stop'));
    await expect(cancelled.commit(relaxedPath())).rejects.toThrow('stop');
    await aborted.sink('folds.parquet', [{ name: 'fold', kind: 'integer' }]);
    await aborted.abort();
    expect((await load(out)).gammas).toEqual([1]);
    expect(fs.readdirSync(path('cancel'))).toEqual(['out']);
  });

  it('is whole for readers while several runs replace it', async () => {
    const out = path('busy', 'out');
    await save(out, fittedPath({ passes: 0, steps: [stepOf(0, { 0: 1 })] }));
    const writers = [1, 2, 3].map((k) => save(out, fittedPath({ passes: k, steps: [stepOf(k, { 0: k + 1 })] })));
    const reader = async () => {
      for (let round = 0; round < 10; round++) {
        const { passes, steps } = await load(out);
        expect([steps[0].lambda, steps[0].coefficients.values[0]]).toEqual([passes, passes + 1]);
      }
    };
    await Promise.all([...writers, reader()]);
    expect(fs.readdirSync(path('busy'))).toEqual(['out']);
  });

  it.each([
    ['a missing table', (out) => fs.rmSync(join(out, 'path.parquet')), 'path.parquet'],
    [
      'a changed table',
      (out) => fs.appendFileSync(join(out, 'coefficients.parquet'), '.'),
      'coefficients.parquet is not',
    ],
    ['a cut-off model.json', (out) => fs.truncateSync(join(out, 'model.json'), 50), 'model.json is damaged'],
    ['a newer format', (out) => edit(out, '"formatVersion": 1', '"formatVersion": 3'), 'newer clogitnet'],
    ['a lost entry', (out) => edit(out, '"coding"', '"x"'), 'no valid "coding"'],
    ['a renamed column', (out) => edit(out, '"age"', '"years"'), 'does not list the features'],
    ['no folder', (out) => fs.rmSync(out, { recursive: true }), 'no such file or folder'],
  ])('reports %s', async (name, damage, message) => {
    await save(path(name));
    damage(path(name));
    await expect(loadModel(path(name))).rejects.toThrow(InputError);
    await expect(loadModel(path(name))).rejects.toThrow(message);
  });
});

function edit(out, from, to) {
  const file = join(out, 'model.json');
  fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace(from, to));
}

describe.each(['SIGKILL', 'ENOSPC'])('a run that meets %s at each change to the disk', (fault) => {
  const built = (name) => new URL(`../../dist/pipelines/runtime/result/${name}.js`, import.meta.url).href;
  const script = `
    import fs from 'node:fs';
    import { syncBuiltinESMExports } from 'node:module';
    const [out, fault, when] = process.argv.slice(1);
    let calls = 0;
    for (const [owner, name] of [[fs.promises, 'rename'], [fs, 'renameSync'], [fs, 'unlinkSync'], [fs, 'rmdirSync']]) {
      const real = owner[name];
      owner[name] = (...args) => {
        if (calls++ !== Number(when)) return real(...args);
        console.log('struck');
        if (fault === 'SIGKILL') process.kill(process.pid, fault);
        throw Object.assign(new Error('full'), { code: fault });
      };
    }
    syncBuiltinESMExports();
    const { ResultFolder } = await import('${built('result-folder')}');
    const folder = await ResultFolder.prepare(out);
    await folder.table('estimates.parquet', [{ name: 'x', type: 'double', values: [1] }]);
    await folder.publish({ kind: 'estimates' });`;

  it('leaves the old result or the new, and the next run tidies up', async () => {
    const out = path(fault, 'out');
    const outcomes = new Set();
    await save(out);
    fs.writeFileSync(join(out, 'notes.txt'), 'mine');
    for (let when = 0; ; when++) {
      const run = spawnSync(process.execPath, ['--input-type=module', '-e', script, out, fault, String(when)]);
      const outcome = await loadModel(out).then(
        () => 'old',
        async () => (await duck(`from '${join(out, 'estimates.parquet')}'`))[0].x === 1 && 'new',
      );
      outcomes.add(outcome);
      if (fault === 'ENOSPC') expect(outcome).toBe(run.status === 0 ? 'new' : 'old');
      await save(out);
      expect(fs.readdirSync(path(fault))).toEqual(['out']);
      expect(fs.readdirSync(out).sort()).toEqual([...RESULT, 'notes.txt'].sort());
      if (!run.stdout.includes('struck')) break;
    }
    expect([...outcomes]).toEqual(['old', 'new']);
  });
});
