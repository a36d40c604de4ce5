import { readdirSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import * as z from 'zod/mini';
import { type RunSession, workerName } from '../../../../connectors/redis/queue-consumer.js';
import { InputError } from '../../../../src/errors.js';
import { describeFailure } from '../../../../src/passes/threads/messages.js';
import { plural } from '../../../../src/system/plural.js';
import { fileNames, type MapTask, type Reply, type Task } from '../messages.js';
import { upload } from '../mirror.js';
import { SharedFolder } from '../shared-folder.js';
import { HeldShards } from './held-shards.js';
import { PIECE_HANDLERS } from './piece-handlers.js';
import type { Roots } from './roots.js';
import { BadTask, checked, layoutIn, taskSchema } from './schemas.js';
import { scoreHandler } from './score-handler.js';
import { STORE_HANDLERS } from './store-handlers.js';
import type { TaskHandler } from './task-handler.js';
import { thresholdHandler } from './threshold-handler.js';
import type { WorkerResources } from './worker-resources.js';

const HANDLERS: Record<string, TaskHandler> = {
  ...STORE_HANDLERS,
  ...PIECE_HANDLERS,
  score: scoreHandler,
  thresholds: thresholdHandler,
};

const mapJobSchema = z.strictObject({ kind: z.enum(Object.keys(HANDLERS)), job: z.unknown() });

/** What all of a worker's runs have in common. */
export interface WorkerContext {
  resources: WorkerResources;
  roots: Roots;
  log(line: string): void;
  onTask(): void;
  onEnd(): Promise<void>;
}

/** A worker's tasks for one run. */
export class WorkerSession implements RunSession {
  readonly shared: SharedFolder;
  private readonly stop = new AbortController();
  private readonly shards: HeldShards;
  private tasks = 0;

  constructor(
    private readonly worker: WorkerContext,
    private readonly run: string,
    folder: string,
    /** The path of this worker's own copy of the run's custom family, if it has one. */
    private readonly module: string | undefined,
  ) {
    this.shared = new SharedFolder(folder, this.stop.signal, (place) => worker.roots.require(place));
    this.shards = new HeldShards(run, this.shared, module);
  }

  async perform(bytes: Buffer, lastTry: boolean): Promise<Buffer | undefined> {
    const { resources, log, onTask } = this.worker;
    const { signal } = this.stop;
    let number: number | undefined;
    try {
      const task = checked<Task>(taskSchema, deserialize(bytes));
      number = task.number;
      const sums = await (task.type === 'pass'
        ? resources.use(this.shards, signal, (pool) => this.shards.run(pool, task))
        : this.runMapTask(task));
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
    const { resources, log, onEnd } = this.worker;
    this.stop.abort();
    await resources.removeFiles(this.shards);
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

  private async runMapTask(task: MapTask): Promise<[]> {
    const { shared } = this;
    const { resources, roots } = this.worker;
    const { signal } = this.stop;
    await resources.use({}, signal, async (pool) => {
      const given = checked<z.output<typeof mapJobSchema>>(mapJobSchema, await shared.get(fileNames.job(task.job)));
      const handler = HANDLERS[given.kind];
      const job = checked<never>(handler.job(layoutIn(this.module)), given.job);
      const inputs = checked<never[]>(z.array(handler.input), await shared.get(fileNames.inputs(task.number)));
      for (const location of new Set(handler.locations?.(job, inputs))) await roots.require(location);

      const context = { pool, local: resources.folder, shared, signal };
      await handler.fetch?.(context, job, inputs);
      const fetched = new Set(readdirSync(context.local));
      const results = await handler.run(context, job, inputs);
      for (const name of readdirSync(context.local)) if (!fetched.has(name)) await upload(context, name);
      await shared.put(fileNames.results(task.number), results);
    });
    return [];
  }
}
