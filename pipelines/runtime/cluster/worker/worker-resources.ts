import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { ThreadPool } from '../../../../src/passes/threads/thread-pool.js';
import { ScratchFolder } from '../../../../src/system/scratch-folder.js';
import type { MemoryPlan } from '../../../../src/workspace/memory-plan.js';
import { loadSplitReader } from '../../sources/split-reader.js';

/** A run or a task that keeps files in the threads' working folder. */
export interface FolderOwner {
  /** Names the folder that keeps its files while another owner is active. Without a name, they are removed. */
  name?: string;
  /** Called when another owner takes over. It must free whatever it has in the threads' memory. */
  onDeactivate?(): void;
}

/**
 * A worker's threads and memory, which serve one task at a time, of whichever run. The threads' working
 * folder is fixed, so each owner's files are renamed into it when its turn comes.
 */
export class WorkerResources {
  private readonly scratch: ScratchFolder;
  private readonly serially = pLimit(1);
  private running: { pool: ThreadPool; stop: AbortController } | undefined;
  private owner: FolderOwner | undefined;

  constructor(
    readonly plan: MemoryPlan,
    cacheDir: string | undefined,
  ) {
    this.scratch = new ScratchFolder(cacheDir);
  }

  get folder(): string {
    return join(this.scratch.path, 'active');
  }

  use<Result>(owner: FolderOwner, signal: AbortSignal, work: (pool: ThreadPool) => Promise<Result>): Promise<Result> {
    return this.serially(async () => {
      signal.throwIfAborted();
      const { pool, stop } = this.running ?? this.startThreads();
      const cancel = (): void => stop.abort(signal.reason);
      signal.addEventListener('abort', cancel);
      try {
        await this.activate(owner);
        const result = await work(pool);
        signal.throwIfAborted();
        if (owner.name === undefined) await this.deactivate();
        return result;
      } catch (error) {
        // Other threads may still be working on the task, so stop them.
        await this.stopThreads();
        throw error;
      } finally {
        signal.removeEventListener('abort', cancel);
      }
    });
  }

  /** Removes an owner's files. */
  removeFiles(owner: FolderOwner & { name: string }): Promise<void> {
    return this.serially(async () => {
      if (this.owner === owner) await this.deactivate();
      rmSync(join(this.scratch.path, owner.name), { recursive: true, force: true });
    });
  }

  /** Gives back the threads and the memory until the next task. */
  release(): Promise<void> {
    return this.serially(() => this.stopThreads());
  }

  async close(): Promise<void> {
    await this.release();
    this.scratch.remove();
  }

  private startThreads(): { pool: ThreadPool; stop: AbortController } {
    const stop = new AbortController();
    const pool = new ThreadPool({
      plan: this.plan,
      folder: () => this.folder,
      createReader: loadSplitReader,
      signal: stop.signal,
    });
    pool.startWorkers();
    this.running = { pool, stop };
    return this.running;
  }

  private async stopThreads(): Promise<void> {
    const pool = this.running?.pool;
    this.running = undefined;
    await pool?.close();
    await this.deactivate();
  }

  private async activate(owner: FolderOwner): Promise<void> {
    if (this.owner === owner) return;
    await this.deactivate();
    const waiting = owner.name && join(this.scratch.path, owner.name);
    if (waiting && existsSync(waiting)) renameSync(waiting, this.folder);
    else mkdirSync(this.folder);
    this.owner = owner;
  }

  private async deactivate(): Promise<void> {
    const { owner } = this;
    if (!owner) return;
    this.owner = undefined;
    owner.onDeactivate?.();
    await this.running?.pool.endReading([]);
    if (owner.name === undefined) rmSync(this.folder, { recursive: true, force: true });
    else renameSync(this.folder, join(this.scratch.path, owner.name));
  }
}
