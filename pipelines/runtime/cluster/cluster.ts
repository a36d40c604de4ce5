import { deserialize, serialize } from 'node:v8';
import pLimit from 'p-limit';
import { Connection } from '../../../connectors/redis/connection.js';
import { Dispatcher } from '../../../connectors/redis/dispatcher.js';
import { errorFrom, type Failure } from '../../../src/passes/threads/messages.js';
import { type ClusterSettings, DEFAULT_WAIT_SECONDS } from '../options/cluster-options.js';
import { digestOfFile, fileNames, type Offer, type Reply, type Task, thisRelease } from './messages.js';
import { makeRunFolder, type RunFolder } from './run-folder.js';
import { SharedFolder } from './shared-folder.js';

/** More tasks than workers even out their speeds, and leave some for a worker that joins late. */
const TASKS_PER_WORKER = 4;
const MIN_TASKS = 8;
/** Bounds what one task puts on a worker's disk, and what is lost with a worker. */
const MAX_INPUTS_PER_TASK = 128;
const WRITES_AT_ONCE = 8;

/** Cuts items into consecutive groups of about equal length. */
export function inGroups<Item>(items: readonly Item[], wanted: number): Item[][] {
  const count = Math.min(items.length, wanted);
  const startOf = (group: number): number => Math.floor((group * items.length) / count);
  return Array.from({ length: count }, (_, group) => items.slice(startOf(group), startOf(group + 1)));
}

/** A driver's connection to its workers, and the folder that it shares with them. */
export class Cluster {
  readonly folder: SharedFolder;
  private numbers = 0;

  private constructor(
    private readonly connection: Connection,
    private readonly runFolder: RunFolder,
    private readonly dispatcher: Dispatcher,
    signal?: AbortSignal,
  ) {
    this.folder = new SharedFolder(runFolder.location, signal);
  }

  /**
   * Resolves once a worker has joined. The caller closes it. If a killed driver left a folder that holds `resumeFile`,
   * this run takes it over.
   */
  static async open(settings: ClusterSettings, familyModule?: string, resumeFile?: string): Promise<Cluster> {
    const { redis, shared = settings.cacheDir ?? '.', wait = DEFAULT_WAIT_SECONDS, signal } = settings;
    const waitAfterRefusals = settings.wait !== undefined;
    const family = familyModule && digestOfFile(familyModule);
    const connection = await Connection.open(redis as string, signal);
    let cluster: Cluster | undefined;
    try {
      const folder = await makeRunFolder(shared, resumeFile, signal);
      const offer: Offer = { release: thisRelease(), folder: folder.location, family };
      cluster = new Cluster(
        connection,
        folder,
        new Dispatcher(connection, { offer, wait, waitAfterRefusals, signal }),
        signal,
      );
      await cluster.dispatcher.start();
      return cluster;
    } catch (error) {
      await (cluster ?? connection).close();
      throw error;
    }
  }

  get isResumed(): boolean {
    return this.runFolder.isResumed;
  }

  /** The ids of the workers that are connected now. */
  get workers(): string[] {
    return this.dispatcher.workers.map(({ worker }) => worker);
  }

  get threads(): number {
    return this.dispatcher.workers.reduce((sum, { threads }) => sum + threads, 0) || 1;
  }

  get warnings(): string[] {
    return this.dispatcher.warnings;
  }

  /** A number that this run has not used, to name a task or a file. */
  nextNumber(): number {
    return this.numbers++;
  }

  /**
   * Runs the workers' handler called `kind` on each input, with `job` as what all inputs share. Yields each result
   * with its input's index, in order, and throws the first failure in that order.
   */
  async *map<Result>(kind: string, job: unknown, inputs: readonly unknown[]): AsyncGenerator<[Result, number]> {
    const jobNumber = this.nextNumber();
    await this.folder.put(fileNames.job(jobNumber), { kind, job });
    const workers = Math.max(1, this.workers.length);
    const wanted = Math.max(MIN_TASKS, TASKS_PER_WORKER * workers);
    // A worker's threads share a task's inputs.
    const most = Math.max(workers, Math.ceil((inputs.length * workers) / this.threads));
    const groups = inGroups(inputs, Math.max(Math.min(wanted, most), Math.ceil(inputs.length / MAX_INPUTS_PER_TASK)));
    const limit = pLimit(WRITES_AT_ONCE);
    const writes: Promise<void>[] = [];
    const tasks = groups.map(async (group) => {
      const number = this.nextNumber();
      writes.push(limit(() => this.folder.put(fileNames.inputs(number), group)));
      await writes.at(-1);
      await this.ask({ type: 'map', number, job: jobNumber });
      return number;
    });
    for (const task of tasks) task.catch(() => {});
    await Promise.allSettled(writes);
    let index = 0;
    for (const task of tasks) {
      for (const result of (await this.folder.get(fileNames.results(await task))) as Result[]) yield [result, index++];
    }
  }

  /** Leaves nothing behind, in Redis or in the shared folder. */
  async close(): Promise<void> {
    await this.dispatcher.close();
    this.connection.close();
    // What stays is removed by the next run.
    await this.runFolder.remove().catch(() => {});
  }

  /** Sends one task to `worker`, or to any, and returns the sums in its reply. */
  async ask(task: Task, worker?: string): Promise<Float64Array[]> {
    const reply: Reply = deserialize(await this.dispatcher.send(serialize(task), worker));
    if ('sums' in reply) return reply.sums;
    if (reply.failed === 'unwritten')
      throw new Error(`Worker ${reply.worker} failed, and could not write to ${this.folder.location}. See its log.`);
    throw errorFrom((await this.folder.get(fileNames.failure(task.number))) as Failure);
  }
}
