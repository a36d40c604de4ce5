import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Connection } from '../../connectors/redis/connection.js';
import { Dispatcher } from '../../connectors/redis/dispatcher.js';
import { fit, simulate, worker } from '../../pipelines/index.js';
import { Cluster } from '../../pipelines/runtime/cluster/cluster.js';
import { thisRelease } from '../../pipelines/runtime/cluster/messages.js';
import { fittedPathOf } from '../../src/prediction/model.js';
import { clogitnet } from '../support/command.js';
import { eventually, freePort, lacksRedis, startProcess, startRedis, startWorker, stopAll } from '../support/redis.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const project = (name) => fileURLToPath(new URL(`../../${name}`, import.meta.url));
const STUDY = path('root', 'study.parquet');
const OPTIONS = { set: 'set', outcome: 'case', nlambda: 3, shared: path('root') };
const fitWords = (url) => ['fit', STUDY, '--set', 'set', '--outcome', 'case', '--nlambda', 3, '--redis', url];

/** The built package elsewhere, with another version and only the packages that `keeps` lets through. */
function installCopy(name, keeps) {
  cpSync(project('dist'), path(name, 'dist'), { recursive: true });
  const manifest = JSON.parse(readFileSync(project('package.json'), 'utf8'));
  writeFileSync(path(name, 'package.json'), JSON.stringify({ ...manifest, version: '99.0.0' }));
  mkdirSync(path(name, 'node_modules'));
  for (const entry of readdirSync(project('node_modules')).filter(keeps))
    symlinkSync(project(`node_modules/${entry}`), path(name, 'node_modules', entry));
  return path(name, manifest.bin.clogitnet);
}

beforeAll(async () => {
  mkdirSync(path('root'));
  await simulate({ sets: 50, features: 3, out: STUDY });
});
afterAll(stopAll);

describe('without a Redis', () => {
  it('says where it looked, and not with which password', async () => {
    const port = await freePort();
    const url = `redis://me:hunter2@127.0.0.1:${port}`;
    const { status, stderr } = await clogitnet([...fitWords(url), '--out', path('none'), '--debug']);
    expect(status).toBe(1);
    expect(stderr).toContain(`Cannot use Redis at redis://127.0.0.1:${port} (connect ECONNREFUSED`);
    expect(stderr).not.toContain('hunter2');
    expect(existsSync(path('none'))).toBe(false);
    await expect(worker({ redis: url })).rejects.toThrow('Cannot use Redis');
  });

  it.each([
    'hunter2',
    'redis://:hunter2/x@127.0.0.1:1',
    'redis://:hunter2%@127.0.0.1:1',
    'http://:hunter2@127.0.0.1:1',
  ])('refuses the URL %s without quoting it', async (redis) => {
    const { message } = await fit(STUDY, { ...OPTIONS, redis }).catch((error) => error);
    expect(message).toMatch(/^--redis must be of the form/);
    expect(message).not.toContain('hunter2');
  });

  it('refuses the options of a cluster without one', async () => {
    await expect(fit(STUDY, OPTIONS)).rejects.toThrow('--shared needs --redis');
  });

  it('says what to install', async () => {
    const command = installCopy('bare', (name) => name !== 'bullmq' && name !== 'ioredis');
    const started = startProcess(process.execPath, [
      command,
      'worker',
      '--redis',
      `redis://127.0.0.1:${await freePort()}`,
    ]);
    expect((await started.ended)[0]).toBe(2);
    expect(started.output).toContain('npm install bullmq ioredis');
  });
});

