import type { JoinedEntries } from '../covariates/entry-columns.js';
import type { Layout } from '../design/layout.js';
import { ENTRY_BYTES } from '../kernels/column-kinds.js';
import type { Run } from './run-format.js';

/** What every partition needs to turn its share of the runs (see run-format.ts) into blocks. */
export interface GroupingJob {
  layout: Layout;
  runs: Run[];
  partitionBits: number;
  blockRows: number;
  columns: number;
  /** For each text column, the code of each level by its tag (the number that stood for its text while reading). */
  codes: Map<string, { tags: Map<number, number>; levels: number }>;
  covariates?: JoinedEntries;
  /** For Cox in a cluster: how many groups of strata to keep in separate blocks. */
  strataGroups?: number;
  inMemory: boolean;
  /** Bytes of shared memory that the blocks must leave free. */
  keepFree: number;
}

const MAX_DIRECTORY_BYTES = 12_000_000;

/** The most blocks that a partition may have, since each needs a directory of all the columns. */
export const maxBlocksFor = (columns: number): number => Math.ceil(MAX_DIRECTORY_BYTES / (columns * ENTRY_BYTES));
