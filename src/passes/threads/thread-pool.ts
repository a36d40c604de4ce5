import { rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { TaskInput, TaskName, TaskResult, TaskRunner, TaskShared } from '../../ingest/tasks.js';
import { Heap } from '../../kernels/allocators.js';
import { returnArena, takeArena } from '../../kernels/arena.js';
import type { SplitReader } from '../../table/source.js';
import type { MemoryPlan } from '../../workspace/memory-plan.js';
import { Workspace } from '../../workspace/workspace.js';
import { Control, MAX_LANES } from './lanes.js';
import { errorFrom, type FromThread, runTask, type TaskList, type ThreadStart, type ToThread } from './messages.js';
import { ThreadContext } from './task-context.js';

const YIELD_MILLISECONDS = 40;

export interface ThreadPoolOptions {
  plan: MemoryPlan;
  /** Gives the folder of the store's files, making it if need be. */
  folder: () => string;
  createReader: () => Promise<SplitReader>;
  signal?: AbortSignal;
}

/** The main thread and its workers, which share one WebAssembly memory. Workers start only once there is enough for them to do. */
export class ThreadPool implements TaskRunner {
  readonly threads: number;
  readonly workspace: Workspace;
  readonly heap: Heap;
  /** The shared words through which threads coordinate, indexed by `Control`. */
  readonly control: Int32Array;
  /** Shared memory for the JSON that describes the running pass. */
  readonly description: Uint8Array;
  readonly workers: Worker[] = [];
  private readonly context: ThreadContext;
  private lastYield = performance.now();
  private failure: Error | undefined;
  private closed = false;
  private onTask: (index: number, result: unknown, error?: unknown) => void = () => {};
  private wake: () => void = () => {};

  constructor(private readonly options: ThreadPoolOptions) {
    const { plan } = options;
    const arena = takeArena(plan.data.end);
    this.threads = plan.threads;
    this.workspace = new Workspace(arena, plan, 0, options.folder);
    this.workspace.space.clearLow();
    this.workspace.space.clearHigh();
    this.heap = new Heap(arena, plan.solver);
    this.control = arena.intsAt(plan.control.start, Control.finished + MAX_LANES).fill(0);
    this.description = arena.bytes.subarray(plan.control.start + this.control.byteLength, plan.control.end);
    this.context = new ThreadContext(this.workspace, options.createReader);
  }

  startWorkers(): void {
    const { memory, module } = this.workspace.arena;
    while (this.workers.length + 1 < this.threads) {
      const workerData: ThreadStart = {
        memory,
        module,
        plan: this.options.plan,
        thread: this.workers.length + 1,
        folder: this.options.folder(),
      };
      // A small young generation keeps a thread's garbage within its share of the budget.
      const worker = new Worker(createRequire(import.meta.url).resolve('#thread'), {
        workerData,
        execArgv: [],
        resourceLimits: { maxYoungGenerationSizeMb: 6 },
      });
      worker.on('message', (message: FromThread) => {
        if (message.type === 'failed') this.fail(errorFrom(message.failure));
        else this.onTask(message.index, message.result, message.failure && errorFrom(message.failure));
      });
      worker.on('error', (cause: Error) => this.fail(new Error(`A worker thread died: ${cause.message}`, { cause })));
      worker.on('exit', (status) => this.fail(new Error(`A worker thread ended early, with status ${status}.`)));
      this.workers.push(worker);
    }
  }

  /** Sends every worker a message. Raising the epoch makes those that wait for passes return to read it. */
  broadcast(message: ToThread): void {
    Atomics.add(this.control, Control.epoch, 1);
    Atomics.notify(this.control, Control.open);
    for (const worker of this.workers) worker.postMessage(message);
  }

  /** Whether `yieldTurn` would do anything; a pass asks, to save the cost of waiting on a promise. */
  get shouldYield(): boolean {
    return performance.now() - this.lastYield > YIELD_MILLISECONDS || this.options.signal?.aborted === true;
  }

  /** Lets the event loop run now and then. Throws if the job was cancelled or a thread has failed. */
  async yieldTurn(): Promise<void> {
    if (this.shouldYield) {
      await setImmediate();
      this.lastYield = performance.now();
    }
    this.options.signal?.throwIfAborted();
    if (this.failure) throw this.failure;
  }

  async runTasks<Name extends TaskName>(
    name: Name,
    shared: TaskShared<Name>,
    inputs: readonly TaskInput<Name>[],
    onResult: (result: TaskResult<Name>, index: number) => void,
  ): Promise<void> {
    const list: TaskList = { name, shared, inputs, next: new Int32Array(new SharedArrayBuffer(4)) };
    const errors = new Map<number, unknown>();
    let claimed = inputs.length;
    let finished = 0;
    this.onTask = (index, result, error) => {
      finished++;
      try {
        if (error) throw error;
        onResult(result as TaskResult<Name>, index);
      } catch (failure) {
        errors.set(index, failure);
        claimed = Math.min(claimed, Atomics.exchange(list.next, 0, inputs.length));
      }
      this.wake();
    };
    if (inputs.length > 1) this.broadcast({ type: 'tasks', ...list });
    for (let index = Atomics.add(list.next, 0, 1); index < inputs.length; index = Atomics.add(list.next, 0, 1)) {
      await runTask(this.context, list, index).then(
        (result) => this.onTask(index, result),
        (error) => this.onTask(index, undefined, error),
      );
      await this.yieldTurn();
    }
    while (finished < claimed) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, YIELD_MILLISECONDS);
        this.wake = () => resolve(clearTimeout(timer));
      });
      await this.yieldTurn();
    }
    if (errors.size > 0) throw errors.get(Math.min(...errors.keys()));
  }

  async endReading(files: readonly string[]): Promise<void> {
    this.broadcast({ type: 'end-reading' });
    await this.context.release();
    for (const file of files) await rm(join(this.options.folder(), file), { force: true });
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all(this.workers.map((worker) => worker.terminate()));
    await this.context.release();
    returnArena(this.workspace.arena);
  }

  private fail(error: Error): void {
    if (!this.closed) this.failure ??= error;
    this.wake();
  }
}
