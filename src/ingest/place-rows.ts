import { addPlace } from '../covariates/row-index.js';
import { type Chunk, ShuffleWriter } from '../covariates/shuffle.js';
import type { Layout } from '../design/layout.js';
import { resetScratch, stackAllocator } from '../workspace/task-scratch.js';
import type { Workspace } from '../workspace/workspace.js';
import { FOREIGN, type RowIds, readPartitionRows } from './partition-rows.js';
import type { Run } from './run-format.js';

export interface PlacingJob {
  layout: Layout;
  runs: Run[];
  partitionBits: number;
  bucketBits: number;
}

/** Tells the join which row ids one partition has, and where. */
export function placeRows(workspace: Workspace, job: PlacingJob, partition: number): Chunk[] {
  const writer = new ShuffleWriter(resetScratch(workspace), `places-${partition}`, 2 ** job.bucketBits, 4);
  const allocate = stackAllocator(workspace);
  const rows = readPartitionRows(workspace, job.layout, job.runs, partition, job.partitionBits, allocate);
  const { low, high } = rows.ids as RowIds;
  for (let row = 0; row < rows.count; row++) {
    if (rows.unusable[row] !== FOREIGN && !Number.isNaN(high[row]))
      addPlace(writer, job.bucketBits, low[row], high[row], partition, row);
  }
  return writer.finish();
}
