import { EventEmitter, once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterAll, describe, it } from 'vitest';
import { Connection } from '../../connectors/redis/connection.js';
import { Dispatcher } from '../../connectors/redis/dispatcher.js';
import { serveRuns } from '../../connectors/redis/serve-runs.js';
import { eventually, freePort, lacksRedis, startRedis, stopAll } from '../support/redis.js';
import { temporaryPaths } from '../support/temporary.js';

const path = temporaryPaths();
const TASK = Buffer.from('task');
const ENOUGH = '~clogitnet:* &clogitnet:* +@all -@dangerous +info';

const tell = (redis, words) => redis.use((client) => client.call(...words.split(' ')));
const asUser = (redis) => redis.url.replace('//', '//me:secret@');
const grant = (redis, rights) => tell(redis, `ACL SETUSER me on >secret ${rights}`);
/** Makes it the replica of another server of the test's, which never sends it any data. */
const demote = async (redis) => tell(redis, `REPLICAOF 127.0.0.1 ${(await idle).port}`);
const idle = lacksRedis ? undefined : startRedis(path(), { password: 'unknown' });

/** A driver with one worker, which echoes its tasks unless it is given `perform`. */
async function startRun(
  { onTestFinished },
  url,
  { workerUrl = url, wait = 1, perform = async (task) => task, onceOpen } = {},
) {
  const [driver, worker] = [await Connection.open(url), await Connection.open(workerUrl)];
  await onceOpen?.();
  const stop = new AbortController();
  const lines = [];
  const join = async () => ({ perform, end: async () => {} });
  const serving = serveRuns(worker, { threads: 1, join, log: (line) => lines.push(line), signal: stop.signal });
  const dispatcher = new Dispatcher(driver, { offer: {}, wait });
  onTestFinished(async () => {
    await dispatcher.close();
    stop.abort();
    await serving;
    for (const connection of [driver, worker]) connection.close();
  });
  await eventually(() => lines[0].length);
  await dispatcher.start();
  return { send: () => dispatcher.send(TASK), log: () => lines.join('\n') };
}

afterAll(stopAll);

describe.skipIf(lacksRedis).concurrent('a Redis that cannot serve', () => {
  const faults = [
    ['a replica', demote, 'is a read-only replica'],
    ['full', (redis) => tell(redis, 'CONFIG SET maxmemory 1'), 'is out of memory'],
    ['closed to scripts', (redis) => grant(redis, '-@scripting'), 'denies this user'],
    ['closed to our keys', (redis) => grant(redis, 'resetkeys ~other:*'), 'denies this user'],
    ['closed to our channels', (redis) => grant(redis, 'resetchannels'), 'denies this user'],
    ['closed to PUBSUB', (redis) => grant(redis, '-pubsub'), 'denies this user'],
    ['short of replicas', (redis) => tell(redis, 'CONFIG SET min-replicas-to-write 1'), 'NOREPLICAS'],
  ];

  it.for(faults)('ends a run, and starts no other, once it is %s', async ([, spoil, cause], test) => {
    const redis = await startRedis(path());
    await grant(redis, ENOUGH);
    const run = await startRun(test, asUser(redis));
    test.expect(await run.send()).toEqual(TASK);
    await spoil(redis);
    const sendForever = async () => {
      for (;;) await run.send();
    };
    await test.expect(sendForever()).rejects.toThrow(cause);
    await eventually(() => test.expect(run.log()).toContain(cause));
    await test.expect(Connection.open(asUser(redis))).rejects.toThrow(cause);
  });

  it.for(['-bzpopmin', '-rpoplpush'])("tells the driver that a worker's user has %s", async (right, test) => {
    const redis = await startRedis(path());
    await grant(redis, `${ENOUGH} ${right}`);
    const running = startRun(test, redis.url, { workerUrl: asUser(redis), perform: () => new Promise(() => {}) });
    const sent = running.then((run) => run.send());
    await test.expect(sent).rejects.toThrow(/had to leave.*denies this user/);
  });

  it.for([
    ['ACL SETUSER me resetpass >other', 'refused the user or the password'],
    ['CONFIG SET maxclients 4', 'takes no more connections'],
  ])('ends a run that can open no further connection after %s', async ([words, cause], test) => {
    const redis = await startRedis(path());
    await grant(redis, ENOUGH);
    const running = startRun(test, asUser(redis), { onceOpen: () => tell(redis, words) });
    const sent = running.then((run) => run.send());
    await test.expect(sent).rejects.toThrow(cause);
  });

  it('ends a run whose replies alone do not fit', async (test) => {
    const redis = await startRedis(path(), { settings: ['--maxmemory', '4mb'] });
    const run = await startRun(test, redis.url, { perform: async () => Buffer.alloc(4e6) });
    await test.expect(run.send()).rejects.toThrow('is out of memory');
  });

  it('is named as a Redis Cluster, with or without its slots', async ({ expect }) => {
    const settings = ['--cluster-enabled', 'yes', '--cluster-port', await freePort()];
    const redis = await startRedis(path(), { settings });
    await expect(Connection.open(redis.url)).rejects.toThrow('is a Redis Cluster');
    await tell(redis, 'CLUSTER ADDSLOTSRANGE 0 16383');
    for (const url of [redis.url, `${redis.url}/1`])
      await expect(Connection.open(url)).rejects.toThrow('is a Redis Cluster');
  });

  it('is left for the new primary after a failover', async (test) => {
    const [first, second] = [await startRedis(path()), await startRedis(path())];
    let primary = first;
    // As a name in DNS does, it leads new connections to the primary and leaves the old ones be.
    const name = createServer((socket) => {
      const onward = connect(primary.port, '127.0.0.1');
      for (const [from, to] of [
        [socket, onward],
        [onward, socket],
      ])
        from.on('error', () => to.destroy()).pipe(to);
    });
    await once(name.listen(0, '127.0.0.1').unref(), 'listening');
    const run = await startRun(test, `redis://127.0.0.1:${name.address().port}`, { wait: 100 });
    await run.send();
    await demote(first);
    const sent = run.send();
    await eventually(() => test.expect(run.log()).toContain('read-only replica'));
    primary = second;
    test.expect(await sent).toEqual(TASK);
    await eventually(async () => test.expect(await tell(second, 'PUBSUB CHANNELS')).toHaveLength(3));
  });

  it("loses a run's keys once it is a primary again", async ({ expect, onTestFinished }) => {
    const redis = await startRedis(path());
    const connection = await Connection.open(redis.url);
    onTestFinished(() => connection.close());
    await tell(redis, 'SET clogitnet:run:key 1');
    await demote(redis);
    const swept = connection.deleteKeys('run');
    await eventually(() => expect(connection.trouble).toBeDefined());
    await tell(redis, 'REPLICAOF NO ONE');
    await swept;
    expect(await redis.keys()).toEqual([]);
  });

  it('is sent a task again whose list it evicted', async (test) => {
    const redis = await startRedis(path());
    const gate = new EventEmitter();
    const held = once(gate, 'open');
    const run = await startRun(test, redis.url, { wait: 100, perform: (task) => held.then(() => task) });
    const sent = [run.send(), run.send()];
    await eventually(async () => {
      const keys = (await redis.keys()).filter((key) => /:tasks:(wait|active)$/.test(key));
      test.expect(keys).toHaveLength(2);
      await tell(redis, `DEL ${keys.find((key) => key.endsWith('wait'))}`);
    });
    gate.emit('open');
    test.expect(await Promise.all(sent)).toEqual([TASK, TASK]);
  });
});
