import { InputError } from '../../src/errors.js';
import type { Connection } from './connection.js';
import { type Answer, answerSchema, DISCOVERY_CHANNEL, runChannel, workerChannel } from './protocol.js';

/** A worker that is connected but has missed this many polls counts as gone. */
const MAX_MISSED_POLLS = 60;

export interface RegisteredWorker extends Answer {
  missed: number;
}

/** A driver's list of the workers that take its tasks. */
export class WorkerRegistry {
  /** In the order of joining. */
  readonly members = new Map<string, RegisteredWorker>();
  private readonly refusals = new Map<string, string>();
  /** How many workers received the last poll. */
  private subscribers = 0;
  private onChange: () => void = () => {};

  constructor(
    private readonly connection: Connection,
    private readonly run: string,
    private readonly offer: unknown,
  ) {}

  /** All that received the last poll have answered it. */
  get isComplete(): boolean {
    return this.members.size + this.refusals.size >= this.subscribers;
  }

  /** There are workers, and none will take part. */
  get isRefused(): boolean {
    return this.subscribers > 0 && this.refusals.size >= this.subscribers;
  }

  listen(): Promise<void> {
    return this.connection.listen([runChannel(this.run)], (message) => {
      const { data: answer } = answerSchema.safeParse(message);
      if (!answer) return;
      if (answer.type === 'here') this.members.set(answer.worker, { ...answer, missed: 0 });
      else this.members.delete(answer.worker);
      if (answer.type === 'refused') this.refusals.set(answer.worker, `Worker ${answer.name} ${answer.reason}`);
      this.onChange();
    });
  }

  /** Drops the workers that have gone, and asks all workers to answer. */
  async poll(): Promise<void> {
    const members = [...this.members.values()];
    const alive = await this.connection.haveSubscribers(members.map(({ worker }) => workerChannel(worker)));
    members.forEach((member, k) => {
      if (!alive[k] || ++member.missed > MAX_MISSED_POLLS) this.members.delete(member.worker);
    });
    this.subscribers = await this.connection.publish(DISCOVERY_CHANNEL, {
      type: 'call',
      run: this.run,
      offer: this.offer,
    });
    this.onChange();
  }

  /** Resolves once `condition` holds. Only one caller may wait at a time. */
  until(condition: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      this.onChange = (): void => {
        if (condition()) resolve();
      };
      this.onChange();
    });
  }

  /** Resolves once every worker has let go of the run's queues. */
  async endRun(): Promise<void> {
    await this.connection.publish(DISCOVERY_CHANNEL, { type: 'end', run: this.run });
    await this.until(() => this.members.size === 0);
  }

  /** One sentence for each worker that will not take part. */
  get warnings(): string[] {
    return [...this.refusals.values()];
  }

  noWorkerError(seconds: number): Error {
    const [refusal] = this.refusals.values();
    if (refusal) return new InputError(`No worker can take this job. ${refusal}`);
    return new Error(
      `No worker has answered at ${this.connection.address.name} for ${seconds} s. Start one with "clogitnet worker --redis URL", or raise --wait.`,
    );
  }
}
