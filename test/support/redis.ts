import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { Redis } from 'ioredis';
import { commandPath } from './command.js';

/** For `describe.skipIf`. In CI nothing skips. */
export const lacksRedis = !process.env.CI && spawnSync('redis-server', ['--version']).status !== 0;

const running = new Set();

/** A child whose output can be waited for. */
export function startProcess(command, args, { env, cwd } = {}) {
  const child = spawn(command, args.map(String), {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const started = { child, output: '', ended: once(child, 'close') };
  running.add(started);
  const waiting = new Set();
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      started.output += chunk;
      for (const check of waiting) check();
    });
  }
  started.says = (pattern) =>
    new Promise((resolve, reject) => {
      const check = () => pattern.test(started.output) && resolve(started);
      waiting.add(check);
      check();
      started.ended.then(() => reject(new Error(`It ended without saying ${pattern}: ${started.output}`)));
    });
  started.stop = async (signal = 'SIGTERM') => {
    running.delete(started);
    child.kill('SIGCONT');
    child.kill(signal);
    return (await started.ended)[0];
  };
  return started;
}

/** Ends what `startProcess` has started, last first. */
export async function stopAll() {
  for (const started of [...running].reverse()) await started.stop();
}

/** Waits until `check` no longer throws. */
export async function eventually(check) {
  return (await import('vitest')).vi.waitFor(check, { timeout: 100_000, interval: 20 });
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A Redis on loopback that keeps nothing on disk. `tls` has the paths of a certificate and its key. */
export async function startRedis(folder, { password, tls, settings = [] } = {}) {
  const port = await freePort();
  const listening = tls
    ? [
        '--port',
        0,
        '--tls-port',
        port,
        '--tls-cert-file',
        tls.cert,
        '--tls-key-file',
        tls.key,
        '--tls-auth-clients',
        'no',
      ]
    : ['--port', port];
  const args = [
    '--bind',
    '127.0.0.1',
    ...listening,
    '--save',
    '',
    '--dir',
    folder,
    ...(password ? ['--requirepass', password] : []),
    ...settings,
  ];
  let server = null;
  const redis = {
    port,
    url: `${tls ? 'rediss' : 'redis'}://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    async start() {
      server = await startProcess('redis-server', args).says(/Ready to accept/);
    },
    kill: () => server.stop('SIGKILL'),
    async use(work) {
      const client = new Redis({ host: '127.0.0.1', port, password });
      try {
        return await work(client);
      } finally {
        client.disconnect();
      }
    },
    keys: () => redis.use((client) => client.keys('*')),
  };
  await redis.start();
  return redis;
}

/** The built command's worker, with one thread unless `args` says otherwise. */
export function startWorker(url, args, { command = commandPath, ...options } = {}) {
  const words = [command, 'worker', '--redis', url, '--threads', 1, '--memory', '384MB', ...args];
  return startProcess(process.execPath, words, options).says(/is ready/);
}
