import type { TaskContext } from '../../ingest/tasks.js';
import type { SplitReader } from '../../table/source.js';
import type { Workspace } from '../../workspace/workspace.js';

/** A thread's workspace, with a reader of splits that is made when first needed. */
export class ThreadContext implements TaskContext {
  lastSplit: TaskContext['lastSplit'];
  covariateIds: TaskContext['covariateIds'];
  private reader: Promise<SplitReader> | undefined;

  constructor(
    readonly workspace: Workspace,
    private readonly createReader: () => Promise<SplitReader>,
  ) {}

  splitReader(): Promise<SplitReader> {
    this.reader ??= this.createReader();
    return this.reader;
  }

  /** Lets go of the reader's buffers and of every open file. */
  async release(): Promise<void> {
    const reader = this.reader;
    this.reader = undefined;
    this.lastSplit = undefined;
    this.covariateIds = undefined;
    this.workspace.files.close();
    await (await reader)?.close();
  }
}
