import { readdirSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import * as z from 'zod/mini';
import { type Shift, workerName } from '../../../../connectors/redis/queue-consumer.js';
import { InputError } from '../../../../src/errors.js';
import { describeFailure } from '../../../../src/passes/threads/messages.js';
import { plural } from '../../../../src/system/plural.js';
import { type ErrandTask, fileNames, type Reply, type Task } from '../messages.js';
import { upload } from '../mirror.js';
import { SharedFolder } from '../shared-folder.js';
import { HeldShards } from './held-shards.js';
import { PIECE_ERRANDS } from './piece-handlers.js';
import type { Roots } from './roots.js';
import { BadTask, checked, layoutIn, taskSchema } from './schemas.js';
import { scoreErrand } from './score-handler.js';
import { STORE_ERRANDS } from './store-handlers.js';
import type { Errand } from './task-handler.js';
import { thresholdErrand } from './threshold-handler.js';
import type { Workbench } from './worker-resources.js';

const ERRANDS: Record<string, Errand> = {
  ...STORE_ERRANDS,
  ...PIECE_ERRANDS,
  score: scoreErrand,
  thresholds: thresholdErrand,
};

const errandSchema = z.strictObject({ kind: z.enum(Object.keys(ERRANDS)), job: z.unknown() });

/** What all of a worker's runs have in common. */
export interface Workplace {
  bench: Workbench;
  roots: Roots;
  log(line: string): void;
  onTask(): void;
  onEnd(): Promise<void>;
}

/** A worker's tasks for one run. */
export class RunShift implements Shift {
  readonly shared: SharedFolder;
  private readonly stop = new AbortController();
  private readonly shards: HeldShards;
  private tasks = 0;

  constructor(
    private readonly workplace: Workplace,
    private readonly run: string,
    folder: string,
    /** This worker's own copy of the run's family. */
    private readonly module: string | undefined,
  ) {
    this.shared = new SharedFolder(folder, this.stop.signal, (place) => workplace.roots.require(place));
    this.shards = new HeldShards(run, this.shared, module);
  }

  async perform(bytes: Buffer, lastTry: boolean): Promise<Buffer | undefined> {
    const { bench, log, onTask } = this.workplace;
    const { signal } = this.stop;
    let number: number | undefined;
    try {
      const task = checked<Task>(taskSchema, deserialize(bytes));
      number = task.number;
      const sums = await (task.type === 'pass'
        ? bench.use(this.shards, signal, (crew) => this.shards.run(crew, task))
        : this.doErrand(task));
      this.tasks++;
      onTask();
      return serialize({ sums } satisfies Reply);
    } catch (error) {
      if (signal.aborted) return undefined;
      const isInput = error instanceof InputError;
      // The driver tells its user what is wrong with the data. A worker's log must not quote them.
      log(
        `A task of run ${this.run} failed: ${isInput ? 'its data or options are at fault.' : (error as Error).message}`,
      );
      if (!isInput && !(error instanceof BadTask) && number !== undefined && !lastTry) return undefined;
      return serialize({ failed: await this.report(error, number), worker: workerName() } satisfies Reply);
    }
  }

  async end(): Promise<void> {
    const { bench, log, onEnd } = this.workplace;
    this.stop.abort();
    await bench.forget(this.shards);
    log(
      `Left run ${this.run} after ${plural(this.tasks, 'task')}, having fetched ${plural(this.shards.fetched, 'shard')}.`,
    );
    await onEnd();
  }

  private async report(error: unknown, number: number | undefined): Promise<'written' | 'unwritten'> {
    if (number === undefined) return 'unwritten';
    const failure = describeFailure(error);
    if (!failure.inputFault) failure.message = `Worker ${workerName()} failed: ${failure.message}`;
    else failure.message = failure.message.replace('Raise --memory', "Raise the workers' --memory");
    return this.shared.put(fileNames.failure(number), failure).then(
      () => 'written',
      () => 'unwritten',
    );
  }

  private async doErrand(task: ErrandTask): Promise<[]> {
    const { shared } = this;
    const { bench, roots } = this.workplace;
    const { signal } = this.stop;
    await bench.use({}, signal, async (crew) => {
      const given = checked<z.output<typeof errandSchema>>(
        errandSchema,
        await shared.get(fileNames.errand(task.errand)),
      );
      const errand = ERRANDS[given.kind];
      const job = checked<never>(errand.job(layoutIn(this.module)), given.job);
      const inputs = checked<never[]>(z.array(errand.input), await shared.get(fileNames.inputs(task.number)));
      for (const location of new Set(errand.locations?.(job, inputs))) await roots.require(location);

      const desk = { crew, local: bench.folder, shared, signal };
      await errand.fetch?.(desk, job, inputs);
      const fetched = new Set(readdirSync(desk.local));
      const results = await errand.run(desk, job, inputs);
      for (const name of readdirSync(desk.local)) if (!fetched.has(name)) await upload(desk, name);
      await shared.put(fileNames.results(task.number), results);
    });
    return [];
  }
}
