import type { EntryColumns } from '../covariates/entry-columns.js';
import { ONES } from '../kernels/column-kinds.js';
import type { Kernels } from '../kernels/kernels.js';
import type { Workspace } from '../workspace/workspace.js';
import type { GroupingJob } from './grouping-job.js';
import type { PartitionRows } from './partition-rows.js';
import type { PieceReader } from './piece-reader.js';
import type { ColumnWriter } from './term-writer.js';

/** Turns the tags in the writer's `values` into one indicator for each level. */
function addIndicators(
  writer: ColumnWriter,
  rows: number,
  tags: Map<number, number>,
  levels: number,
  list: Int32Array,
): void {
  const codes = new Int32Array(rows);
  const next = new Int32Array(levels + 1);
  for (let row = 0; row < rows; row++) {
    codes[row] = tags.get(writer.values[row]) as number;
    next[codes[row] + 1]++;
  }
  for (let level = 0; level < levels; level++) next[level + 1] += next[level];
  for (let row = 0; row < rows; row++) list[next[codes[row]]++] = row;
  for (let level = 0; level < levels; level++) writer.addSparse(list, level ? next[level - 1] : 0, next[level], true);
}

function copyCovariates(entries: EntryColumns, writer: ColumnWriter): void {
  const { rows, values } = entries;
  for (let column = 0; column < entries.columns; column++) {
    entries.seek(column);
    const { first, end } = entries;
    if (values) for (let k = first; k < end; k++) writer.values[rows[k]] = values[k];
    writer.addSparse(rows, first, end, values === undefined);
  }
  entries.close();
}

/** Where a partition's rows go, and the space in which those of a sparse column are put in order. */
export interface RowTargets {
  /** Each row's place among those kept. Dropped rows all go to one spare place past the end. */
  targets: Int32Array;
  /** A bit for each place, all 0 between columns. */
  marks: Int32Array;
  list: Int32Array;
  kernels: Kernels;
}

export function findTargets({ arena, stack }: Workspace, order: Int32Array, rows: number): RowTargets {
  const targets = stack.ints(rows).fill(order.length);
  for (let k = 0; k < order.length; k++) targets[order[k]] = k;
  const marks = stack.ints(2 * ((order.length >> 6) + 1)).fill(0);
  return { targets, marks, list: stack.ints(order.length + 3), kernels: arena.kernels };
}

/** Moves each input column from the runs to the blocks, and then each covariate. */
export function copyFeatures(
  readers: readonly PieceReader[],
  entries: EntryColumns | undefined,
  { firsts }: PartitionRows,
  { targets, marks, list, kernels }: RowTargets,
  job: GroupingJob,
  writer: ColumnWriter,
): void {
  const kept = writer.values.length - 1;
  const [marksAt, listAt] = [marks.byteOffset, list.byteOffset];
  const to = { targets, targetsAt: targets.byteOffset, out: writer.values, outAt: writer.values.byteOffset };

  for (const { name, text } of job.layout.inputs) {
    let sparse = 0;
    let ones = true;
    for (const reader of readers) {
      reader.advance();
      if (reader.sparse) sparse++;
      ones &&= reader.kind === ONES;
    }
    if (sparse === readers.length && !text) {
      for (let run = 0; run < readers.length; run++) {
        readers[run].mark(to, firsts[run], marksAt);
        if (!ones) readers[run].scatter(to, firsts[run]);
      }
      const found = kernels.takeMarks(marksAt, marks.length / 2, listAt);
      writer.addSparse(list, 0, found > 0 && list[found - 1] === kept ? found - 1 : found, ones);
      continue;
    }
    if (sparse > 0) writer.values.fill(0);
    for (let run = 0; run < readers.length; run++) readers[run].scatter(to, firsts[run]);
    const coding = text ? job.codes.get(name) : undefined;
    if (coding) addIndicators(writer, kept, coding.tags, coding.levels, list);
    else writer.addDense();
  }
  if (entries) copyCovariates(entries, writer);
}
