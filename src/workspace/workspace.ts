import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { SharedSpace, Stack } from '../kernels/allocators.js';
import type { Arena } from '../kernels/arena.js';
import type { MemoryPlan } from './memory-plan.js';

const MAX_OPEN_FILES = 32;

/** The store's files, by name. Only their owner can read them. */
export class StoreFiles {
  private readonly open = new Map<string, number>();

  constructor(readonly folder: () => string) {}

  read(name: string, into: Uint8Array, position: number): void {
    const descriptor = this.descriptor(name);
    for (let done = 0; done < into.length; ) {
      const count = readSync(descriptor, into, done, into.length - done, position + done);
      if (count === 0) throw new Error(`The working file ${join(this.folder(), name)} has been cut short.`);
      done += count;
    }
  }

  /** Makes the file anew. */
  create(name: string): void {
    this.remember(name, openSync(join(this.folder(), name), 'w+', 0o600));
  }

  write(name: string, bytes: Uint8Array, position: number): void {
    const descriptor = this.descriptor(name);
    try {
      for (let done = 0; done < bytes.length; ) {
        done += writeSync(descriptor, bytes, done, bytes.length - done, position + done);
      }
    } catch (cause) {
      const reason = (cause as Error).message;
      throw new Error(
        `Cannot write working files in ${this.folder()} (${reason}). Free some space, or choose another place with --cache-dir.`,
        { cause },
      );
    }
  }

  close(): void {
    for (const descriptor of this.open.values()) closeSync(descriptor);
    this.open.clear();
  }

  private descriptor(name: string): number {
    return this.open.get(name) ?? this.remember(name, openSync(join(this.folder(), name), 'r+'));
  }

  private remember(name: string, descriptor: number): number {
    if (this.open.size >= MAX_OPEN_FILES || this.open.has(name)) this.close();
    this.open.set(name, descriptor);
    return descriptor;
  }
}

/** One thread's memory and files: its own stack, and the space for data that all threads share. */
export class Workspace {
  readonly stack: Stack;
  readonly space: SharedSpace;
  readonly files: StoreFiles;

  constructor(
    readonly arena: Arena,
    readonly plan: MemoryPlan,
    readonly thread: number,
    folder: () => string,
  ) {
    this.stack = new Stack(arena, plan.stacks[thread]);
    this.space = new SharedSpace(arena, plan.data);
    this.files = new StoreFiles(folder);
  }
}
