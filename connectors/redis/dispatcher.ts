import type { Job, Worker } from 'bullmq';
import { type Connection, tryBriefly } from './connection.js';
import {
  ANY_WORKER,
  ATTEMPTS,
  newId,
  REMOVE_WHEN_DONE,
  REPLIES,
  replySchema,
  type TaskData,
  TICK_MILLISECONDS,
} from './protocol.js';
import { PASSING, redisError } from './refusals.js';
import { type RegisteredWorker, WorkerRegistry } from './worker-registry.js';

const RETRY = { attempts: ATTEMPTS, backoff: { type: 'exponential', delay: 250 } } as const;
/** A job is removed just before its reply arrives, so one check cannot tell that it was lost. */
const CHECKS_BEFORE_RESENDING = 2;
/** More than restarts explain. */
const MAX_LOSSES = 5;
const REPLIES_AT_ONCE = 8;

export interface DispatchOptions {
  /** What a worker needs to know to join, as JSON. */
  offer: unknown;
  /** Seconds to go on without any worker, or without Redis. */
  wait: number;
  /** Whether to wait for another worker where all that are there have refused. */
  waitAfterRefusals?: boolean;
  signal?: AbortSignal;
}

interface Pending {
  body: string;
  queue: string;
  absences: number;
  losses: number;
  resolve(reply: Buffer): void;
  reject(error: unknown): void;
}

/** The driver's end of one run: tasks out, and exactly one reply for each. */
export class Dispatcher {
  private readonly run = newId();
  private readonly registry: WorkerRegistry;
  private readonly queues = new Map<string, ReturnType<typeof this.connection.queue<TaskData>>>();
  private readonly pending = new Map<string, Pending>();
  private readonly stop = new AbortController();
  private replies: Worker | undefined;
  private timer: NodeJS.Timeout | undefined;
  private resending: Promise<void> | undefined;
  private tasks = 0;
  /** Counted in ticks, so that a driver that was busy does not blame the others. */
  private readonly without = { redis: 0, workers: 0 };
  private readonly cancel = (): void => this.fail(this.options.signal?.reason);

  constructor(
    private readonly connection: Connection,
    private readonly options: DispatchOptions,
  ) {
    this.registry = new WorkerRegistry(connection, this.run, options.offer);
  }

  get workers(): RegisteredWorker[] {
    return [...this.registry.members.values()];
  }

  get warnings(): string[] {
    return this.registry.warnings;
  }

  /** Resolves once there is a worker. */
  async start(): Promise<void> {
    const { registry, options, stop } = this;
    options.signal?.throwIfAborted();
    options.signal?.addEventListener('abort', this.cancel);
    const stopped = new Promise((resolve) => stop.signal.addEventListener('abort', resolve));
    this.connection.onRefusal = (error: Error): void => this.fail(error);
    this.timer = setInterval(() => this.tick(), TICK_MILLISECONDS);
    const gather = async (): Promise<void> => {
      await registry.listen();
      await registry.poll().catch((error: unknown) => this.fail(redisError(error, this.connection.address)));
      await registry.until(() => registry.members.size > 0 || (registry.isRefused && !options.waitAfterRefusals));
      if (registry.members.size === 0) return this.fail(registry.noWorkerError(options.wait));
      await tryBriefly(registry.until(() => registry.isComplete));
    };
    await Promise.race([gather(), stopped]);
    stop.signal.throwIfAborted();
    this.replies = this.connection.consume(this.run, REPLIES, async (job) => this.receive(job), REPLIES_AT_ONCE);
  }

