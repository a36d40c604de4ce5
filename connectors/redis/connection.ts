import { createRequire } from 'node:module';
import type { Processor, Queue, Worker, WorkerOptions } from 'bullmq';
import type { Redis } from 'ioredis';
import { InputError } from '../../src/errors.js';
import { type RedisAddress, redisAddress } from './address.js';
import { isLasting, PASSING, READ_ONLY, redisError, TOO_MANY_CLIENTS } from './refusals.js';

const CONNECT_MILLISECONDS = 8000;
const RECONNECT_MILLISECONDS = 250;
/** This many new connections in a row may fail while the old ones work. */
const MOST_HANG_UPS = 10;
/** How long tidying may wait for a Redis or a worker that does not answer. */
const CLEANUP_MILLISECONDS = 2000;

/** A running task's lock is renewed at half of this. Once it lapses, BullMQ hands the task to another worker. */
const LOCK_MILLISECONDS = 8000;
const STALLED_CHECK_MILLISECONDS = 1000;

/** Writes nothing, but is refused wherever BullMQ's scripts would be. A Redis Cluster has these keys in two slots. */
const PROBE = ["return redis.call('SET', KEYS[1], '', 'XX')", 2, 'clogitnet:probe:1', 'clogitnet:probe:2'] as const;
/** A run works without these. */
const DISPENSABLE = ['client', 'hello', 'info', 'quit', 'scan', 'unlink'];
/** What ioredis takes from `reconnectOnError` to mean: connect anew, and send the command again. */
const RECONNECT_AND_RESEND = 2;

const ignore = (): void => {};

/** Waits for `work`, but not for long, and never fails. */
export function tryBriefly(work: Promise<unknown>, milliseconds: number = CLEANUP_MILLISECONDS): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds);
    work.catch(ignore).then(() => resolve(clearTimeout(timer)));
  });
}

/** Both are CommonJS, and `import` would take nearly twice as long over them. */
function loadLibraries(): [typeof import('bullmq'), { Redis: typeof Redis }] {
  const require = createRequire(import.meta.url);
  try {
    return [require('bullmq'), require('ioredis')];
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error;
    throw new InputError('--redis needs BullMQ and ioredis. Install them with: npm install bullmq ioredis');
  }
}

/** One process's connections to Redis. Once open, they reconnect until `close`. */
export class Connection {
  readonly commands: Redis;
  readonly listener: Redis;
  /** Hears of each refusal that waiting will not mend, those that BullMQ keeps to itself included. */
  onRefusal: (error: Error) => void = ignore;
  /** The last refusal, until `check` succeeds. */
  trouble: Error | undefined;
  private wasOnReplica = false;
  private reconnects = false;

  private constructor(
    readonly address: RedisAddress,
    private readonly bullmq: typeof import('bullmq'),
    ioredis: { Redis: typeof Redis },
  ) {
    this.commands = new ioredis.Redis({
      ...address.options,
      lazyConnect: true,
      maxRetriesPerRequest: null,
      disconnectTimeout: 0,
      retryStrategy: (): number | null => (this.reconnects ? RECONNECT_MILLISECONDS : null),
      reconnectOnError: (error: Error): false | 2 => this.noteRefusal(error),
    });
    this.listener = this.commands.duplicate();
    for (const client of [this.commands, this.listener]) {
      client.on('error', (error: Error) => {
        this.trouble = error.name === 'ReplyError' ? redisError(error, address) : undefined;
      });
    }
  }

