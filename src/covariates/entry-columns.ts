import { InputError } from '../errors.js';
import type { TaskScratch } from '../workspace/task-scratch.js';
import { type Chunk, ShuffleReader, ShuffleWriter } from './shuffle.js';

/** How many entries are sorted at a time. */
const GROUP_ENTRIES = 400_000;

/** The entries of a long table of covariates, each matched to its row. */
export interface JoinedEntries {
  chunks: Chunk[];
  /** The covariate id of each column. */
  ids: readonly string[];
}

export const sortingFile = (partition: number): string => `sorting-${partition}`;

/** One partition's entries, a covariate at a time. Where they are many, groups of covariates wait in a file. */
export class EntryColumns {
  readonly columns: number;
  /** After `seek`, the column's entries are `first` … `end` − 1 of these, in no order. Zeros are among them. */
  readonly rows: Int32Array;
  readonly values: Float64Array;
  first = 0;
  end = 0;
  private readonly reader: ShuffleReader;
  /** Entries before each column. */
  private readonly starts: Float64Array;
  private readonly groupOf: Int32Array;
  /** Each group's first column, and the end. */
  private readonly groups = [0];
  private readonly cursors: Int32Array;
  /** For each row, the `stamp` of the last column in which it had an entry. */
  private readonly seenAt: Int32Array;
  private readonly grouped: Chunk[] | undefined;
  private stamp = 0;
  private loaded = -1;

  constructor(
    private readonly scratch: TaskScratch,
    private readonly joined: JoinedEntries,
    private readonly partition: number,
    rowCount: number,
    private readonly rowIdOf: (row: number) => string,
    onMissing?: (row: number, column: number) => void,
  ) {
    const columns = joined.ids.length;
    this.columns = columns;
    this.reader = new ShuffleReader(scratch, 2);
    this.starts = scratch.doubles(columns + 1).fill(0);
    this.groupOf = scratch.ints(columns);
    this.cursors = scratch.ints(columns);
    this.seenAt = scratch.ints(rowCount).fill(0);
    for (const chunk of joined.chunks) this.count(this.reader.load(chunk, partition), onMissing);
    const { starts, groups } = this;
    let largest = 0;
    for (let column = 0; column < columns; column++) {
      if (starts[column + 1] > rowCount) this.refuseRepeat(column);
      starts[column + 1] += starts[column];
      if (column > 0 && starts[column + 1] - starts[groups[groups.length - 1]] > GROUP_ENTRIES) groups.push(column);
      this.groupOf[column] = groups.length - 1;
      largest = Math.max(largest, starts[column + 1] - starts[groups[groups.length - 1]]);
    }
    groups.push(columns);
    this.rows = scratch.ints(largest);
    this.values = scratch.doubles(largest);
    this.grouped = groups.length > 2 ? this.writeGroups() : undefined;
  }

  /** Moves to a column, quickest in rising order. Refuses a row that has the covariate twice. */
  seek(column: number): void {
    const group = this.groupOf[column];
    const before = this.starts[this.groups[group]];
    if (group !== this.loaded) this.load(group, before);
    this.first = this.starts[column] - before;
    this.end = this.starts[column + 1] - before;
    this.stamp++;
    for (let k = this.first; k < this.end; k++) this.markSeen(this.rows[k], column);
  }

  /** Gives back the disk space of the groups. */
  close(): void {
    if (this.grouped) this.scratch.files.create(sortingFile(this.partition));
  }

  private markSeen(row: number, column: number): void {
    if (this.seenAt[row] === this.stamp) {
      throw new InputError(
        `The covariates have more than one entry for rowId ${this.rowIdOf(row)} and covariateId ${this.joined.ids[column]}. Keep one, or add them up.`,
      );
    }
    this.seenAt[row] = this.stamp;
  }

  private count(page: ShuffleReader, onMissing?: (row: number, column: number) => void): void {
    const { words, end, stride } = page;
    for (let at = 0; at < end; at += stride) {
      this.starts[words[at + 1] + 1]++;
      if (Number.isNaN(page.valueAt(at))) onMissing?.(words[at], words[at + 1]);
    }
  }

  /** A column with more entries than rows has a repeat. Finds it without loading the column, which might not fit. */
  private refuseRepeat(column: number): void {
    this.stamp++;
    for (const chunk of this.joined.chunks) {
      const { words, end, stride } = this.reader.load(chunk, this.partition);
      for (let at = 0; at < end; at += stride) if (words[at + 1] === column) this.markSeen(words[at], column);
    }
  }

  private writeGroups(): Chunk[] {
    const { reader, groupOf } = this;
    const writer = new ShuffleWriter(this.scratch, sortingFile(this.partition), this.groups.length - 1, 2);
    for (const chunk of this.joined.chunks) {
      const { words, end, stride } = reader.load(chunk, this.partition);
      for (let at = 0; at < end; at += stride) {
        const to = writer.add(groupOf[words[at + 1]], reader.valueAt(at));
        writer.words[to] = words[at];
        writer.words[to + 1] = words[at + 1];
      }
    }
    return writer.finish();
  }

  private load(group: number, before: number): void {
    const { reader, cursors, rows, values, grouped } = this;
    for (let column = this.groups[group]; column < this.groups[group + 1]; column++)
      cursors[column] = this.starts[column] - before;
    for (const chunk of grouped ?? this.joined.chunks) {
      const { words, end, stride } = reader.load(chunk, grouped ? group : this.partition);
      for (let at = 0; at < end; at += stride) {
        const to = cursors[words[at + 1]]++;
        rows[to] = words[at];
        values[to] = reader.valueAt(at);
      }
    }
    this.loaded = group;
  }
}
