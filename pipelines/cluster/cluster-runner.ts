import type { Layout } from '../../src/design/layout.js';
import { InputError } from '../../src/errors.js';
import type { Crew } from '../../src/passes/threads/crew.js';
import type { JobControl } from '../../src/progress.js';
import type { GroupingJob } from '../../src/store/build/build-partition.js';
import { strataGroupsFor } from '../../src/store/build/by-stratum.js';
import { addPart, checkRows, partitionBitsFor, type Runs } from '../../src/store/build/read-runs.js';
import type { TaskInput, TaskName, TaskResult, TaskRunner, TaskShared } from '../../src/store/build/tasks.js';
import type { WrittenPart } from '../../src/store/build/write-run.js';
import type { Workspace } from '../../src/store/workspace.js';
import type { Cluster } from './cluster.js';
import type { Pieces } from './pieces.js';

export interface PieceCount {
  rows: number;
  batches: number;
}

export interface PieceRuns {
  parts: WrittenPart[];
  warnings: string[];
}

function groupingOnWorkers(job: GroupingJob): GroupingJob {
  return { ...job, strataGroups: job.layout.family.name === 'cox' ? strataGroupsFor(job) : undefined };
}

/** Has workers build a store in the shared folder. */
export class ClusterRunner implements TaskRunner {
  /** What the workers' readers had to say. */
  readonly warnings = new Set<string>();
  readonly workspace: Workspace;
  readonly isRemote = true;

  constructor(
    private readonly cluster: Cluster,
    private readonly crew: Crew,
    private readonly data: Pieces,
  ) {
    this.workspace = crew.workspace;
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
    const job = name === 'group' ? groupingOnWorkers(shared as GroupingJob) : shared;
    for await (const [result, index] of this.cluster.errand<TaskResult<Name>>(name, job, inputs))
      onResult(result, index);
  }

  /** Rows are numbered, and partitions planned, before any is written. So the pieces are read twice: first to count. */
  async readUncounted(layout: Layout, total: Runs, { onProgress }: JobControl): Promise<void> {
    const { pieces, table } = this.data;
    const uncounted = pieces.map((piece) => ({ piece }));
    const counts: PieceCount[] = [];
    for await (const [count, index] of this.cluster.errand<PieceCount>('count', { layout, table }, uncounted)) {
      counts.push(count);
      onProgress?.({ stage: 'count', done: index + 1, total: pieces.length });
    }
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
    for await (const [read, index] of this.cluster.errand<PieceRuns>(
      'runs',
      { layout, table, partitionBits },
      inputs,
    )) {
      for (const part of read.parts) {
        const run = { partitionBits, parts: [] };
        total.runs.push(run);
        addPart(total, run, 0, part);
      }
      if (total.rows !== inputs[index].firstRow + counts[index].rows)
        throw new InputError('The data changed while they were being read. Run again once they are complete.');
      for (const warning of read.warnings) this.warnings.add(warning);
      onProgress?.({ stage: 'read', done: total.rows, total: rows });
    }
  }

  /** Workers judge that for themselves. */
  expectMuchWork(): void {}

  breathe(): Promise<void> {
    return this.crew.breathe();
  }

  endReading(files: readonly string[]): Promise<void> {
    return this.cluster.folder.remove(files);
  }
}