  static async open(url: string, signal?: AbortSignal): Promise<Connection> {
    const address = redisAddress(url);
    const connection = new Connection(address, ...loadLibraries());
    const { commands, listener } = connection;
    let timer: NodeJS.Timeout | undefined;
    let cancel = ignore;
    try {
      await new Promise((resolve, reject) => {
        cancel = reject;
        timer = setTimeout(() => reject(new Error('no answer')), CONNECT_MILLISECONDS);
        signal?.addEventListener('abort', cancel);
        commands.once('error', reject);
        commands
          .connect()
          .then(() => listener.connect())
          .then(() =>
            Promise.all([connection.check(), connection.publish('probe', {}), connection.haveSubscribers(['probe'])]),
          )
          .then(resolve, reject);
      });
    } catch (error) {
      connection.close();
      signal?.throwIfAborted();
      throw redisError(error, address);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
    connection.reconnects = true;
    return connection;
  }

  get isConnected(): boolean {
    return this.commands.status === 'ready' && this.listener.status === 'ready';
  }

  get isUp(): boolean {
    return this.isConnected && !this.trouble;
  }

  /** Resolves once Redis is seen to take writes. */
  async check(): Promise<void> {
    await this.commands.eval(...PROBE).catch((error: Error) => {
      if (error.name === 'ReplyError') this.trouble = redisError(error, this.address);
      throw error;
    });
    this.trouble = undefined;
    // A replica refuses a listener nothing, so only this moves it to the new primary.
    if (this.wasOnReplica) this.listener.disconnect(true);
    this.wasOnReplica = false;
  }

  /** Channels are shared by all of a server's databases, so the name says which. */
  channel(name: string): string {
    return `clogitnet:${this.address.options.db}:${name}`;
  }

  async listen(channels: string[], onMessage: (message: unknown) => void): Promise<void> {
    this.listener.on('message', (_channel: string, text: string) => {
      let message: unknown;
      try {
        message = JSON.parse(text);
      } catch {}
      onMessage(message);
    });
    await this.listener.subscribe(...channels.map((name) => this.channel(name))).catch((error: unknown) => {
      throw redisError(error, this.address);
    });
  }

  /** Returns how many subscribers received it. */
  publish(channel: string, message: object): Promise<number> {
    return this.commands.publish(this.channel(channel), JSON.stringify(message));
  }

  /** For each channel, whether anyone listens. A process that dies stops listening at once. */
  async haveSubscribers(channels: string[]): Promise<boolean[]> {
    const counts = await this.commands.pubsub('NUMSUB', ...channels.map((name) => this.channel(name)));
    return channels.map((_, k) => Number(counts[2 * k + 1]) > 0);
  }

  queue<Data>(run: string, name: string): Queue<Data, void, string, Data, void, string> {
    return new this.bullmq.Queue<Data, void, string, Data, void, string>(name, {
      ...this.queueOptions(run),
      skipMetasUpdate: true,
    }).on('error', ignore);
  }

  consume(run: string, name: string, process: Processor, concurrency: number): Worker {
    let [hangUps, lastHangUp] = [0, 0];
    return new this.bullmq.Worker(name, process, {
      ...this.queueOptions(run),
      concurrency,
      lockDuration: LOCK_MILLISECONDS,
      stalledInterval: STALLED_CHECK_MILLISECONDS,
      maxStalledCount: 3,
      runRetryDelay: RECONNECT_MILLISECONDS,
    }).on('error', (error: NodeJS.ErrnoException) => {
      // It opens a connection of its own, whose greeting `reconnectOnError` does not see.
      if (isLasting(error)) this.onRefusal(redisError(error, this.address));
      // A Redis at maxclients hangs up before its reason can be read.
      if (!error.syscall || !this.isUp) return;
      hangUps = performance.now() - lastHangUp < CLEANUP_MILLISECONDS ? hangUps + 1 : 1;
      lastHangUp = performance.now();
      if (hangUps === MOST_HANG_UPS) this.onRefusal(redisError(new Error(TOO_MANY_CLIENTS), this.address));
    });
  }

  /** Removes every key of a run, the queues of workers that have died included. */
  async deleteKeys(run: string): Promise<void> {
    const match = `${this.queueOptions(run).prefix}:*`;
    for await (const keys of this.commands.scanStream({ match, count: 10_000 })) {
      if (keys.length > 0) await this.commands.unlink(keys);
    }
  }

  close(): void {
    this.reconnects = false;
    this.commands.disconnect();
    this.listener.disconnect();
  }

  /** It sees every error that Redis answers with, also on the copies that BullMQ makes of the connection. */
  private noteRefusal(error: Error & { command?: { name: string } }): false | 2 {
    if (!this.reconnects) return false;
    const isNeeded = !DISPENSABLE.includes(error.command?.name ?? '');
    if (isNeeded && isLasting(error)) this.onRefusal(redisError(error, this.address));
    else if (PASSING.test(error.message)) this.trouble = redisError(error, this.address);
    if (!READ_ONLY.test(error.message)) return false;
    // After a failover the same name leads to the new primary, but only for a new connection.
    this.wasOnReplica = true;
    return RECONNECT_AND_RESEND;
  }

  private queueOptions(run: string): Pick<WorkerOptions, 'connection' | 'prefix' | 'skipVersionCheck'> {
    return { connection: this.commands, prefix: `clogitnet:${run}`, skipVersionCheck: true };
  }
}
