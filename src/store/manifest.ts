import type { Layout } from '../design/layout.js';
import { BYTES, DOUBLES, FLOATS, ONES, SPARSE } from '../kernels/column-kinds.js';
import type { TermCoding } from '../model/coding.js';
import type { DataCounts } from '../model/fitted.js';
import type { Place } from './panel.js';

/** The columns that start every block's directory. Those that a layout has no use for are empty. */
export const Slot = {
  outcome: 0,
  weights: 1,
  offset: 2,
  time: 3,
  start: 4,
  fold: 5,
  /** The two halves of the cluster's tag. */
  cluster: 6,
  clusterRest: 7,
  /** The row's number in the input, from 1. */
  row: 8,
  /** 32-bit integers: where each set starts, and the number of rows. */
  setStarts: 9,
  /** 32-bit integers: each set's cases, which are its first rows. */
  setCases: 10,
  /** 32-bit integers, one a unit: (its rank among its partition's units of its kind) × UNIT_KINDS + its kind. */
  ranks: 11,
  /** 32-bit integers: where each unit's key starts in `keys`, and their end. */
  keyStarts: 12,
  keys: 13,
} as const;

export const FIRST_FEATURE = 14;

/** A unit is a matched set, or a row where there are none. Folds are balanced on its kind: cases, event or class. */
export const UNIT_KINDS = 32;

/** The bytes that a column of `count` values takes in a block, padding included. */
export function storedBytes(kind: number, count: number): number {
  const width = kind === DOUBLES ? 8 : kind === FLOATS ? 4 : kind === ONES ? 2 : kind === SPARSE ? 10 : 1;
  const length = kind === DOUBLES || kind === FLOATS || kind === BYTES ? (count + 3) & ~3 : count;
  return (width * length + 15) & ~15;
}

/** Some whole units, stored by column. */
export interface Block {
  partition: number;
  rows: number;
  units: number;
  /** The table of the block's columns: each one's storage kind, length and position. */
  directory: Place;
  /** Every column is in the arena. */
  resident: boolean;
  /** For Cox in a cluster: no stratum has rows in blocks of two groups. */
  strataGroup?: number;
}

export const partitionFile = (partition: number): string => `partition-${partition}`;

/** Where an input column lies: in one stored column, or for text in one for each level. */
export interface StoredInput {
  name: string;
  column: number;
  levels?: string[];
  /** Among `levels`: the one that --reference names, and the one of missing values. */
  reference?: number;
  missingLevel?: number;
}

/** All that the passes need to know of a store. Units are in the order of their keys' hashes, whatever the input's. */
export interface StoreIndex {
  layout: Layout;
  columns: number;
  blocks: Block[];
  bytes: number;
  /** Units of each kind in each partition: [partition × UNIT_KINDS + kind]. */
  kindCounts: Int32Array;
}

export interface Manifest extends StoreIndex {
  inputs: StoredInput[];
  /** Long sparse covariates follow the inputs, from `column` on, in the order of `NamedIds`. */
  covariates?: { column: number; ids: readonly string[]; textIds: boolean; labels?: (string | undefined)[] };
  /** The columns of terms come last, each term's from its `column` on. */
  terms?: { coding: TermCoding; column: number }[];
  /** The first stored columns of the inputs and covariates that are no features themselves, but only parts of terms. */
  hidden?: Set<number>;
  /** By stored column: what stands in for a missing number. */
  means?: Map<number, number>;
  /** How many values of the rows used were filled in, for each column or covariate that had some missing. */
  imputed?: Map<string, number>;
  /** Each stored column's least and greatest value among the rows used. */
  ranges: Float64Array;
  /** The levels of the fold column and of a multinomial outcome, and which of them the rows used have. */
  labels: { fold?: LabelSet; outcome?: LabelSet };
  /** Key columns with a value that is no 64-bit integer. */
  textKeys: string[];
  /** Some weight is not a whole number. */
  fractionalWeights: boolean;
  counts: DataCounts;
  warnings: string[];
}

export interface LabelSet {
  names: string[];
  used: number[];
}

/** `ranges` before any row has been seen. */
export const emptyRanges = (columns: number): Float64Array =>
  Float64Array.from({ length: 2 * columns }, (_, k) => (k % 2 ? -Infinity : Infinity));
