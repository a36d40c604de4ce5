import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { EntryJob, ReadEntries } from '../../../src/covariates/read-entries.js';
import { columnsRead, type Layout } from '../../../src/design/layout.js';
import { describeFamily } from '../../../src/families/registry.js';
import { strataGroupsFor } from '../../../src/ingest/by-stratum.js';
import type { GroupingJob } from '../../../src/ingest/grouping-job.js';
import { addPart, checkRows, partitionBitsFor } from '../../../src/ingest/read-runs.js';
import type { Runs } from '../../../src/ingest/run-format.js';
import type { TaskInput, TaskName, TaskResult, TaskRunner, TaskShared } from '../../../src/ingest/tasks.js';
import type { WrittenPart } from '../../../src/ingest/write-run.js';
import type { ThreadPool } from '../../../src/passes/threads/thread-pool.js';
import type { JobControl } from '../../../src/progress.js';
import type { Workspace } from '../../../src/workspace/workspace.js';
import type { Cluster } from './cluster.js';
import { upload } from './mirror.js';
import { countPieces, dataChanged, type Pieces } from './pieces.js';
import { forEachConcurrently } from './shared-folder.js';

export interface PieceEntries extends ReadEntries {
  entries: number;
  warnings: string[];
}

export interface PieceRuns {
  parts: WrittenPart[];
  warnings: string[];
}

function groupingOnWorkers(job: GroupingJob): GroupingJob {
  return { ...job, strataGroups: describeFamily(job.layout.family).riskSets ? strataGroupsFor(job) : undefined };
}

/** Has workers build a store in the shared folder. */
export class ClusterRunner implements TaskRunner {
  /** Warnings from the workers' readers. */
  readonly warnings = new Set<string>();
  readonly workspace: Workspace;
  readonly isRemote = true;

  readonly readUncounted: TaskRunner['readUncounted'];
  readonly readEntryFiles: TaskRunner['readEntryFiles'];

  /** A table that workers cannot reach has no `Pieces`, and the driver reads it into its own files. */
  constructor(
    private readonly cluster: Cluster,
    private readonly pool: ThreadPool,
    data: Pieces | undefined,
    covariates: Pieces | undefined,
  ) {
    this.workspace = pool.workspace;
    this.readUncounted = data && this.readPieces.bind(this, data);
    this.readEntryFiles = covariates && this.readEntries.bind(this, covariates);
  }

  get threads(): number {
    return this.cluster.threads;
  }

  async runTasks<Name extends TaskName>(
    name: Name,
    shared: TaskShared<Name>,
    inputs: readonly TaskInput<Name>[],
    onResult: (result: TaskResult<Name>, index: number) => void,
  ): Promise<void> {
    await this.uploadLocalFiles();
    const job = name === 'group' ? groupingOnWorkers(shared as GroupingJob) : shared;
    for await (const [result, index] of this.cluster.map<TaskResult<Name>>(name, job, inputs)) onResult(result, index);
  }

  /** Workers start their own threads. */
  startWorkers(): void {}

  yieldTurn(): Promise<void> {
    return this.pool.yieldTurn();
  }

  endReading(files: readonly string[]): Promise<void> {
    return this.cluster.folder.remove(files);
  }

  /** Moves what the driver has read itself to the shared folder. */
  private async uploadLocalFiles(): Promise<void> {
    const { files } = this.workspace;
    const local = files.folder();
    files.close();
    await forEachConcurrently(await readdir(local), async (name) => {
      await upload({ local, shared: this.cluster.folder }, name);
      await rm(join(local, name));
    });
  }

  private async *readEntries({ pieces, table }: Pieces, job: EntryJob): AsyncGenerator<[PieceEntries, number]> {
    const inputs = pieces.map((piece, number) => ({ piece, number }));
    for await (const [read, index] of this.cluster.map<PieceEntries>('entryFiles', { job, table }, inputs)) {
      for (const warning of read.warnings) this.warnings.add(warning);
      yield [read, index];
    }
  }

  /** Rows are numbered, and partitions planned, before any is written. So the pieces are read twice: first to count. */
  private async readPieces(data: Pieces, layout: Layout, total: Runs, control: JobControl): Promise<void> {
    const { pieces, table } = data;
    const { onProgress } = control;
    const counts = await countPieces(this.cluster, data, columnsRead(layout), control);
    let [rows, batches] = [0, 0];
    const inputs = pieces.map((piece, number) => {
      const firstRow = rows;
      rows += counts[number].rows;
      batches += counts[number].batches;
      return { piece, number, firstRow };
    });
    checkRows(rows, layout, this);
    if (rows === 0) return;
    const partitionBits = partitionBitsFor(rows, rows / batches, layout);
    total.partitionBits = partitionBits;
    for await (const [read, index] of this.cluster.map<PieceRuns>('runs', { layout, table, partitionBits }, inputs)) {
      for (const part of read.parts) {
        const run = { partitionBits, parts: [] };
        total.runs.push(run);
        addPart(total, run, 0, part);
      }
      if (total.rows !== inputs[index].firstRow + counts[index].rows) throw dataChanged();
      for (const warning of read.warnings) this.warnings.add(warning);
      onProgress?.({ stage: 'read', done: total.rows, total: rows });
    }
  }
}
