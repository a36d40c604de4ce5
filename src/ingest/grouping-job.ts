import type { JoinedEntries } from '../covariates/entry-columns.js';
import type { Layout } from '../design/layout.js';
import type { Run } from './run-format.js';

/** What every partition's task needs. */
export interface GroupingJob {
  layout: Layout;
  runs: Run[];
  partitionBits: number;
  blockRows: number;
  columns: number;
  /** For each text column, from a level's tag to its code. */
  codes: Map<string, { tags: Map<number, number>; levels: number }>;
  covariates?: JoinedEntries;
  /** For Cox in a cluster: how many groups of strata to keep in separate blocks. */
  strataGroups?: number;
  inMemory: boolean;
  /** Bytes of the arena that the blocks must leave. */
  keepFree: number;
}
