import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { crossValidate, fit, loadModel, simulate } from '../../dist/pipelines/index.js';
import { commandPath } from '../support/command.js';
import { temporaryPaths } from '../support/temporary.js';

const at = temporaryPaths();
const [small, csv, large] = ['small.parquet', 'small.csv', 'large.parquet'].map((name) => at(name));
const roles = { set: 'set', outcome: 'case', nlambda: 10 };
const FLAGS = ['--set', 'set', '--outcome', 'case', '--nlambda', '10', '--out', 'out/result'];
const INTERFERE = fileURLToPath(new URL('../support/interfere.cjs', import.meta.url));
const numbers = (model) => [model.path, model.path.map(({ lambda }) => model.coefficients({ lambda }))];
const below = (folder) => fs.readdirSync(folder, { recursive: true }).sort();

let earlier: unknown;
let fresh: unknown;
beforeAll(async () => {
  for (const out of [small, csv]) await simulate({ sets: 3000, size: 4, features: 4, effects: 2, out });
  await simulate({ sets: 12_000, size: 4, features: 25, effects: 2, out: large });
  earlier = numbers(await fit(small, { ...roles, nlambda: 3, out: at('earlier') }));
  fresh = numbers(await fit(small, roles));
});

/** A place to run in, with an earlier result and a temporary folder of its own. */
function scene() {
  const cwd = fs.mkdtempSync(at('scene-'));
  const inside = (name) => join(cwd, name);
  fs.mkdirSync(inside('tmp'));
  fs.cpSync(at('earlier'), inside('out/result'), { recursive: true });
  const files = below(inside('out'));

  /** `blocks` limits every file to so many times 512 bytes, as a full disk would. */
  function start(args, { interfere, blocks = 'unlimited' } = {}) {
    const node = [process.execPath, ...(interfere ? ['--require', INTERFERE] : []), commandPath, ...args];
    const env = { ...process.env, TMPDIR: inside('tmp'), INTERFERE: interfere };
    const child = spawn('sh', ['-c', `ulimit -f ${blocks}; exec "$@"`, 'sh', ...node], { cwd, env });
    child.stdin.on('error', () => {});
    child.stdout.resume();
    const ended = Promise.all([once(child, 'close'), child.stderr.toArray()]);
    return { child, ended: ended.then(([[status, signal], text]) => ({ status, signal, stderr: text.join('') })) };
  }

  return {
    inside,
    start,
    run: (args, options) => start(args, options).ended,
    result: async () => numbers(await loadModel(inside('out/result'))),
    expectTidy: () => expect([below(inside('tmp')), below(inside('out'))]).toEqual([[], files]),
  };
}

describe('a signal', () => {
  it.each(['SIGINT', 'SIGTERM', 'SIGKILL'])('%s while the data are read harms nothing', async (signal) => {
    const { inside, start, run, result, expectTidy } = scene();
    const steps = [
      { name: 'study', run: 'read', data: '-' },
      { name: 'model', run: 'fit', ...roles, out: 'out/result' },
      { name: 'copy', run: 'write', from: 'study', out: 'out/rows.csv' },
    ];
    fs.writeFileSync(inside('pipeline.json'), JSON.stringify({ formatVersion: 1, steps }));
    const { child, ended } = start(['run', 'pipeline.json']);
    // The pipe stays open, so the reading cannot end.
    child.stdin.write(fs.readFileSync(csv));
    const isReading = () => expect(below(inside('tmp'))).toHaveLength(2);
    await vi.waitFor(isReading, { timeout: 60_000 });
    for (const name of below(inside('tmp'))) expect(fs.statSync(inside(`tmp/${name}`)).mode & 0o077).toBe(0);
    child.kill(signal);
    const end = await ended;
    expect(await result()).toEqual(earlier);
    if (signal === 'SIGKILL') expect((await run(['fit', small, ...FLAGS])).status).toBe(0);
    else expect(end).toMatchObject({ status: 1, stderr: expect.stringContaining(`Stopped by ${signal}`) });
    expectTidy();
  });

  it.each([
    ['SIGKILL', 'as the cache entry is put in place', 'rename 1', false, false],
    ['SIGINT', 'in mid-solve', 'writevSync 12', true, true],
    ['SIGKILL', 'in mid-solve', 'writevSync 12', true, true],
    ['SIGTERM', 'as the tables are written', 'rename 3', true, true],
    ['SIGKILL', 'as the tables are written', 'rename 3', true, true],
    ['SIGKILL', 'between the two renames of the result', 'renameSync 2', true, true],
  ])('%s %s leaves the earlier result, and the next run finishes', async (signal, _, moment, isCached, resumes) => {
    const { inside, run, result, expectTidy } = scene();
    const args = ['fit', small, ...FLAGS, '--cache-dir', 'cache'];
    const end = await run(args, { interfere: `${moment} ${signal}` });
    expect(end).toMatchObject(signal === 'SIGKILL' ? { signal } : { status: 1 });
    expect(await result()).toEqual(earlier);
    expect((await run(args)).status).toBe(0);
    expect(await result()).toEqual(fresh);
    const { reused } = await loadModel(inside('out/result'));
    expect([reused.data, reused.passes >= 11]).toEqual([isCached, resumes]);
    expectTidy();
    expect(below(inside('cache')).filter((name) => !/^clogitnet-cache-\d+(\/store-.*)?$/.test(name))).toEqual([]);
  });
});