  /** With `worker`, the task waits for that one for as long as it is there. */
  send(task: Buffer, worker: string = ANY_WORKER): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      this.stop.signal.throwIfAborted();
      const id = `task-${this.tasks++}`;
      const pending: Pending = {
        body: task.toString('base64'),
        queue: worker,
        absences: 0,
        losses: 0,
        resolve,
        reject,
      };
      this.pending.set(id, pending);
      this.enqueue(id, pending);
    });
  }

  /** Ends the run, and removes its keys. Where Redis is out of reach, the workers do that once it is back. */
  async close(): Promise<void> {
    this.fail(new Error('The run has ended.'));
    this.options.signal?.removeEventListener('abort', this.cancel);
    const closing = [this.replies?.close(!this.connection.isUp), this.registry.endRun()];
    await tryBriefly(Promise.allSettled([...closing, ...[...this.queues.values()].map((queue) => queue.close())]));
    if (this.connection.isUp) await tryBriefly(this.connection.deleteKeys(this.run));
  }

  private queue(name: string): ReturnType<typeof this.connection.queue<TaskData>> {
    const queue = this.queues.get(name) ?? this.connection.queue<TaskData>(this.run, name);
    this.queues.set(name, queue);
    return queue;
  }

  private enqueue(jobId: string, { body, queue }: Pending): void {
    this.queue(queue)
      .add('task', { body }, { jobId, ...RETRY, ...REMOVE_WHEN_DONE })
      .catch((error: Error) => {
        // What a broken connection loses is sent again. A refusal, as for want of memory, would only be repeated.
        if (error.name === 'ReplyError' && !PASSING.test(error.message) && !error.message.startsWith('NOSCRIPT'))
          this.fail(redisError(error, this.connection.address));
      });
  }

  private receive(job: Job): void {
    const { task, body } = replySchema.parse(job.data);
    const pending = this.pending.get(task);
    this.pending.delete(task);
    if (body !== undefined) pending?.resolve(Buffer.from(body, 'base64'));
    else
      pending?.reject(new Error("Each worker that took one of the tasks stopped. Check the workers' logs and memory."));
  }

  private tick(): void {
    const { connection, without } = this;
    const { wait } = this.options;
    const answers = connection.isUp && !this.resending;
    without.redis = answers ? 0 : without.redis + 1;
    without.workers = this.registry.members.size > 0 ? 0 : without.workers + Number(answers);
    const ticks = Math.max(2, (1000 * wait) / TICK_MILLISECONDS);
    if (without.redis > ticks) {
      const { name } = connection.address;
      const silence = `Redis at ${name} has not answered for ${wait} s. Start it again, or raise --wait.`;
      this.fail(connection.trouble ?? new Error(silence));
    } else if (without.workers > ticks) this.fail(this.registry.noWorkerError(wait));
    else if (connection.isConnected && !this.resending) {
      const done = (): void => (this.resending = undefined);
      this.resending = this.resendLost().then(done, done);
    }
  }

  /** BullMQ cannot recover what Redis has evicted or forgotten in a restart, or a queue that no worker serves any more. */
  private async resendLost(): Promise<void> {
    await this.connection.check();
    await this.registry.poll();
    const tasks = [...this.pending];
    const known = await Promise.all(tasks.map(([id, { queue }]) => this.isQueued(id, queue)));
    for (const [k, [id, pending]] of tasks.entries()) {
      pending.absences = known[k] ? 0 : pending.absences + 1;
      const orphaned = pending.queue !== ANY_WORKER && !this.registry.members.has(pending.queue);
      if (!this.pending.has(id) || !(orphaned || pending.absences >= CHECKS_BEFORE_RESENDING)) continue;
      if (orphaned) pending.queue = ANY_WORKER;
      else if (++pending.losses > MAX_LOSSES) return this.fail(this.keepsLosing());
      // BullMQ adds no job whose key is left.
      else this.connection.commands.del(this.queue(pending.queue).toKey(id)).catch(() => {});
      pending.absences = 0;
      this.enqueue(id, pending);
    }
  }

  /** A job is a key, and an entry in a list. Either can be evicted without the other. */
  private async isQueued(id: string, name: string): Promise<boolean> {
    const queue = this.queue(name);
    const [exists, state] = await Promise.all([
      this.connection.commands.exists(queue.toKey(id)),
      queue.getJobState(id),
    ]);
    return exists > 0 && state !== 'unknown';
  }

  private keepsLosing(): Error {
    return new Error(
      `Redis at ${this.connection.address.name} keeps losing tasks, as it does when its memory is full and it evicts keys. Raise its maxmemory, and set maxmemory-policy to noeviction.`,
    );
  }

  private fail(error: unknown): void {
    clearInterval(this.timer);
    this.stop.abort(error);
    for (const { reject } of this.pending.values()) reject(this.stop.signal.reason);
    this.pending.clear();
  }
}
