import type { EntryColumns } from '../covariates/entry-columns.js';
import type { GroupingJob } from './grouping-job.js';
import type { PartitionRows } from './partition-rows.js';
import type { PieceReader } from './piece-reader.js';
import type { ColumnWriter } from './term-writer.js';

/** Lists the set bits below `end` in rising order, clears all bits, and returns how many it listed. */
function takeMarks(marks: Int32Array, end: number, list: Int32Array): number {
  let found = 0;
  for (let word = 0; word < marks.length; word++) {
    for (let bits = marks[word]; bits !== 0; bits &= bits - 1)
      list[found++] = 32 * word + 31 - Math.clz32(bits & -bits);
  }
  marks.fill(0);
  return found > 0 && list[found - 1] === end ? found - 1 : found;
}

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

/** Fills `targets` with each row's place among those kept. Dropped rows all go to one spare place past the end. */
export function findTargets(order: Int32Array, targets: Int32Array): Int32Array {
  targets.fill(order.length);
  for (let k = 0; k < order.length; k++) targets[order[k]] = k;
  return targets;
}

/** Moves each input column from the runs to the blocks, and then each covariate. */
export function copyFeatures(
  readers: readonly PieceReader[],
  entries: EntryColumns | undefined,
  { firsts }: PartitionRows,
  targets: Int32Array,
  job: GroupingJob,
  writer: ColumnWriter,
): void {
  const kept = writer.values.length - 1;
  const marks = new Int32Array((kept >> 5) + 1);
  const list = new Int32Array(kept + 1);
  const to = { targets, targetsAt: targets.byteOffset, out: writer.values, outAt: writer.values.byteOffset };

  for (const { name, text } of job.layout.inputs) {
    let sparse = 0;
    for (const reader of readers) {
      reader.advance();
      if (reader.sparse) sparse++;
    }
    if (sparse === readers.length && !text) {
      for (let run = 0; run < readers.length; run++) readers[run].scatterSparse(to, firsts[run], marks);
      writer.addSparse(list, 0, takeMarks(marks, kept, list), false);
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
