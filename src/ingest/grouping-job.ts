import type { JoinedEntries } from '../covariates/entry-columns.js';
import type { Layout } from '../design/layout.js';
import { ENTRY_BYTES } from '../kernels/column-kinds.js';
import type { TermCoding } from '../model/coding.js';
import type { Run } from './run-format.js';

/** The stored column that a part of a term is made of: for text its first, and −1 for a covariate that the data lack. */
export interface PartSource {
  column: number;
  /** For text: each stored level's name, and its index among the part's levels or −1. */
  names?: string[];
  levels?: Int32Array;
}

/** What is made of the input columns on their way to the blocks. */
export interface Derivation {
  /** By stored column: what stands in for a missing number. */
  means: Map<number, number>;
  /** The stored columns that mark missing text. */
  missingLevels: Set<number>;
  /** Their columns follow those of the inputs and covariates. */
  terms: { coding: TermCoding; sources: PartSource[] }[];
}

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
  /** 1 for each covariate whose missing values are filled in. */
  imputedCovariates?: Uint8Array;
  derivation?: Derivation;
  /** For Cox in a cluster: how many groups of strata to keep in separate blocks. */
  strataGroups?: number;
  inMemory: boolean;
  /** Bytes of shared memory that the blocks must leave free. */
  keepFree: number;
}

const MAX_DIRECTORY_BYTES = 12_000_000;

/** The most blocks that a partition may have, since each needs a directory of all the columns. */
export const maxBlocksFor = (columns: number): number => Math.ceil(MAX_DIRECTORY_BYTES / (columns * ENTRY_BYTES));
