import { hostname } from 'node:os';
import type { Job, Worker } from 'bullmq';
import { type Connection, tryBriefly } from './connection.js';
import { ANY_WORKER, ATTEMPTS, REMOVE_WHEN_DONE, REPLIES, type ReplyData, taskSchema } from './protocol.js';

export const workerName = (): string => `${hostname()}:${process.pid}`;

/** What a worker does for one run. */
export interface RunSession {
  /** Gives the reply, or nothing to have BullMQ try the task again. */
  perform(task: Buffer, lastTry: boolean): Promise<Buffer | undefined>;
  /** Stops the running task, and frees what the run held. */
  end(): Promise<void>;
}

/** A worker's part in one run: it takes tasks from its own queue and the common one, and queues the replies. */
export class QueueConsumer {
  private readonly replies: ReturnType<typeof this.connection.queue<ReplyData>>;
  private readonly consumers: Worker[];
  private leaving = false;

  constructor(
    private readonly connection: Connection,
    run: string,
    worker: string,
    private readonly session: RunSession,
  ) {
    this.replies = connection.queue<ReplyData>(run, REPLIES);
    this.consumers = [ANY_WORKER, worker].map((queue) =>
      connection
        .consume(run, queue, (job) => this.perform(job), 1)
        .on('failed', (job, error) => {
          if (job && error.name === 'UnrecoverableError') this.reply(job).catch(() => {});
        }),
    );
  }

  async leave(): Promise<void> {
    this.leaving = true;
    const closed = Promise.all(this.consumers.map((consumer) => consumer.close(!this.connection.isUp)));
    await Promise.all([this.session.end(), tryBriefly(closed)]);
    await tryBriefly(this.replies.close());
  }

  private async perform(job: Job): Promise<void> {
    const task = Buffer.from(taskSchema.parse(job.data).body, 'base64');
    const reply = await this.session.perform(task, job.attemptsMade + 1 >= ATTEMPTS);
    // BullMQ keeps an error's text in Redis, so it must say nothing of the data.
    if (!reply || this.leaving) throw new Error('The task was not done.');
    await this.reply(job, reply.toString('base64'));
  }

  private async reply(job: Job, body?: string): Promise<void> {
    if (!this.leaving) await this.replies.add('reply', { task: String(job.id), body }, REMOVE_WHEN_DONE);
  }
}
