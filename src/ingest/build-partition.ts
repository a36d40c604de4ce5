import { EntryColumns, type JoinedEntries } from '../covariates/entry-columns.js';
import { idText } from '../covariates/id-table.js';
import { type Layout, MAX_SET_ROWS } from '../design/layout.js';
import type { DataCounts } from '../model/fitted.js';
import { type Block, UNIT_KINDS } from '../store/manifest.js';
import { type ByteAllocator, stackAllocator } from '../workspace/task-scratch.js';
import type { Workspace } from '../workspace/workspace.js';
import { BlockWriter } from './block-writer.js';
import { sortByStratum } from './by-stratum.js';
import { copyFeatures, findTargets } from './copy-features.js';
import { type Grouping, groupRows } from './group-rows.js';
import { type GroupingJob, maxBlocksFor } from './grouping-job.js';
import { MISSING, openStreams, type PartitionRows, type RowIds, readPartitionRows } from './partition-rows.js';
import type { PieceReader } from './piece-reader.js';
import { RecycledSpace } from './recycled-space.js';
import { STORED_ROLES } from './run-format.js';
import { TermWriter } from './term-writer.js';

export interface BuiltPartition {
  blocks: Block[];
  bytes: number;
  ranges?: Float64Array;
  kindCounts: Int32Array;
  dropped: DataCounts['dropped'];
  /** Rows with a missing value, for each covariate that has some. */
  missing: Map<string, number>;
  /** Values that were filled in, by stored column. */
  imputed?: Map<number, number>;
  /** The codes that the rows used have. */
  labels: { fold: Set<number>; outcome: Set<number> };
}

/** What the block writer may need of the stack. */
const WRITER_BYTES = 26_500_000;

/** Cuts the units into blocks of about equal rows. Returns each block's first unit, and the end. */
function cutIntoBlocks({ starts }: Grouping, { blockRows, columns }: GroupingJob): number[] {
  const units = starts.length - 1;
  const blocks = Math.min(Math.ceil(starts[units] / blockRows), maxBlocksFor(columns));
  const target = starts[units] / blocks;
  const cuts = [0];
  for (let unit = 1; unit < units; unit++) {
    const first = starts[cuts[cuts.length - 1]];
    const passesMark = Math.floor(starts[unit] / target) > Math.floor(first / target);
    if (passesMark || starts[unit + 1] - first > MAX_SET_ROWS) cuts.push(unit);
  }
  return [...cuts, units];
}

function kindOfUnit({ setRule, unit, outcome }: Layout, cases: number, firstOutcome: number): number {
  if (setRule) return Math.min(cases - 1, UNIT_KINDS - 1);
  if (outcome.type === 'number') return 0;
  if (outcome.type !== 'label') return Number(cases > 0);
  return unit === 'row' ? firstOutcome % UNIT_KINDS : 0;
}

/** The content of `Slot.ranks`. Also counts the units of each kind in `kindCounts`. */
function rankUnits(
  { order, starts, cases }: Grouping,
  outcome: Float64Array,
  layout: Layout,
  kindCounts: Int32Array,
): Int32Array {
  const ranks = new Int32Array(cases.length);
  for (let unit = 0; unit < ranks.length; unit++) {
    const kind = kindOfUnit(layout, cases[unit], outcome[order[starts[unit]]]);
    ranks[unit] = kindCounts[kind]++ * UNIT_KINDS + kind;
  }
  return ranks;
}

function gather(values: Float64Array, order: Int32Array, into: Float64Array): void {
  for (let k = 0; k < order.length; k++) into[k] = values[order[k]];
}

function keysOf(
  rows: PartitionRows,
  { order, starts }: Grouping,
  first: number,
  end: number,
): [Int32Array, Uint8Array] {
  const { bytes, ends } = rows.keys as NonNullable<PartitionRows['keys']>;
  const keyStarts = new Int32Array(end - first + 1);
  for (let unit = first; unit < end; unit++) {
    const row = order[starts[unit]];
    keyStarts[unit - first + 1] = keyStarts[unit - first] + ends[row + 1] - ends[row];
  }
  const keys = new Uint8Array(keyStarts[end - first]);
  for (let unit = first, to = 0; unit < end; unit++) {
    const row = order[starts[unit]];
    for (let at = ends[row]; at < ends[row + 1]; at++) keys[to++] = bytes[at];
  }
  return [keyStarts, keys];
}

/** Writes the columns that come before the features, in the order of `Slot`. */
function writeRoles(
  writer: BlockWriter,
  rows: PartitionRows,
  grouping: Grouping,
  cuts: number[],
  layout: Layout,
  ranks: Int32Array,
): void {
  const { order, starts, cases } = grouping;
  for (const role of [...STORED_ROLES, 'row'] as const) {
    const values = rows.roles.get(role);
    if (values) {
      gather(values, order, writer.values);
      writer.addDense();
    } else writer.addRaw();
  }
  const byBlock = <Piece>(piece: (first: number, end: number) => Piece): Piece[] =>
    cuts.slice(1).map((end, k) => piece(cuts[k], end));
  const sets = layout.unit === 'set';
  writer.addRaw(
    sets ? byBlock((first, end) => starts.slice(first, end + 1).map((start) => start - starts[first])) : undefined,
  );
  writer.addRaw(sets ? byBlock((first, end) => cases.subarray(first, end)) : undefined);
  writer.addRaw(byBlock((first, end) => ranks.subarray(first, end)));
  const keys = rows.keys && byBlock((first, end) => keysOf(rows, grouping, first, end));
  writer.addRaw(keys?.map(([keyStarts]) => keyStarts));
  writer.addRaw(keys?.map(([, bytes]) => bytes));
}

