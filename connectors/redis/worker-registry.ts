import { InputError } from '../../src/errors.js';
import type { Connection } from './connection.js';
import { type Answer, answerSchema, CALLS, runChannel, workerChannel } from './protocol.js';

/** A worker that is connected but has missed this many calls counts as gone. */
const MOST_MISSED_CALLS = 60;

export interface Member extends Answer {
  missed: number;
}

/** A driver's list of the workers that take its tasks. */
export class WorkerRegistry {
  /** In the order of joining. */
  readonly members = new Map<string, Member>();
  private readonly refusals = new Map<string, string>();
  /** How many workers heard the last call. */
  private audience = 0;
  private onChange: () => void = () => {};

  constructor(
    private readonly connection: Connection,
    private readonly run: string,
    private readonly offer: unknown,
  ) {}

  /** All that heard the last call have answered it. */
  get isComplete(): boolean {
    return this.members.size + this.refusals.size >= this.audience;
  }

  /** There are workers, and none will take part. */
  get isRefused(): boolean {
    return this.audience > 0 && this.refusals.size >= this.audience;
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

  async call(): Promise<void> {
    const members = [...this.members.values()];
    const alive = await this.connection.areHeard(members.map(({ worker }) => workerChannel(worker)));
    members.forEach((member, k) => {
      if (!alive[k] || ++member.missed > MOST_MISSED_CALLS) this.members.delete(member.worker);
    });
    this.audience = await this.connection.say(CALLS, { type: 'call', run: this.run, offer: this.offer });
    this.onChange();
  }

  /** One caller at a time. */
  until(condition: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      this.onChange = (): void => {
        if (condition()) resolve();
      };
      this.onChange();
    });
  }

  /** Resolves once every worker has let go of the run's queues. */
  async dismiss(): Promise<void> {
    await this.connection.say(CALLS, { type: 'end', run: this.run });
    await this.until(() => this.members.size === 0);
  }

  /** One sentence for each worker that will not take part. */
  get warnings(): string[] {
    return [...this.refusals.values()];
  }

  nobodyCame(seconds: number): Error {
    const [refusal] = this.refusals.values();
    if (refusal) return new InputError(`No worker can take this job. ${refusal}`);
    return new Error(
      `No worker has answered at ${this.connection.address.name} for ${seconds} s. Start one with "clogitnet worker --redis URL", or raise --wait.`,
    );
  }
}
