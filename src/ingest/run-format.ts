import type { Findings } from '../design/batch-values.js';
import { PANEL_BYTES, type Place } from '../store/panel.js';

// Reading turns each batch into a run: its rows sorted by partition, which is the top bits of the key's hash.
// A run is some streams of columns. A stream is a list of panels, each an index of 32-bit offsets and then one segment
// for each partition. A segment has a piece for each of the panel's columns: kind (4 bytes), count (4), content.
// Sparse pieces have 32-bit rows, which count from the start of the segment's rows and are in no order.

export const PIECE_HEADER_BYTES = 8;

export interface Stream {
  file: string;
  panels: Place[];
}

/** One task's share of a run: some consecutive input columns. */
export interface RunPart {
  /** The first part has the hashes, keys, row numbers and role columns. */
  roles?: Stream;
  features: Stream;
  /** One sparse column of ones: the rows with a missing value in this part. */
  missing: Stream;
}

export interface Run {
  partitionBits: number;
  parts: RunPart[];
}

const MIN_PANEL_BYTES = 256_000;
const PANEL_COLUMNS = 512;

/**
 * A partition's task holds a segment of every run, so larger panels call for more partitions. Those would cut the columns
 * of short batches into pieces of a value or two.
 */
export const runPanelBytes = (batchRows: number): number =>
  Math.min(PANEL_BYTES, Math.max(MIN_PANEL_BYTES, 8 * PANEL_COLUMNS * batchRows));

export const indexBytes = (partitions: number): number => 8 * ((partitions >> 1) + 1);

/** The role columns of a run, in order, after the hashes and keys. */
export const STORED_ROLES = [
  'outcome',
  'weights',
  'offset',
  'time',
  'start',
  'fold',
  'cluster',
  'clusterRest',
] as const;

/** The files that some runs have spilled to. */
export function filesOf(runs: readonly Run[]): string[] {
  const streams = runs.flatMap((run) =>
    run.parts.flatMap((part) => [part.roles ?? [], part.features, part.missing].flat()),
  );
  return [...new Set(streams.filter(({ panels }) => panels.some((place) => !place.address)).map(({ file }) => file))];
}

/** All that reading a source has produced. */
export interface Runs {
  runs: Run[];
  partitionBits: number;
  rows: number;
  bytes: number;
  cells: { dense: number; sparse: number };
  findings: Findings;
}