/** Marks the rows whose entry has no value, and counts them in `missing`. */
function openEntries(
  workspace: Workspace,
  joined: JoinedEntries,
  partition: number,
  rows: PartitionRows,
  missing: Map<string, number>,
  imputed: Uint8Array | undefined,
): EntryColumns {
  const { low, high } = rows.ids as RowIds;
  const rowIdOf = (row: number): string => idText(low[row], high[row]);
  return new EntryColumns(workspace, joined, partition, rows.count, rowIdOf, (row, column) => {
    if (imputed?.[column]) return;
    const name = `covariate ${joined.ids[column]}`;
    missing.set(name, (missing.get(name) ?? 0) + 1);
    rows.unusable[row] = MISSING;
  });
}

const LABEL_ROLES = ['fold', 'outcome'] as const;

/** The code of each of a role's labels, by its tag. */
const labelCodes = ({ layout, codes }: GroupingJob, role: 'fold' | 'outcome'): Map<number, number> | undefined =>
  role === 'outcome' && layout.outcome.type !== 'label' ? undefined : codes.get(layout.roles[role] ?? '')?.tags;

interface OpenPartition extends Pick<BuiltPartition, 'missing'> {
  rows: PartitionRows;
  entries?: EntryColumns;
  grouping: Grouping;
  allocate: ByteAllocator;
}

/** Gathers one partition's rows from every run, and finds which of them are used. Clears the thread's stack. */
export function openPartition(workspace: Workspace, job: GroupingJob, partition: number): OpenPartition {
  const { layout, runs, partitionBits } = job;
  workspace.stack.clear();
  const allocate = stackAllocator(workspace, WRITER_BYTES);
  const rows = readPartitionRows(workspace, layout, runs, partition, partitionBits, allocate);
  for (const role of LABEL_ROLES) {
    const values = rows.roles.get(role);
    const tags = labelCodes(job, role);
    if (!values || !tags) continue;
    for (let row = 0; row < rows.count; row++) values[row] = tags.get(values[row]) ?? Number.NaN;
  }

  const missing = new Map<string, number>();
  const entries =
    job.covariates && openEntries(workspace, job.covariates, partition, rows, missing, job.imputedCovariates);

  return { rows, entries, grouping: groupRows(workspace, rows, layout), missing, allocate };
}

/** A reader of each run's input columns. */
export function openFeatures(
  workspace: Workspace,
  { runs, partitionBits }: GroupingJob,
  partition: number,
  allocate: ByteAllocator,
  recycled?: RecycledSpace,
): PieceReader[] {
  return runs.map((run) =>
    openStreams(
      workspace,
      run,
      run.parts.map((part) => part.features),
      partition,
      partitionBits,
      allocate,
      recycled,
    ),
  );
}

/** Writes one partition's rows as blocks. */
export function buildPartition(workspace: Workspace, job: GroupingJob, partition: number): BuiltPartition {
  const { layout, derivation } = job;
  const { rows, entries, grouping, missing, allocate } = openPartition(workspace, job, partition);
  const { order, starts, dropped } = grouping;
  const labels = { fold: new Set<number>(), outcome: new Set<number>() };
  for (const role of LABEL_ROLES) {
    const values = labelCodes(job, role) && rows.roles.get(role);
    if (values) for (const row of order) labels[role].add(values[row]);
  }
  const kindCounts = new Int32Array(UNIT_KINDS);
  if (order.length === 0) return { blocks: [], bytes: 0, kindCounts, dropped, missing, labels };

  const ranks = rankUnits(grouping, rows.roles.get('outcome') as Float64Array, layout, kindCounts);
  const even = cutIntoBlocks(grouping, job);
  const strata = job.strataGroups ? sortByStratum(rows, order, ranks, even, job.strataGroups) : undefined;
  const cuts = strata?.cuts ?? even;
  entries?.keep(order);
  const targets = findTargets(workspace, order, rows.count);
  const recycled = job.inMemory ? new RecycledSpace() : undefined;
  const readers = openFeatures(workspace, job, partition, allocate, recycled);
  const writer = new BlockWriter(
    workspace,
    partition,
    cuts.map((unit) => starts[unit]),
    job.columns,
    recycled && { recycled, keepFree: job.keepFree },
  );
  writeRoles(writer, rows, grouping, cuts, layout, ranks);
  const locate = (place: number): string =>
    rows.ids ? `rowId ${idText(rows.ids.low[order[place]], rows.ids.high[order[place]])}` : 'a row';
  const terms = derivation && new TermWriter(writer, derivation, workspace.files, partition, locate);
  copyFeatures(readers, entries, rows, targets, job, terms ?? writer);
  terms?.addTerms();
  const blocks = writer.finish(cuts.slice(1).map((end, k) => end - cuts[k]));
  if (strata) for (const [k, block] of blocks.entries()) block.strataGroup = strata.groups[k];
  return {
    blocks,
    bytes: writer.bytes,
    ranges: writer.ranges,
    kindCounts,
    dropped,
    missing,
    imputed: terms?.imputed,
    labels,
  };
}