describe('a full disk', () => {
  it.each([
    ['the working files', ['fit', small, ...FLAGS, '--cache-dir', 'tmp'], 40],
    ['the working files of threads', ['fit', large, ...FLAGS, '--cache-dir', 'tmp', '--threads', '2'], 40],
    ['the result', ['fit', small, ...FLAGS], 4],
    ['a table that is streamed', ['cv', small, ...FLAGS], 4],
    ['the scores', ['score', small, '--model', 'out/result', '--lambda', '1e9', '--out', 'out/scores.csv'], 4],
  ])('under %s is told plainly, and leaves the earlier result', async (_, args, blocks) => {
    const { inside, run, result, expectTidy } = scene();
    const { status, stderr } = await run(args, { blocks });
    expect([status, stderr]).toEqual([1, expect.stringContaining('Free some space')]);
    expect(await result()).toEqual(earlier);
    if (args.includes('tmp')) fs.rmdirSync(inside(`tmp/clogitnet-cache-${process.getuid()}`));
    expectTidy();
  });

  it('under the journal alone does not stop the fit', async () => {
    const { inside, run, result } = scene();
    const options = { ...roles, nlambda: 80, earlyStop: false, where: 'set <= 20' };
    const whole = numbers(await crossValidate(small, options));
    const flags = ['--nlambda', '80', '--no-early-stop', '--where', options.where, '--cache-dir', 'cache'];
    const stopped = crossValidate(small, {
      ...options,
      cacheDir: inside('measured'),
      onProgress: ({ stage, done, total }) => expect(stage === 'validate' && done > 0.9 * total).toBe(false),
    });
    await expect(stopped).rejects.toThrow();
    const journal = below(inside('measured')).find((name) => name.includes('journal'));
    expect(fs.statSync(inside(`measured/${journal}`)).size).toBeGreaterThan(100 * 512);
    expect((await run(['cv', small, ...FLAGS, ...flags], { blocks: 100 })).status).toBe(0);
    expect(await result()).toEqual(whole);
  });
});

describe('a dead worker thread', () => {
  const familyThat = (dies) => `
    import { isMainThread } from 'node:worker_threads';
    let calls = 0;
    function inverseLink(eta) {
      if (!isMainThread && ++calls > 10_000) { ${dies}; }
      return eta;
    }
    export default { link: (mu) => mu, inverseLink, inverseLinkDerivative: () => 1, variance: () => 1,
      deviance: (y, mu) => (y - mu) ** 2 };`;

  it.each([
    ['that ends as it starts', undefined, 'worker'],
    ['that exits in a pass', 'process.exit(7)', undefined],
  ])('%s fails the job, with no hang', async (_, dies, interfere) => {
    const { inside, run, result, expectTidy } = scene();
    fs.writeFileSync(inside('family.mjs'), familyThat(dies));
    // The path is far too long to finish before the worker has done its share.
    const endless = ['--family', './family.mjs', '--nlambda', '10000', '--no-early-stop', '--threads', '2'];
    const { status, stderr } = await run(['fit', large, ...FLAGS, ...endless], { interfere });
    expect([status, stderr]).toEqual([1, expect.stringContaining('A worker thread ended early')]);
    expect(await result()).toEqual(earlier);
    expectTidy();
  });
});

it('lets runs share a result folder and a cache at once', async () => {
  const { run, result, expectTidy } = scene();
  const ends = await Promise.all([1, 2, 3].map(() => run(['fit', small, ...FLAGS, '--cache-dir', 'cache'])));
  expect(ends.map(({ status }) => status)).toEqual([0, 0, 0]);
  expect(await result()).toEqual(fresh);
  expectTidy();
});

describe('an AbortSignal', () => {
  async function cancel(data, options, arrange) {
    const { inside, result, expectTidy } = scene();
    vi.stubEnv('TMPDIR', inside('tmp'));
    const controller = new AbortController();
    const onProgress = arrange(() => controller.abort('stop'));
    const all = { ...roles, ...options, out: inside('out/result'), signal: controller.signal, onProgress };
    await expect(crossValidate(data, all).finally(vi.unstubAllEnvs)).rejects.toBe('stop');
    expect(await result()).toEqual(earlier);
    expectTidy();
  }

  it.each(['read', 'group', 'solve', 'validate'])('cancels a job on threads at its stage "%s"', async (stage) => {
    await cancel(large, { threads: 2 }, (abort) => (progress) => progress.stage === stage && abort());
    expect(numbers(await fit(small, roles))).toEqual(fresh);
  });

  it('cancels a job that waits for a silent stream', async () => {
    const silent = new PassThrough();
    await cancel(silent, {}, (abort) => void silent.write(fs.readFileSync(csv), abort));
  });
});
