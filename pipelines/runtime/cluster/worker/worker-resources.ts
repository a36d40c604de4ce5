import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { ThreadPool } from '../../../../src/passes/threads/thread-pool.js';
import { ScratchFolder } from '../../../../src/system/scratch-folder.js';
import type { MemoryPlan } from '../../../../src/workspace/memory-plan.js';
import { loadSplitReader } from '../../sources/split-reader.js';

/** Whose files are on the bench. */
export interface FolderOwner {
  /** Names the folder in which its files wait while another has the bench. Without one, they are removed. */
  name?: string;
  /** It must let go of whatever it has in the arena. */
  onLeave?(): void;
}

/**
 * A worker's threads and memory, which serve one task at a time, of whichever run. Threads know one folder, so runs
 * take turns at having their files in it.
 */
export class WorkerResources {
  private readonly scratch: ScratchFolder;
  private readonly turns = pLimit(1);
  private pool: { pool: ThreadPool; stop: AbortController } | undefined;
  private owner: FolderOwner | undefined;

  constructor(
    readonly plan: MemoryPlan,
    cacheDir: string | undefined,
  ) {
    this.scratch = new ScratchFolder(cacheDir);
  }

  get folder(): string {
    return join(this.scratch.path, 'bench');
  }

  use<Result>(owner: FolderOwner, signal: AbortSignal, work: (pool: ThreadPool) => Promise<Result>): Promise<Result> {
    return this.turns(async () => {
      signal.throwIfAborted();
      const { pool, stop } = this.pool ?? this.hire();
      const cancel = (): void => stop.abort(signal.reason);
      signal.addEventListener('abort', cancel);
      try {
        await this.seat(owner);
        const result = await work(pool);
        signal.throwIfAborted();
        if (owner.name === undefined) await this.vacate();
        return result;
      } catch (error) {
        // Threads may still be at the task, so they go too.
        await this.dismiss();
        throw error;
      } finally {
        signal.removeEventListener('abort', cancel);
      }
    });
  }

  /** Removes an owner's files. */
  forget(owner: FolderOwner & { name: string }): Promise<void> {
    return this.turns(async () => {
      if (this.owner === owner) await this.vacate();
      rmSync(join(this.scratch.path, owner.name), { recursive: true, force: true });
    });
  }

  /** Gives back the threads and the memory until the next task. */
  rest(): Promise<void> {
    return this.turns(() => this.dismiss());
  }

  async close(): Promise<void> {
    await this.rest();
    this.scratch.remove();
  }

  private hire(): { pool: ThreadPool; stop: AbortController } {
    const stop = new AbortController();
    const pool = new ThreadPool({
      plan: this.plan,
      folder: () => this.folder,
      createReader: loadSplitReader,
      signal: stop.signal,
    });
    pool.expectMuchWork();
    this.pool = { pool, stop };
    return this.pool;
  }

  private async dismiss(): Promise<void> {
    const pool = this.pool?.pool;
    this.pool = undefined;
    await pool?.close();
    await this.vacate();
  }

  private async seat(owner: FolderOwner): Promise<void> {
    if (this.owner === owner) return;
    await this.vacate();
    const waiting = owner.name && join(this.scratch.path, owner.name);
    if (waiting && existsSync(waiting)) renameSync(waiting, this.folder);
    else mkdirSync(this.folder);
    this.owner = owner;
  }

  private async vacate(): Promise<void> {
    const { owner } = this;
    if (!owner) return;
    this.owner = undefined;
    owner.onLeave?.();
    await this.pool?.pool.endReading([]);
    if (owner.name === undefined) rmSync(this.folder, { recursive: true, force: true });
    else renameSync(this.folder, join(this.scratch.path, owner.name));
  }
}
