import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { FamilyRecipe } from '../../../src/families/family.js';
import type { StoreIndex } from '../../../src/store/manifest.js';
import type { RequestName } from './request-schemas.js';

// Through Redis go an offer, tasks and replies. Whatever could quote the data goes through the shared folder, under a
// number that the task gives: a map task's description and result, the index of the store, and the text of an error.

/** What a worker needs to know before it joins a run. */
export interface Offer {
  release: string;
  folder: string;
  /** The digest of a user's family module, which the worker must have been started with. */
  family?: string;
}

/** Some inputs of a `Cluster.map`. The task's number and the job's name the files that describe them. */
export interface MapTask {
  type: 'map';
  number: number;
  job: number;
}

/** One pass over the shards `first` … `end` − 1. */
export interface PassTask {
  type: 'pass';
  number: number;
  study: number;
  pass: RequestName;
  request: unknown;
  first: number;
  end: number;
  /** All the shards that are assigned to this worker, so that it can load them together. */
  held: number[];
}

/** What workers need to run passes. Shard k is the blocks from `starts[k]` up to `starts[k + 1]`. */
export interface SharedStudy {
  index: StoreIndex;
  starts: number[];
  recipe: FamilyRecipe;
}

export type Task = MapTask | PassTask;

/** `unwritten` means that even the failure could not be put in the shared folder. */
export type Reply = { sums: Float64Array[] } | { failed: 'written' | 'unwritten'; worker: string };

export const fileNames = {
  job: (job: number): string => `job-${job}`,
  inputs: (task: number): string => `inputs-${task}`,
  results: (task: number): string => `results-${task}`,
  failure: (task: number): string => `failure-${task}`,
  scores: (piece: number): string => `scores-${piece}`,
  manifest: (identity: string): string => `manifest-${identity}`,
  study: (study: number): string => `study-${study}`,
  output: (task: number, shard: number): string => `output-${task}-${shard}`,
};

export const digestOfFile = (path: string): string => createHash('sha256').update(readFileSync(path)).digest('hex');

/** Two builds of one version may differ in their kernels, and then in their sums. */
export function thisRelease(): string {
  const require = createRequire(import.meta.url);
  return `${require('clogitnet/package.json').version}+${digestOfFile(require.resolve('#kernels')).slice(0, 8)}`;
}
