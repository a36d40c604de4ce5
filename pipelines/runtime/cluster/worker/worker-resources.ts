import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { Crew } from '../../../../src/passes/threads/thread-pool.js';
import { ScratchFolder } from '../../../../src/system/scratch-folder.js';
import type { MemoryPlan } from '../../../../src/workspace/memory-plan.js';
import { loadSplitReader } from '../../sources/split-reader.js';

/** Whose files are on the bench. */
export interface Occupant {
  /** Names the folder in which its files wait while another has the bench. Without one, they are removed. */
  name?: string;
  /** It must let go of whatever it has in the arena. */
  onLeave?(): void;
}

/**
 * A worker's threads and memory, which serve one task at a time, of whichever run. Threads know one folder, so runs
 * take turns at having their files in it.
 */
export class Workbench {
  private readonly scratch: ScratchFolder;
  private readonly turns = pLimit(1);
  private crew: { crew: Crew; stop: AbortController } | undefined;
  private occupant: Occupant | undefined;

  constructor(
    readonly plan: MemoryPlan,
    cacheDir: string | undefined,
  ) {
    this.scratch = new ScratchFolder(cacheDir);
  }

  get folder(): string {
    return join(this.scratch.path, 'bench');
  }

  use<Result>(occupant: Occupant, signal: AbortSignal, work: (crew: Crew) => Promise<Result>): Promise<Result> {
    return this.turns(async () => {
      signal.throwIfAborted();
      const { crew, stop } = this.crew ?? this.hire();
      const cancel = (): void => stop.abort(signal.reason);
      signal.addEventListener('abort', cancel);
      try {
        await this.seat(occupant);
        const result = await work(crew);
        signal.throwIfAborted();
        if (occupant.name === undefined) await this.vacate();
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

  /** Removes an occupant's files. */
  forget(occupant: Occupant & { name: string }): Promise<void> {
    return this.turns(async () => {
      if (this.occupant === occupant) await this.vacate();
      rmSync(join(this.scratch.path, occupant.name), { recursive: true, force: true });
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

  private hire(): { crew: Crew; stop: AbortController } {
    const stop = new AbortController();
    const crew = new Crew({
      plan: this.plan,
      folder: () => this.folder,
      createReader: loadSplitReader,
      signal: stop.signal,
    });
    crew.expectMuchWork();
    this.crew = { crew, stop };
    return this.crew;
  }

  private async dismiss(): Promise<void> {
    const crew = this.crew?.crew;
    this.crew = undefined;
    await crew?.close();
    await this.vacate();
  }

  private async seat(occupant: Occupant): Promise<void> {
    if (this.occupant === occupant) return;
    await this.vacate();
    const waiting = occupant.name && join(this.scratch.path, occupant.name);
    if (waiting && existsSync(waiting)) renameSync(waiting, this.folder);
    else mkdirSync(this.folder);
    this.occupant = occupant;
  }

  private async vacate(): Promise<void> {
    const { occupant } = this;
    if (!occupant) return;
    this.occupant = undefined;
    occupant.onLeave?.();
    await this.crew?.crew.endReading([]);
    if (occupant.name === undefined) rmSync(this.folder, { recursive: true, force: true });
    else renameSync(this.folder, join(this.scratch.path, occupant.name));
  }
}