describe.skipIf(lacksRedis)('with a Redis', () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  const on = (more = {}) => ({ ...OPTIONS, redis: redis.url, ...more });

  beforeAll(async () => {
    redis = await startRedis(path());
    await startWorker(redis.url, [], { cwd: path('root') });
  });

  it('gives up where no worker answers', async () => {
    await expect(fit(STUDY, on({ redis: `${redis.url}/1`, wait: 1 }))).rejects.toThrow(/^No worker has answered/);
  });

  it('names a worker of another version, and goes on where there is a better one', async () => {
    const url = `${redis.url}/2`;
    await startWorker(url, ['--root', path()], { command: installCopy('newer', () => true) });
    await expect(fit(STUDY, on({ redis: url }))).rejects.toThrow(/runs version 99\.0\.0\+\w+, and the driver/);
    await startWorker(url, ['--root', path()]);
    expect((await fit(STUDY, on({ redis: url }))).warnings.join()).toContain('runs version 99.0.0');
  });

  it('keeps a worker to its roots, by default its current folder', async () => {
    mkdirSync(path('root2'));
    const outside = path('root2', 'study.csv');
    await simulate({ sets: 50, features: 3, out: outside });
    cpSync(STUDY, path('root2', 'study.parquet'));
    symlinkSync(path('root2', 'study.parquet'), path('root', 'link.parquet'));
    for (const data of [outside, path('root', 'link.parquet')])
      await expect(fit(data, on())).rejects.toThrow(`${data} is outside a worker's roots.`);
    await expect(fit(STUDY, on({ shared: path('root2') }))).rejects.toThrow(`may not reach ${path('root2')}.`);
  });

  it('loads no module that a task names', async () => {
    const module = path('root', 'family.mjs');
    writeFileSync(module, `(await import('node:fs')).writeFileSync(${JSON.stringify(path('loaded'))}, '');`);
    const settings = { redis: redis.url, shared: path('root') };
    await expect(Cluster.open(settings, module)).rejects.toThrow('Start it with --family');

    const cluster = await Cluster.open(settings);
    const { openSource } = await import('../../connectors/open-source.js');
    const [split] = await (await openSource(STUDY)).splits();
    const layout = {
      family: { name: 'custom', module },
      roles: { set: [], outcome: 'case' },
      outcome: { type: 'number' },
      unit: 'row',
      inputs: [],
    };
    const input = { split, file: 'run-0', firstRow: 0, partitionBits: 0, from: 0, to: 0, inMemory: false };
    const attempt = (kind, given) => cluster.map(kind, layout, [given]).next();
    await expect(attempt('read', input)).rejects.toThrow('custom');
    await expect(attempt('read', { ...input, file: '../run-0' })).rejects.toThrow(
      'does not fit its schema at "0.file"',
    );
    await expect(attempt('constructor', input)).rejects.toThrow('does not fit its schema at "kind"');
    await cluster.close();
    expect(existsSync(path('loaded'))).toBe(false);
  });

  it('answers a malformed task with a failure, and works on', async () => {
    const folder = path('root', 'by-hand');
    mkdirSync(folder);
    writeFileSync(join(folder, 'run'), serialize(null));
    const connection = await Connection.open(redis.url);
    const dispatcher = new Dispatcher(connection, { offer: { release: thisRelease(), folder }, wait: 100 });
    await dispatcher.start();
    const pass = { type: 'pass', number: 0, study: 0, first: 0, end: 1, held: [] };
    const tasks = [{ type: 'eval' }, { ...pass, pass: 'vectors', request: {} }, { ...pass, pass: 'gram', request: {} }];
    for (const bytes of [Buffer.from('nonsense'), ...tasks.map(serialize)])
      expect(deserialize(await dispatcher.send(bytes))).toHaveProperty('failed');
    await dispatcher.close();
    connection.close();
    expect(fittedPathOf(await fit(STUDY, on())).steps).toHaveLength(3);
    await eventually(async () => expect(await redis.keys()).toEqual([]));
  });

  it('works over TLS with a password, which shows nowhere', async () => {
    const tls = { cert: path('cert.pem'), key: path('key.pem') };
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test';
    const names = ['-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', tls.key, '-out', tls.cert];
    execFileSync('openssl', [...request.split(' '), ...names], { stdio: 'ignore' });
    const { url } = await startRedis(path(), { password: 'hunter2@/#', tls });
    const trusting = { env: { NODE_EXTRA_CA_CERTS: tls.cert }, cwd: path('root') };
    const started = await startWorker(url, ['--debug'], trusting);
    const run = (at) => clogitnet([...fitWords(at), '--out', path('safe'), '--debug', '--json'], trusting);

    const [good, wrong] = await Promise.all([run(url), run(url.replace('%23', '%24'))]);
    expect([good.status, wrong.status]).toEqual([0, 2]);
    expect(wrong.stderr).toContain('refused the user or the password');
    await expect(fit(STUDY, on({ redis: url }))).rejects.toThrow('NODE_EXTRA_CA_CERTS');
    expect(await started.stop()).toBe(0);
    const written = readdirSync(path('safe')).map((name) => readFileSync(path('safe', name), 'latin1'));
    expect([good.stdout, good.stderr, wrong.stderr, started.output, ...written].join()).not.toContain('hunter2');
  });
});
