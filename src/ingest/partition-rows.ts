import { partitionOf } from '../covariates/shuffle.js';
import { type Layout, MAX_SET_ROWS } from '../design/layout.js';
import { InputError } from '../errors.js';
import { ROW_BITS } from '../kernels/column-kinds.js';
import type { ByteAllocator } from '../workspace/task-scratch.js';
import { taskScratch } from '../workspace/task-scratch.js';
import type { Workspace } from '../workspace/workspace.js';
import { PieceReader } from './piece-reader.js';
import type { RecycledSpace } from './recycled-space.js';
import { type Run, STORED_ROLES, type Stream } from './run-format.js';

/** Far above the size that partitions are planned for, so only an outsize set reaches it. */
const MAX_PARTITION_ROWS = 2 ** ROW_BITS;

type StoredRole = (typeof STORED_ROLES)[number] | 'row';

/** The two words of the ids that covariates are joined on. */
export interface RowIds {
  low: Float64Array;
  high: Float64Array;
}

/** The role columns of the rows that the runs hold for one partition, in input order. */
export interface PartitionRows {
  count: number;
  /** Where each run's rows start. */
  firsts: number[];
  hashes: Float64Array;
  /** MISSING for a row with a missing value; FOREIGN for a row of another partition, found in a run that has fewer. */
  unusable: Uint8Array;
  keys?: { bytes: Buffer; ends: Float64Array };
  roles: Map<StoredRole, Float64Array>;
  ids?: RowIds;
}

export const MISSING = 1;
export const FOREIGN = 2;

export function openStreams(
  workspace: Workspace,
  run: Run,
  streams: Stream[],
  partition: number,
  bits: number,
  allocate: ByteAllocator,
  recycled?: RecycledSpace,
): PieceReader {
  // Several partitions read each segment of a run that has fewer.
  const shift = bits - run.partitionBits;
  return new PieceReader(workspace, streams, partition >> shift, allocate, shift === 0 ? recycled : undefined);
}

function cumulate(values: Float64Array): void {
  for (let k = 1; k < values.length; k++) values[k] += values[k - 1];
}

function markForeign({ hashes, unusable }: PartitionRows, partition: number, bits: number): void {
  for (let row = 0; row < hashes.length; row++)
    if (partitionOf(hashes[row], bits) !== partition) unusable[row] = FOREIGN;
}

export function readPartitionRows(
  workspace: Workspace,
  layout: Layout,
  runs: readonly Run[],
  partition: number,
  bits: number,
  allocate: ByteAllocator,
): PartitionRows {
  const readers = runs.map((run) => {
    const streams = [run.parts[0].roles as Stream, ...run.parts.map((part) => part.missing)];
    return openStreams(workspace, run, streams, partition, bits, allocate);
  });
  let count = 0;
  const firsts = readers.map((reader) => {
    reader.advance();
    count += reader.count;
    return count - reader.count;
  });
  if (count > MAX_PARTITION_ROWS) {
    throw new InputError(
      `A set has more than ${MAX_SET_ROWS} rows, which is the limit. Check that --set names the right columns.`,
    );
  }
  const scratch = taskScratch(workspace, allocate);
  const zeros = (length: number): Float64Array => scratch.doubles(length).fill(0);
  const current = (into: Float64Array = zeros(count)): Float64Array => {
    for (let run = 0; run < readers.length; run++) readers[run].copy(firsts[run], into);
    return into;
  };
  const advance = (): void => {
    for (const reader of readers) reader.advance();
  };
  const next = (into?: Float64Array): Float64Array => {
    advance();
    return current(into);
  };

  const rows: PartitionRows = { count, firsts, hashes: current(), unusable: new Uint8Array(count), roles: new Map() };
  if (layout.roles.set.length > 0) {
    const ends = zeros(count + 1);
    next(ends.subarray(1));
    cumulate(ends);
    advance();
    rows.keys = { ends, bytes: Buffer.concat(readers.map((reader) => reader.bytes())) };
  }
  if (layout.rowNumbers) rows.roles.set('row', next());
  for (const role of STORED_ROLES)
    if (layout.roles[role === 'clusterRest' ? 'cluster' : role] !== undefined) rows.roles.set(role, next());
  if (layout.covariates) rows.ids = { low: next(), high: next() };

  readers.forEach((reader, run) => {
    for (const _ of runs[run].parts) {
      reader.advance();
      reader.copy(firsts[run], rows.unusable);
    }
  });
  if (runs.some((run) => run.partitionBits < bits)) markForeign(rows, partition, bits);
  return rows;
}
