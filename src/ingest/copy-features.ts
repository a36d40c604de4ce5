import type { EntryColumns } from '../covariates/entry-columns.js';
import type { BlockWriter } from './block-writer.js';
import type { GroupingJob } from './grouping-job.js';
import type { PartitionRows } from './partition-rows.js';
import type { PieceReader } from './piece-reader.js';

/** Lists the set bits below `end` in rising order, and clears all bits. */
function takeMarks(marks: Int32Array, end: number, list: Int32Array): Int32Array {
  let found = 0;
  for (let word = 0; word < marks.length; word++) {
    for (let bits = marks[word]; bits !== 0; bits &= bits - 1)
      list[found++] = 32 * word + 31 - Math.clz32(bits & -bits);
  }
  marks.fill(0);
  return list.subarray(0, found > 0 && list[found - 1] === end ? found - 1 : found);
}

/** Turns the tags in the writer's `values` into one indicator for each level. */
function addIndicators(
  writer: BlockWriter,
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
  for (let level = 0; level < levels; level++)
    writer.addSparse(list.subarray(level ? next[level - 1] : 0, next[level]), true);
}

/** Sorts a list of distinct rows: a long one by setting their bits in `marks`, a short one directly. */
function sortRows(list: Int32Array, count: number, marks: Int32Array, end: number): Int32Array {
  if (16 * count < marks.length) return list.subarray(0, count).sort();
  for (let k = 0; k < count; k++) marks[list[k] >> 5] |= 1 << list[k];
  return takeMarks(marks, end, list);
}

/** Puts the non-zeros of the current covariate in `values`, lists their rows and returns their number. */
function scatterEntries(entries: EntryColumns, targets: Int32Array, values: Float64Array, list: Int32Array): number {
  const kept = values.length - 1;
  let found = 0;
  for (let k = entries.first; k < entries.end; k++) {
    const target = targets[entries.rows[k]];
    if (target === kept || entries.values[k] === 0) continue;
    values[target] = entries.values[k];
    list[found++] = target;
  }
  return found;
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
  writer: BlockWriter,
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
      writer.addSparse(takeMarks(marks, kept, list), false);
      continue;
    }
    if (sparse > 0) writer.values.fill(0);
    for (let run = 0; run < readers.length; run++) readers[run].scatter(to, firsts[run]);
    const coding = text ? job.codes.get(name) : undefined;
    if (coding) addIndicators(writer, kept, coding.tags, coding.levels, list);
    else writer.addDense();
  }
  for (let column = 0; entries && column < entries.columns; column++) {
    entries.seek(column);
    writer.addSparse(sortRows(list, scatterEntries(entries, targets, writer.values, list), marks, kept), false);
  }
  entries?.close();
}
