import { readdirSync, writeFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { TICK_MILLISECONDS } from '../../connectors/redis/protocol.js';
import { fit, simulate } from '../../pipelines/index.js';
import { fittedPathOf } from '../../src/prediction/model.js';
import { eventually, lacksRedis, startProcess, startRedis, startWorker, stopAll } from '../support/redis.js';
import { temporaryPaths } from '../support/temporary.js';
import { expectSameFit, findings } from './results.js';

const path = temporaryPaths();
const STUDY = path('study.parquet');
const FAMILY = path('family.mjs');
const ROWS = 16_000;

/**
 * Least squares. DIE names the function in which its process is killed, and after how many calls. FAIL lists
 * the calls of `variance` that throw.
 */
const FAMILY_SOURCE = `
  let [name, left] = (process.env.DIE ?? '').split(' ');
  const call = (called) => called === name && --left === 0 && process.kill(process.pid, 'SIGKILL');
  const failing = (process.env.FAIL ?? '').split(' ').map(Number);
  let calls = 0;
  const hiccup = () => {
    if (failing.includes(++calls)) throw new Error('A hiccup');
  };
  export default {
    link: (mu) => mu,
    inverseLink: (eta) => eta,
    inverseLinkDerivative: () => 1,
    variance: () => (call('variance'), hiccup(), 1),
    deviance: (y, mu) => (call('deviance'), (y - mu) ** 2),
  };`;

const OPTIONS = { family: FAMILY, outcome: 'case', features: 'x*', nlambda: 6, lambdaMinRatio: 0.1, tolerance: 1e-9 };

describe.skipIf(lacksRedis)('a fit that is disturbed', () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  let steady: Awaited<ReturnType<typeof startWorker>>;
  let undisturbed = {};
  const options = () => ({ ...OPTIONS, redis: redis.url, shared: path('shared'), wait: 100 });
  const newWorker = (env = {}) => startWorker(redis.url, ['--root', path(), '--family', FAMILY], { env });
  const taskIsQueued = () => eventually(async () => expect((await redis.keys()).join()).toMatch(/:task-\d+/));

  /** Holds the steady worker still at the path's second step, until `disturb` is done. */
  async function fitAround(disturb, more = {}) {
    let disturbed = Promise.resolve();
    const onProgress = ({ stage, done }) => {
      if (stage !== 'solve' || done !== 2) return;
      steady.child.kill('SIGSTOP');
      disturbed = disturb().finally(() => steady.child.kill('SIGCONT'));
    };
    return fit(STUDY, { ...options(), ...more, onProgress }).finally(() => disturbed);
  }

  beforeAll(async () => {
    writeFileSync(FAMILY, FAMILY_SOURCE);
    await simulate({ sets: ROWS / 4, size: 4, features: 8, effects: 4, out: STUDY });
    redis = await startRedis(path());
    steady = await newWorker();
    const model = await fit(STUDY, options());
    expectSameFit(model, await fit(STUDY, OPTIONS));
    undisturbed = findings(model);
  });
  afterAll(stopAll);
  afterEach(async () => {
    await eventually(async () => expect(await redis.keys()).toEqual([]));
    expect(readdirSync(path('shared'))).toEqual([]);
  });

  it('ends right when a worker is killed in mid-pass', async () => {
    const doomed = await newWorker({ DIE: `variance ${4.2 * ROWS}` });
    expect(findings(await fit(STUDY, options()))).toEqual(undisturbed);
    expect(doomed.child.signalCode).toBe('SIGKILL');
  });

  it('ends right when the only worker is killed while reading, and another comes', async () => {
    const other = `${redis.url}/1`;
    const args = ['--root', path(), '--family', FAMILY];
    const doomed = await startWorker(other, args, { env: { DIE: `deviance ${ROWS / 2}` } });
    const fitting = fit(STUDY, { ...options(), redis: other });
    expect((await doomed.ended)[1]).toBe('SIGKILL');
    const relief = await startWorker(other, args);
    expect(findings(await fitting)).toEqual(undisturbed);
    await relief.stop();
  });

  it('has a task that fails tried three times', async () => {
    const other = `${redis.url}/1`;
    const calls = [0, 1, 2, ROWS, ROWS + 1].map((k) => ROWS / 2 + k);
    const flaky = await startWorker(other, ['--root', path(), '--family', FAMILY], { env: { FAIL: calls.join(' ') } });
    await expect(fit(STUDY, { ...options(), redis: other })).rejects.toThrow(/^Worker .* failed: .*A hiccup/);
    expect(findings(await fit(STUDY, { ...options(), redis: other }))).toEqual(undisturbed);
    await flaky.stop();
    expect(flaky.output.match(/Joined|A hiccup/g).join()).toBe(
      'Joined,A hiccup,A hiccup,A hiccup,Joined,A hiccup,A hiccup',
    );
  });

  it('goes on without a worker that falls silent, and ignores its late reply', async () => {
    const sleeper = await newWorker();
    // The driver counts ticks, so its half minute of patience passes in three seconds.
    const { setInterval } = globalThis;
    const hurry = vi.spyOn(globalThis, 'setInterval');
    hurry.mockImplementation((tick, period) => setInterval(tick, period === TICK_MILLISECONDS ? 50 : period));
    let asleepSince = Infinity;
    const onProgress = ({ stage, done }) => {
      if (performance.now() - asleepSince > 2000) sleeper.child.kill('SIGCONT');
      if (stage !== 'solve' || done !== 2) return;
      sleeper.child.kill('SIGSTOP');
      asleepSince = performance.now();
    };
    const model = await fit(STUDY, { ...options(), wait: 1000, onProgress }).finally(() => hurry.mockRestore());
    expect(findings(model)).toEqual(undisturbed);
    await sleeper.stop();
    expect(sleeper.output).toMatch(/having fetched [1-9]/);
  });

  it('shares the shards with a worker that joins late', async () => {
    const joining = [];
    const joinAndBeHeard = async (client) => {
      const answers = [];
      await client.on('pmessage', (_pattern, _channel, text) => answers.push(text)).psubscribe('clogitnet:0:run:*');
      joining.push(await newWorker());
      await eventually(() => expect(answers.join()).toContain(`:${joining[0].child.pid}"`));
    };
    const model = await fitAround(() => redis.use(joinAndBeHeard));
    expect(findings(model)).toEqual(undisturbed);
    await joining[0].says(/having fetched [1-9]/);
    await joining[0].stop();
  });

  it('ends right when Redis restarts and has forgotten the task', async () => {
    const model = await fitAround(async () => {
      await taskIsQueued();
      await redis.kill();
      await redis.start();
    });
    expect(findings(model)).toEqual(undisturbed);
  });

  it('resumes after the driver is killed', async () => {
    const resumable = { ...options(), cacheDir: path('cache') };
    const script = `
      import { fit } from ${JSON.stringify(new URL('../../dist/pipelines/index.js', import.meta.url))};
      const onProgress = ({ stage, done }) => stage === 'solve' && done === 4 && process.kill(process.pid, 'SIGKILL');
      await fit(${JSON.stringify(STUDY)}, { ...${JSON.stringify(resumable)}, onProgress });`;
    const driver = startProcess(process.execPath, ['--input-type=module', '-e', script]);
    expect((await driver.ended)[1]).toBe('SIGKILL');
    const model = await fit(STUDY, resumable);
    expect(findings(model)).toEqual(undisturbed);
    expect(fittedPathOf(model).reused.data).toBe(true);
    expect(fittedPathOf(model).reused.passes).toBeGreaterThan(4);
  });

  it('leaves no keys when it is cancelled', async () => {
    const controller = new AbortController();
    const cancel = () => taskIsQueued().then(() => controller.abort(new Error('Enough.')));
    await expect(fitAround(cancel, { signal: controller.signal })).rejects.toThrow('Enough.');
  });

  it('says so when Redis stays away', async () => {
    const fitting = fitAround(() => redis.kill(), { wait: 3 });
    await expect(fitting).rejects.toThrow(`Redis at ${redis.url} has not answered for 3 s.`);
    await redis.start();
  });
});
