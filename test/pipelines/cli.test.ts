import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { progressDisplay } from '../../pipelines/cli/progress-display.js';
import { fitOutcome } from '../../pipelines/jobs/fit/summary.js';
import { ResultFolder } from '../../pipelines/runtime/result/result-folder.js';
import { createModel } from '../../src/prediction/model.js';
import { clogitnet, commandPath } from '../support/command.js';
import { duck } from '../support/duckdb.js';
import { fittedPath, validationOf } from '../support/fitted-path.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const validated = () => fittedPath({ validation: validationOf(fittedPath(), { step: 2 }, { step: 1 }) });
const scoring = ['score', path('rows.csv'), '--model', path('model')];

beforeAll(async () => {
  await (await ResultFolder.prepare(path('model'))).commit(validated());
  writeFileSync(path('rows.csv'), 'set,id,age,smoke\n1,a,50,now\n1,b,20,\x1b[2Jpipe\n');
});

describe('the command', () => {
  it('prints its version, and help made from the options', async () => {
    const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
    expect(await clogitnet(['--version'])).toMatchObject({ status: 0, stdout: `${version}\n` });
    const { status, stdout } = await clogitnet(['help', 'score']);
    expect(status).toBe(0);
    expect(stdout).toMatch(/--rule <mean\|committee>.*--no-probability.*--cache-dir <DIR>/s);
    expect(stdout).not.toContain('signal');
  });

  it('prints one JSON object, and warnings with no raw control characters', async () => {
    const flags = ['--lambda', 'min', '--keep', 'id', '--keep', 'set', '--no-probability', '--json'];
    const { status, stdout, stderr } = await clogitnet([...scoring, '--out', path('scores.parquet'), ...flags]);
    expect(status).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject({ rows: 2, lambda: 2, columns: ['id', 'set', 'eta', 'predicted'] });
    expect(stderr).toMatch(/^warning: 1 row with a level unseen .*"\\u001b\[2Jpipe".*\n$/);
  });

  it('keeps standard output for the rows when they go there', async () => {
    const flags = ['--model', path('model'), '--out', '-', '--out-format', 'parquet'];
    const { status, bytes, stderr } = await clogitnet(['score', '-', ...flags], { input: 'age\n50\n' });
    expect([status, stderr]).toEqual([0, 'Scored 1 row at lambda 4.\n']);
    writeFileSync(path('piped.parquet'), bytes);
    expect(await duck(`from '${path('piped.parquet')}'`)).toEqual([{ eta: 5, predicted: 1 }]);
  });

  it.each([
    [[], 'Usage:'],
    [['scor'], 'Did you mean score?'],
    [[...scoring], '--out is required'],
    [[...scoring, '--out', path('no.parquet'), '--lamda', '1'], 'Did you mean --lambda?'],
    [['fit', '--set', 'set', '--outcome', 'case', '--out', path('no')], 'Name at least one data file'],
    [['score', '--model', path('model'), '--out', path('no.parquet')], 'Name at least one data file'],
    [
      ['simulate', '--out', path('no.parquet'), '--sets', '-3'],
      '--sets must be a whole number of at least 1, not "-3".',
    ],
  ])('exits with 2 and no stack trace for case %#', async (args, message) => {
    const { status, stdout, stderr } = await clogitnet(args);
    expect([status, stdout]).toEqual([2, '']);
    expect(stderr).toContain(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  });

  it('shows the stack trace with --debug', async () => {
    expect(await clogitnet([...scoring, '--debug'])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^\s+at /m),
    });
  });

  it.skipIf(!existsSync('/dev/full'))('exits with 1 on a full disk', async () => {
    const { status, stderr } = await clogitnet(['simulate', '--out', '/dev/full', '--out-format', 'parquet']);
    expect([status, stderr]).toEqual([1, expect.stringContaining('The disk is full')]);
  });

  const start = (...args) =>
    spawn(process.execPath, [commandPath, 'simulate', '--sets', '3000000', '--effects', '0', ...args]);

  it.each(['SIGINT', 'SIGTERM'])('stops on %s, and leaves nothing', async (signal) => {
    mkdirSync(path(signal));
    const child = start('--out', path(signal, 'study.parquet'));
    while (readdirSync(path(signal)).length === 0) await setTimeout(10);
    child.kill(signal);
    const [[status], stderr] = await Promise.all([once(child, 'close'), child.stderr.toArray()]);
    expect([status, String(stderr)]).toEqual([1, expect.stringContaining(`Stopped by ${signal}.`)]);
    expect(readdirSync(path(signal))).toEqual([]);
  });

  it('ends quietly when the reader of its output leaves', async () => {
    const child = start('--sets', '30000', '--out', '-', '--out-format', 'parquet', '--quiet');
    await once(child.stdout, 'data');
    child.stdout.destroy();
    const [[status], stderr] = await Promise.all([once(child, 'close'), child.stderr.toArray()]);
    expect([status, String(stderr)]).toEqual([0, '']);
  });
});

it('sums up a cross-validation', () => {
  expect(fitOutcome(createModel(validated()), 'out').summary).toEqual([
    'Used 100 rows of 110, in 20 sets.',
    'Dropped 6 rows with a missing value, 1 set with no case.',
    'Path of 3 steps at alpha 1, lambda from 8 to 2: the whole grid was fitted.',
    '',
    'Cross-validation in 5 folds:',
    '       lambda  deviance       se  features',
    '  min       2     2.714  0.03333         3',
    '  1se       4     2.857  0.03333         1',
    '',
    'Chosen at lambda 4 (1se):',
    '  feature  coefficient  odds ratio',
    '  age              0.1       1.105',
    '',
    'The result is in out.',
  ]);
});

it('draws a bar on a terminal, and few lines elsewhere', () => {
  const hourOfProgress = (isTTY) => {
    const written = [];
    let time = 0;
    const display = progressDisplay({ isTTY, columns: 80, write: (text) => written.push(text) }, () => time);
    for (; time <= 3_600_000; time += 500) display.show({ stage: 'solve', done: time, total: 3_600_000 });
    display.clear();
    return written;
  };
  expect(hourOfProgress(false)[0]).toBe('solve 0% (1 s)\n');
  expect(hourOfProgress(false).length).toBeLessThan(80);
  vi.stubEnv('TERM', 'xterm');
  expect(hourOfProgress(true).slice(-2)).toEqual([`\r\x1b[Ksolve [${'#'.repeat(24)}] 100% (3600 s)`, '\r\x1b[K']);
});

it('says what it counts where there is no total', () => {
  const written = [];
  let time = 0;
  const display = progressDisplay({ isTTY: false, write: (text) => written.push(text) }, () => (time += 5000));
  display.show({ stage: 'read', done: 1_200_000 });
  display.show({ stage: 'solve', done: 0, step: 'lasso' });
  expect(written).toEqual(['read 1,200,000 rows (5 s)\n', 'lasso: solve (10 s)\n']);
});
