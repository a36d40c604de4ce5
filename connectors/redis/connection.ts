import { createRequire } from 'node:module';
import type { Processor, Queue, Worker, WorkerOptions } from 'bullmq';
import type { Redis } from 'ioredis';
import { InputError } from '../../src/errors.js';
import { type RedisAddress, redisAddress } from './address.js';

const CONNECT_MILLISECONDS = 8000;
const RECONNECT_MILLISECONDS = 250;
/** How long tidying may wait for a Redis or a worker that does not answer. */
const PATIENCE_MILLISECONDS = 2000;

/** A running task's lock is renewed at half of this. Once it lapses, BullMQ hands the task to another worker. */
const LOCK_MILLISECONDS = 8000;
const STALLED_CHECK_MILLISECONDS = 1000;

const ignore = (): void => {};

/** Waits for `work`, but not for long, and never fails. */
export function tryBriefly(work: Promise<unknown>, milliseconds: number = PATIENCE_MILLISECONDS): Promise<void> {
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

/** Only the text of the client's error is kept: the error itself lists the command's arguments, a password among them. */
export function explained(error: unknown, { name, options }: RedisAddress): Error {
  const { message, code = '' } = error as NodeJS.ErrnoException;
  if (/^(NOAUTH|WRONGPASS)/.test(message)) {
    return new InputError(
      `Redis at ${name} refused the user or the password. Give them as redis://user:password@host.`,
    );
  }
  const said = (message || code).replace(/, with args beginning with.*/s, '').replace(/\.$/, '');
  const reason = options.password ? said.replaceAll(options.password, '…') : said;
  if (/certificate/i.test(reason)) {
    return new InputError(
      `The certificate of Redis at ${name} is not trusted (${reason}). Check the host, or name its authority's file in NODE_EXTRA_CA_CERTS.`,
    );
  }
  return new Error(
    `Cannot use Redis at ${name} (${reason}). Check that it runs there, and whether it needs redis:// or rediss://.`,
  );
}

/** One process's connections to Redis. Once open, they reconnect until `close`. */
export class Connection {
  readonly commands: Redis;
  readonly listener: Redis;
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
    });
    this.listener = this.commands.duplicate();
    for (const client of [this.commands, this.listener]) client.on('error', ignore);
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
          .then(resolve, reject);
      });
    } catch (error) {
      connection.close();
      signal?.throwIfAborted();
      throw explained(error, address);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
    connection.reconnects = true;
    return connection;
  }

  get isUp(): boolean {
    return this.commands.status === 'ready' && this.listener.status === 'ready';
  }

  /** Channels are shared by all of a server's databases, so the name says which. */
  channel(name: string): string {
    return `clogitnet:${this.address.options.db}:${name}`;
  }

  async listen(channels: string[], hear: (message: unknown) => void): Promise<void> {
    this.listener.on('message', (_channel: string, text: string) => {
      let message: unknown;
      try {
        message = JSON.parse(text);
      } catch {}
      hear(message);
    });
    await this.listener.subscribe(...channels.map((name) => this.channel(name))).catch((error: unknown) => {
      throw explained(error, this.address);
    });
  }

  /** Returns how many heard it. */
  say(channel: string, message: object): Promise<number> {
    return this.commands.publish(this.channel(channel), JSON.stringify(message));
  }

  /** For each channel, whether anyone listens. A process that dies stops listening at once. */
  async areHeard(channels: string[]): Promise<boolean[]> {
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
    return new this.bullmq.Worker(name, process, {
      ...this.queueOptions(run),
      concurrency,
      lockDuration: LOCK_MILLISECONDS,
      stalledInterval: STALLED_CHECK_MILLISECONDS,
      maxStalledCount: 3,
      runRetryDelay: RECONNECT_MILLISECONDS,
    }).on('error', ignore);
  }

  /** Removes every key of a run, the queues of workers that have died included. */
  async sweep(run: string): Promise<void> {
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

  private queueOptions(run: string): Pick<WorkerOptions, 'connection' | 'prefix' | 'skipVersionCheck'> {
    return { connection: this.commands, prefix: `clogitnet:${run}`, skipVersionCheck: true };
  }
}
